"""Against a known camera path that shakes, so that a vector over its distance would be pixels off."""

import pickle
from functools import cache

import numpy as np
import pytest

import mbclass
from bitstream.streams import read_stream, turn, write_file, write_stream
from clips import busy_clip, luma, run_encoder, view
from mbclass import Bitstream

WIDTH, HEIGHT = 250, 184
PLACES = np.cumsum(np.random.default_rng(3).uniform(-4, 4, (20, 2)), axis=0) + np.array([80, 120])
STEPS = np.diff(PLACES, axis=0, prepend=PLACES[:1])
STRUCTURES = [
    "bframes=0:ref=1",
    "bframes=0:ref=5",
    "b-adapt=0",
    "b-adapt=0:b-pyramid=none",
    "b-adapt=0:bframes=7:ref=6",
    "b-adapt=0:keyint=8:open-gop=1",
]


@cache
def shaky():
    return [view(1, x, y, WIDTH, HEIGHT) for x, y in PLACES]


def error_of(flow, truth):
    """That of three pixels in four, away from the edges. An unknown one counts as wrong."""
    return np.quantile(np.nan_to_num(np.linalg.norm(flow[24:-24, 24:-24] - truth, axis=-1), nan=99), 0.75)


def assert_follows_the_camera(frames, within=0.6):
    assert len(frames) == len(STEPS)
    for frame in frames:
        flow = frame.flow()
        assert (flow.shape, flow.dtype) == ((HEIGHT, WIDTH, 2), np.float32)
        assert np.isnan(flow).all() if frame.type == "I" else error_of(flow, STEPS[frame.index]) < within, frame


@pytest.mark.parametrize("vectors_only", [False, True])
@pytest.mark.parametrize("options", STRUCTURES)
def test_a_bitstreams_flow_is_to_the_frame_before(options, vectors_only, path):
    write_stream(path, shaky(), crf=18, x264=f"scenecut=0:{options}")
    with Bitstream(path, vectors_only=vectors_only) as video:
        frames = list(video)
    assert_follows_the_camera(frames)


@pytest.mark.parametrize("options", STRUCTURES)
def test_an_encodes_flow_is_to_the_frame_before(options):
    assert_follows_the_camera(run_encoder(shaky(), crf=18, x264=f"scenecut=0:{options}")[0])


def test_a_frame_that_leaves_ahead_of_its_b_frames_takes_the_motion_as_steady():
    errors = {}

    def check(frame):
        errors[frame.type, frame.index] = error_of(frame.flow(), (2.5, -1))

    with mbclass.Encoder(192, 144, crf=18, x264="b-adapt=0", threads=1) as encoder:
        for t in range(9):
            list(map(check, encoder.push(view(1, 80 + 2.5 * t, 140 - t))))
        list(map(check, encoder.flush()))
    assert [key for key, error in errors.items() if error > 0.6] == [("I", 0)] and ("P", 4) in errors


def test_the_scouts_flow_is_in_the_videos_pixels():
    frames = []
    mbclass.analyze([luma(picture) for picture in shaky()], on_frame=frames.append)
    assert frames[1].macroblocks.shape == (11, 20)
    assert_follows_the_camera(frames)
    assert_follows_the_camera(pickle.loads(pickle.dumps(frames)))


def test_with_one_reference_it_is_the_vectors_and_unknown_just_where_intra(path):
    coded = write_stream(path, busy_clip(), preset="paper")
    for frame in (*coded, *read_stream(path)[0]):
        records = frame.macroblocks
        blocks = np.where(records["intra"][..., None, None], np.nan, records["block_mv"][:, :, 0] / 4)
        expected = blocks.reshape(9, 12, 2, 2, 2).swapaxes(1, 2).reshape(18, 24, 2).repeat(8, 0).repeat(8, 1)
        assert np.array_equal(frame.flow(), expected, equal_nan=True)
    assert 0 < np.mean([frame.macroblocks["intra"] for frame in coded[1:]]) < 0.5


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_rotated_files_flow_is_as_displayed(degrees, tmp_path):
    with Bitstream(path := write_file(tmp_path / "clip.mp4", None, shaky()[:6])) as video:
        expected = video[3].flow()
    for _ in range(degrees // 90):  # clockwise, right becomes down
        expected = np.rot90(expected, -1)[..., ::-1] * (-1, 1)
    with Bitstream(turn(path, degrees)) as video:
        assert np.array_equal(video[3].flow(), expected, equal_nan=True)
        assert video.accumulated_flow(3).shape == expected.shape
    assert np.array_equal(read_stream(path)[0][3].flow(), expected, equal_nan=True)


@pytest.mark.parametrize("options", ["bframes=0", "b-adapt=0", "b-adapt=0:open-gop=1"])
def test_the_sum_leads_back_to_the_keyframe(options, path):
    write_stream(path, shaky(), crf=18, x264=f"keyint=8:scenecut=0:{options}")
    sums, total = [], 0
    with Bitstream(path) as video:
        for frame in video:
            sums.append(total := frame.flow(onto=total))
            assert error_of(total, PLACES[frame.index] - PLACES[frame.index // 8 * 8]) < 1
            assert np.isfinite(total).all() and total.any() != frame.keyframe
        for index in (14, 15, 15, 3, -1, 8, 7, 0):
            found = video.accumulated_flow(index)
            assert np.array_equal(found, sums[index])
            found[:] = 99


def test_the_sum_follows_each_pixel():
    frame = run_encoder(busy_clip()[:6], preset="paper")[0][5]
    step, earlier = frame.flow(), np.random.default_rng(0).normal(size=(144, 192, 2)).astype(np.float32)
    step[np.isnan(step[..., 0])] = np.nanmedian(step, axis=(0, 1))
    x, y = np.floor(np.mgrid[:192, :144].T + step + 0.5).clip(0, (191, 143)).astype(int).transpose(2, 0, 1)
    assert np.array_equal(frame.flow(onto=earlier), step + earlier[y, x])


def test_wrong_uses_are_explained():
    with pytest.raises(mbclass.UsageError, match="analysis is off"):
        run_encoder(busy_clip()[:2], analysis=False)[0][1].flow()
    with pytest.raises(mbclass.UsageError, match=r"shape \(144, 192, 2\)"):
        run_encoder(busy_clip()[:2])[0][1].flow(onto=np.zeros((144, 192)))
