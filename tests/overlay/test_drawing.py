import av
import numpy as np
import pytest

import mbclass
from mbclass.overlay import draw_overlay

PINK = (0xFF, 0x3F, 0xD4)


def records(rows, columns):
    return np.zeros((rows, columns), mbclass.MACROBLOCK_DTYPE)


def grey(width, height):
    return np.full((height, width, 3), 100, np.uint8)


def box(mask):
    """Left, top, right and bottom, inclusive."""
    rows, columns = np.nonzero(mask)
    return columns.min(), rows.min(), columns.max(), rows.max()


@pytest.mark.parametrize(
    ("size", "grid", "expected"),
    [
        ((64, 48), (3, 4), (32, 16, 47, 31)),
        ((50, 35), (3, 4), (32, 16, 47, 31)),  # the picture's own grid overhangs it
        ((1280, 770), (11, 20), (128, 70, 191, 139)),  # the scout's is stretched
    ],
)
def test_a_class_tints_exactly_its_block(size, grid, expected):
    picture, macroblocks = grey(*size), records(*grid)
    macroblocks["mb_class"][1, 2] = 2
    drawn = draw_overlay(picture, macroblocks)
    assert box((drawn != picture).any(axis=2)) == expected
    assert (picture == 100).all()


def test_classes_are_blue_orange_and_green_whatever_lies_under_them():
    macroblocks = records(1, 4)
    macroblocks["mb_class"] = [1, 2, 3, 255]
    drawn = draw_overlay(np.full((16, 64, 3), (255, 0, 255), np.uint8), macroblocks)
    assert drawn[8, 8:48:16].argmax(axis=1).tolist() == [2, 0, 1]


def test_a_vector_points_to_its_reference_and_scales_with_the_grid():
    macroblocks = records(4, 4)
    macroblocks["mv"][2, 1] = (40, -20)  # 10 and -5 pixels of the grid, on blocks of 32x64
    drawn = draw_overlay(grey(128, 256), macroblocks, vector_scale=1)
    assert box((drawn == 255).all(axis=2)) == (47, 160 - 20, 48 + 20, 161)


def test_the_foreground_is_outlined_on_its_own_grid_and_layers_can_be_left_out():
    macroblocks, mask = records(3, 4), np.array([[False, False], [False, True]])
    macroblocks["mb_class"], macroblocks["mv"] = 1, 9
    drawn = draw_overlay(grey(64, 48), macroblocks, mask, layers=["foreground"])
    pink = (drawn == PINK).all(axis=2)
    assert box(pink) == (32, 24, 63, 47)
    assert pink[24, 32:].all() and not pink[30, 32:].all()
    assert (drawn[~pink] == 100).all()


@pytest.mark.parametrize("size", [(1, 1), (3, 200), (321, 241)])
def test_any_grid_and_vector_fit_any_picture(size):
    macroblocks = records(11, 20)
    macroblocks["mb_class"], macroblocks["mv"][::2], macroblocks["mv"][1::2] = 3, 32767, -32768
    drawn = draw_overlay(grey(*size), macroblocks, np.ones((11, 20), bool))
    assert drawn.shape == (size[1], size[0], 3)
    assert (drawn != 100).any()


@pytest.mark.parametrize(("matrix", "full_range", "yuv"), [(1, False, (63, 102, 240)), (6, True, (76, 85, 255))])
def test_a_frame_is_converted_by_its_own_colour_tags(matrix, full_range, yuv):
    planes = np.repeat(np.uint8(yuv), [1024, 256, 256]).reshape(48, 32)
    frame = av.VideoFrame.from_ndarray(planes, format="yuv420p")
    frame.colorspace, frame.color_range = matrix, 2 if full_range else 1
    assert draw_overlay(frame, records(2, 2))[9, 9].tolist() == pytest.approx([255, 0, 0], abs=3)


def test_grey_and_planes_are_accepted():
    luma, chroma = np.full((32, 32), 235, np.uint8), np.full((16, 16), 128, np.uint8)
    assert (draw_overlay(luma, records(2, 2)) == 235).all()
    assert (draw_overlay((luma, chroma, chroma), records(2, 2)) == 255).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"picture": np.zeros((32, 32, 3))}, "uint8"),
        ({"macroblocks": np.zeros((2, 2))}, "records"),
        ({"macroblocks": records(2, 2)[None]}, "one frame's"),
        ({"macroblocks": records(0, 0)}, "records"),
        ({"foreground": np.zeros((2, 2))}, "booleans"),
        ({"layers": ["mask"]}, "one of classes"),
        ({"vector_scale": float("nan")}, "vector scale"),
    ],
)
def test_wrong_arguments_are_refused(change, message):
    with pytest.raises(mbclass.UsageError, match=message):
        draw_overlay(**{"picture": grey(32, 32), "macroblocks": records(2, 2)} | change)
