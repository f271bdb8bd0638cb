"""A CRF for each shot: the pieces must join into one stream that any decoder takes."""

import re
import subprocess
import threading
import warnings
from fractions import Fraction

import av
import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decode_pictures, luma, run_encoder, write_y4m
from control.test_buffer import ambush, lowest_level
from mbclass import Decision, UsageError
from mbclass.control import ShotController
from mbclass.engine.pieces import longest_piece
from mbclass.media.nal import units_of
from mbclass.model.picture import VideoInfo
from programs.guard import require
from streaming.helpers import cuts_at, packets

QUICK = {"preset": "veryfast", "threads": 1}


class Scripted(ShotController):
    """Tries each of its CRFs on every shot."""

    def __init__(self, *crfs):
        self.crfs, self.shots, self.attempts, self.kept = crfs, [], [], []

    def plan_shot(self, shot):
        self.shots.append(shot)
        self.rest = iter(self.crfs)
        return next(self.rest)

    def review_shot(self, shot, frames):
        self.attempts.append((shot.start, frames[0].crf))
        return next(self.rest, None)

    def feedback(self, frame):
        self.kept.append(frame)


def test_a_shot_has_the_pictures_of_its_own_encode_at_the_crf_that_is_kept():
    controller = Scripted(20, 35, 28, 35)
    frames, stream = run_encoder(busy_clip(), controller=controller, analysis=cuts_at(15), preset="veryfast")
    alone = [run_encoder(part, crf=35, preset="veryfast")[1] for part in (busy_clip()[:15], busy_clip()[15:])]
    assert np.array_equal(decode_pictures(stream), np.concatenate(list(map(decode_pictures, alone))))
    assert controller.attempts == [(start, crf) for start in (0, 15) for crf in (20, 35, 28)]
    assert [frame.coding_index for frame in controller.kept] == [frame.index for frame in frames] == list(range(24))
    assert {frame.crf for frame in frames} == {35} and stream.count(b"x264 - core") == 1
    shown = [frame.luma for shot in controller.shots for frame in shot.frames]
    assert np.array_equal(shown, list(map(luma, busy_clip())))


def test_records_and_plans_count_frames_from_the_start_of_the_video():
    class Planning(Scripted):
        def plan(self, frame):
            return Decision(qp=20 + frame.index)

    settings = {"preset": "veryfast", "analysis": cuts_at(15)}
    frames, _ = run_encoder(busy_clip(), controller=Planning(20, 30), **settings)
    assert [frame.macroblocks["qp"].max() for frame in frames] == list(range(20, 44))
    frames, _ = run_encoder(busy_clip(), controller=Scripted(30), **settings)
    alone, _ = run_encoder(busy_clip()[15:], crf=30, preset="veryfast")
    for name in ("mv", "prev_mv", "pmv_distance", "mb_class"):
        assert np.array_equal([one.macroblocks[name] for one in frames[15:]], [one.macroblocks[name] for one in alone])


@pytest.mark.parametrize("options", ["", ":bframes=0", ":b-pyramid=none", ":repeat-headers=0"])
def test_pieces_of_any_length_join_into_one_stream(tmp_path, options):
    film, output, controller = write_y4m(tmp_path / "in.y4m", busy_clip()), tmp_path / "out.mp4", Scripted(18, 40)
    settings = {"analysis": cuts_at(1, 2, 4, 15), "x264": "keyint=8" + options, **QUICK}
    mbclass.encode(film, output, controller=controller, **settings)
    pieces = [(0, 1, True), (1, 2, True), (2, 4, True), (4, 12, False), (12, 15, True), (15, 23, False), (23, 24, True)]
    assert [(shot.start, shot.end, shot.ends_shot) for shot in controller.shots] == pieces
    times, keyframes = zip(*packets(output), strict=True)
    assert times == pytest.approx(np.arange(24) / 30, abs=1e-5) and len(decode(output)) == 24
    assert np.flatnonzero(keyframes).tolist() == [start for start, _, _ in pieces]
    assert np.diff([frame.dts for frame in controller.kept]).tolist() == [1] * 23
    assert all(frame.dts <= frame.pts for frame in controller.kept)
    units = [unit.rstrip(b"\0") for frame in controller.kept for unit in units_of(frame.data, 0)]
    assert len({unit for unit in units if unit[0] & 31 in (7, 8)}) == 2

    require("ffmpeg")
    tracing = ["ffmpeg", "-i", output, "-c", "copy", "-bsf:v", "trace_headers", "-f", "null", "-"]
    ids = re.findall(r"idr_pic_id .* = (\d+)", subprocess.run(tracing, capture_output=True, text=True).stderr)
    assert ids[:3] == ["0", "1", "0"]  # these follow each other, so the standard needs them to differ


def test_a_variable_rate_keeps_its_times(tmp_path):
    def timed():
        for index, picture in enumerate(busy_clip()):
            frame = av.VideoFrame.from_ndarray(picture, "yuv420p")
            frame.pts, frame.time_base = times[index], Fraction(1, 1000)
            yield frame

    times = np.cumsum([0, *np.random.default_rng(1).choice([10, 40, 300], 23)]).tolist()
    mbclass.encode(timed(), tmp_path / "out.mp4", controller=Scripted(30), analysis=cuts_at(2, 15), **QUICK)
    assert [time for time, _ in packets(tmp_path / "out.mp4")] == pytest.approx(np.divide(times, 1000))


@pytest.mark.parametrize("threads", [1, 3])
def test_the_buffer_holds_across_shots(tmp_path, threads):
    film, output = write_y4m(tmp_path / "in.y4m", ambush()[12:56] + ambush()[66:]), tmp_path / "out.mp4"
    settings = {"x264": "vbv-maxrate=200:vbv-bufsize=150", "analysis": cuts_at(*range(20, 68, 4)), "threads": threads}
    labels = mbclass.encode(film, output, controller=Scripted(8), preset="veryfast", **settings)
    assert 0 <= lowest_level(output, 200_000, 150_000) < 75_000
    assert sum(labels.bits) > 0.8 * 200_000 * 68 / 30


@pytest.mark.parametrize(("size", "rate", "frames"), [(360, 24, 192), (360, 60, 250), (1080, 30, 145), (2160, 30, 60)])
def test_a_piece_is_bounded_in_time_and_memory(size, rate, frames):
    assert longest_piece(VideoInfo(size * 16 // 9, size, Fraction(rate), Fraction(1, rate))) == frames


@pytest.mark.parametrize(
    ("crfs", "message"),
    [
        ((0,), "plan_shot for the shot at frame 0: the CRF is 0; it must be from 1 to 51"),
        ((20, float("nan")), "review_shot for the shot at frame 0: the CRF is nan"),
        ((20, "30"), "must be one number"),
        (tuple(range(10, 50)), "tried 32 CRFs"),
    ],
)
def test_a_wrong_answer_stops_the_encode_and_leaves_nothing(tmp_path, crfs, message):
    film, before = write_y4m(tmp_path / "in.y4m", busy_clip()[:2]), threading.active_count()
    with pytest.raises(UsageError, match=message), warnings.catch_warnings(action="error"):
        mbclass.encode(film, tmp_path / "out.mp4", controller=Scripted(*crfs), preset="ultrafast")
    assert list(tmp_path.iterdir()) == [film] and threading.active_count() == before
