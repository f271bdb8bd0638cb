"""Subject motion, blank and frozen, from pictures to the table, under every basis."""

import math
from functools import cache

import numpy as np
import pytest

import mbclass
from clips import luma, view, write_y4m
from mbclass._core.levels import contrast_and_change
from mbclass._core.motion import mean_stray
from mbclass.labels.tables import shot_rows

WIDTH, HEIGHT, SIDE = 320, 176, 80
BASES = {"scout": {}, "paper": {"preset": "paper"}, "bitstream": {"from_bitstream": True}}
STILL = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)


@cache
def filmed(pan, walk, strength=1):
    """The camera pans, and a square crosses the scene, each by so many pixels a frame. `strength` is its contrast."""
    square = (128 + strength * (view(2, 100, 200, SIDE, SIDE)[:SIDE] - 128.0)).astype(np.uint8)
    pictures = [view(1, 40 + pan * t, 120, WIDTH, HEIGHT) for t in range(12)]
    for t, picture in enumerate(pictures):
        left = 130 + (walk - pan) * t
        picture[48 : 48 + SIDE, left : left + SIDE] = square
    return pictures


@pytest.fixture(params=BASES)
def row_of(request, tmp_path):
    """The row of some pictures as one shot, after compression with B-frames."""

    def row_of(pictures, crf=18, x264="bframes=2"):
        clip = tmp_path / "clip.mp4"
        source = write_y4m(tmp_path / "source.y4m", pictures)
        mbclass.encode(source, clip, crf=crf, x264=x264, threads=1, analysis=mbclass.Analysis(detect=()))
        (row,) = shot_rows(mbclass.analyze(clip, analysis=mbclass.Analysis(detect=["motion"]), **BASES[request.param]))
        return row

    return row_of


@pytest.mark.parametrize("pan", [0, 3])
def test_the_camera_is_taken_out_of_the_subjects_motion(row_of, pan):
    empty, crossed = row_of(filmed(pan, 0)), row_of(filmed(pan, 4))
    per_pixel = 30 * 100 / math.hypot(WIDTH, HEIGHT)
    expected = 4 * per_pixel * SIDE**2 / (WIDTH * HEIGHT)
    assert crossed["subject_motion"] == pytest.approx(expected, rel=0.4)
    assert empty["subject_motion"] < 0.05 * expected
    assert empty["camera_motion"] == pytest.approx(pan * per_pixel, rel=0.05, abs=0.1)
    assert not crossed["frozen"] and not crossed["blank"]


@pytest.mark.parametrize("pan", [0, 3])
@pytest.mark.parametrize(("black", "contrast"), [(16, 1 / 2), (16, 1 / 4), (180, 1 / 4)], ids=["dim", "dark", "pale"])
def test_exposure_does_not_change_the_subjects_motion(pan, black, contrast):
    def speed(pictures):
        return shot_rows(mbclass.analyze(pictures, analysis=mbclass.Analysis(detect=["motion"])))[0]["subject_motion"]

    pictures = [luma(picture) for picture in filmed(pan, 4, strength=0.4)]
    exposed = [np.rint(black + contrast * (picture - 16.0)).astype(np.uint8) for picture in pictures]
    assert speed(exposed) == pytest.approx(speed(pictures), rel=0.15)


def test_a_still_is_frozen_despite_its_keyframes(row_of):
    row = row_of(filmed(0, 0), crf=28, x264="keyint=4")
    assert (row["frozen"], row["blank"]) == (True, False)


def test_grain_is_blank_but_a_small_title_is_not(row_of):
    grain = np.full((6, HEIGHT * 3 // 2, WIDTH), 128, np.uint8)
    grain[:, :HEIGHT] = np.random.default_rng(0).integers(16, 26, (6, HEIGHT, WIDTH))
    assert row_of(list(grain))["blank"]
    grain[3:, 80:83, 150:160] = 200
    row = row_of(list(grain))
    assert (row["blank"], row["frozen"]) == (False, False)


def test_a_change_too_slow_to_see_between_frames_is_not_frozen():
    pictures = [filmed(0, 0)[0].copy() for _ in range(30)]
    for t, picture in enumerate(pictures):
        picture[:24, :24] = 60 + t
    assert shot_rows(mbclass.analyze(pictures))[0]["frozen"] is False


def test_what_is_left_of_a_dissolve_does_not_count_against_a_still():
    levels = [60, 80, 86, *[86] * 15, 89, 86]
    labels = mbclass.analyze([np.full((48, 64), level, np.uint8) for level in levels])
    assert shot_rows(labels, [(1, 2, len(levels))])[0]["frozen"]


@pytest.mark.parametrize("preset", ["veryfast", "paper"])
def test_encode_and_analyze_agree_and_no_motion_crosses_a_cut(preset, tmp_path):
    clip = write_y4m(tmp_path / "clip.y4m", filmed(3, 4) + [view(5, 9, 99, WIDTH, HEIGHT)] * 8)
    analysed = mbclass.analyze(clip, preset=preset, threads=1)
    mbclass.encode(clip, tmp_path / "out.mp4", preset=preset, threads=1, labels=tmp_path / "labels.json")
    encoded = mbclass.Labels.load(tmp_path / "labels.json")
    for column in ("subject_motion", "contrast", "change"):
        assert getattr(encoded, column) == getattr(analysed, column)
    assert [frame for frame, speed in enumerate(encoded.subject_motion) if speed is None] == [0, 12]
    assert [row["frozen"] for row in shot_rows(encoded)] == [False, True]


@pytest.mark.parametrize("grid", [(1, 1), (1, 4000), (68, 120)])
def test_a_vector_counts_by_its_distance_in_frames_on_any_grid(grid):
    records = np.zeros(grid, mbclass.MACROBLOCK_DTYPE)
    assert mean_stray(records, {0: STILL, 1: STILL}, (16, 16), (1, 1)) is None
    records["mv"], records["ref_distance"] = (16, 16), -2
    assert mean_stray(records, {-2: (1, 0, 2.5, 0, 1, 0)}, (16, 16), (2, 1)) == pytest.approx(5 / 2)


def test_arrays_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="same size"):
        contrast_and_change(np.zeros((2, 2), np.uint8), np.zeros((2, 1), np.uint8))
