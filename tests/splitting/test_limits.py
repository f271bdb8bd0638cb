"""Options of `split` that pull against each other, and its bound on memory."""

import tracemalloc
import warnings
from fractions import Fraction

import numpy as np
import pytest

import mbclass
from clips import decode
from folders import two_shots, visible
from mbclass import InputOptions, MbclassWarning, UsageError
from mbclass.model.picture import Picture, VideoInfo
from mbclass.splitting import queue
from media.clips import read, write_clip

QUICK = {"preset": "ultrafast", "threads": 1}


def test_what_fits_into_no_clip_of_the_lengths_given_is_left_out_aloud(tmp_path):
    video = two_shots(tmp_path / "in.y4m", cut=12, frames=28)
    with pytest.warns(MbclassWarning, match="0.20 s at the ends of shots"):
        done = mbclass.split(video, tmp_path / "out", min_length=0.7, max_length=1, **QUICK)
    assert [(clip["start"], clip["end"]) for clip in done.clips] == [(0, 10), (12, 20), (20, 28)]
    assert [len(decode(tmp_path / "out" / clip["file"])) for clip in done.clips] == [10, 8, 8]


def test_lengths_between_two_frames_are_refused(tmp_path):
    with pytest.raises(UsageError, match="no whole number of frames"):
        mbclass.split(two_shots(tmp_path / "in.y4m"), tmp_path / "out", min_length=0.41, max_length=0.49, **QUICK)
    assert visible(tmp_path) == ["in.y4m"]


@pytest.mark.parametrize(
    ("beep_at", "fps", "is_refused"), [(0.1, 10, True), (0.1, 50, True), (0.1, 25, False), (None, 10, False)]
)
def test_a_rate_that_would_part_pictures_and_audio_is_refused(tmp_path, beep_at, fps, is_refused):
    write_clip(tmp_path / "in.mp4", range(0, 800, 40), beep_at=beep_at, audio=(0, 0.8))
    arguments = {"input_options": InputOptions(fps=fps), **QUICK}
    if is_refused:
        with pytest.raises(UsageError, match="fps retimes only the video"):
            mbclass.split(tmp_path / "in.mp4", tmp_path / "out", **arguments)
        assert visible(tmp_path) == ["in.mp4"]
    else:
        with warnings.catch_warnings(action="ignore", category=MbclassWarning):
            assert mbclass.split(tmp_path / "in.mp4", tmp_path / "out", **arguments).clips[-1]["end_time"] == 20 / fps


def test_a_cropped_picture_does_not_keep_its_whole_frame(tmp_path):
    _, pictures = read(two_shots(tmp_path / "in.y4m"), crop=(16, 16, 32, 32))
    assert all(plane.base is None for picture in pictures for plane in (picture.y, picture.u, picture.v))


def test_waiting_pictures_keep_to_the_bound_whatever_they_are_part_of(tmp_path, monkeypatch):
    monkeypatch.setattr(queue, "MEMORY_BYTES", 100_000)
    waiting = queue.PictureQueue(VideoInfo(16, 16, Fraction(25), Fraction(1, 25)), tmp_path)
    tracemalloc.start()
    try:
        for number in range(250):
            whole = np.full((200, 200), number, np.uint8)
            waiting.put(Picture(whole[:16, :16], whole[:8, :8], whole[:8, :8], number))
        used, _ = tracemalloc.get_traced_memory()
        assert [waiting.take().y[0, 0] for _ in range(250)] == list(range(250))
    finally:
        tracemalloc.stop()
        waiting.close()
    assert used < 1_000_000  # the wholes come to ten times that
