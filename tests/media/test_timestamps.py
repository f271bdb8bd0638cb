from fractions import Fraction
from itertools import pairwise

import av
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbclass.media.source.timestamps import Timeline
from media.clips import number_of, numbered_frame, pattern, read, times_of, write_clip


def place(timestamps, **keywords):
    timeline = Timeline(Fraction(10), **keywords)
    placed = list(timeline.place(enumerate(timestamps)))
    assert [item for item, _ in placed] == list(range(len(timestamps)))
    return [tick for _, tick in placed], timeline.repaired


@pytest.mark.parametrize(
    "timestamps",
    [
        [0, 10, None, 30, 40, 50],
        [None, None, 520, 530, 540, 550],
        [0, 10, 20, 30, None, None],
        [0, 10, 10, 30, 40, 50],
        [0, 10, 30, 30, 40, 50],
        [0, 10, -500, 30, 40, 50],
        [0, 10, 9000, 30, 40, 50],
        [0, 9000, 9010, 30, 40, 50],
        [9000, 10, 20, 30, 40, 50],
        [0, 30, 20, 10, 40, 50],
        [100, 110, 120, 0, 10, 20],
        [0, 10, 20, 30, 40, 0],
        [7] * 30,
        [*range(0, 50, 10), *range(-950, -800, 10), *range(200, 250, 10)],
    ],
)
def test_faults_in_an_even_clock_are_undone(timestamps):
    ticks, repaired = place(timestamps)
    assert ticks == list(range(0, 10 * len(timestamps), 10))
    assert repaired


def test_a_repair_leaves_uneven_neighbours_alone():
    assert place([0, 30, 40, 30, 70, 73, 80]) == ([0, 30, 40, 50, 70, 73, 80], 1)
    assert place([0, 10, 10, 20, 500, 510]) == ([0, 10, 15, 20, 500, 510], 1)


def test_a_leap_is_closed_only_where_the_clock_may_jump():
    timestamps = [0, 10, 5000, 5010, 5040]
    assert place(timestamps)[0] == timestamps
    assert place(timestamps, longest_gap=1000)[0] == [0, 10, 20, 30, 60]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.none() | st.integers(-100, 300), min_size=1, max_size=40))
def test_any_timestamps_become_strictly_increasing(timestamps):
    ticks, _ = place(timestamps)
    assert ticks[0] == 0
    assert all(before < after for before, after in pairwise(ticks))


@settings(derandomize=True, deadline=None, database=None)
@given(st.sets(st.integers(-1000, 1000), min_size=1, max_size=40).map(sorted))
def test_increasing_timestamps_are_never_changed(timestamps):
    assert place(timestamps) == ([timestamp - timestamps[0] for timestamp in timestamps], 0)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "flv", "avi", "nut", "264"])
@pytest.mark.parametrize("rate", [Fraction(30000, 1001), Fraction(24)], ids=str)
def test_a_constant_rate_is_recognised_in_every_container(tmp_path, suffix, rate):
    path = write_clip(tmp_path / f"clip.{suffix}", range(40), 1 / rate, rate=rate)
    source, pictures = read(path)
    assert (source.info.rate, source.info.variable_rate, source.warnings) == (rate, False, [])
    assert [number_of(picture.y) for picture in pictures] == list(range(40))
    assert times_of(source, pictures) == pytest.approx([n / rate for n in range(40)], abs=0.001)
    assert source.duration == pytest.approx(40 / rate, abs=0.001)


@pytest.mark.parametrize("name", ["mpeg2video.mpg", "mpeg4.avi", "libx265.mkv", "libvpx-vp9.webm", "wmv2.wmv"])
def test_other_codecs_keep_their_frames_and_rate(tmp_path, name):
    codec = name.split(".")[0]
    reordering = ["-bf", 2] if codec.startswith("mpeg") else []
    source, pictures = read(pattern(tmp_path / name, "-c:v", codec, *reordering, frames=30))
    assert (source.info.rate, source.info.variable_rate, source.warnings) == (25, False, [])
    assert times_of(source, pictures) == pytest.approx([n / 25 for n in range(30)])


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_a_variable_rate_and_a_late_start(tmp_path, suffix):
    timestamps = [1500 + 40 * n + 40 * (n // 3) for n in range(30)]
    source, pictures = read(write_clip(tmp_path / f"clip.{suffix}", timestamps))
    assert (source.info.variable_rate, source.warnings) == (True, [])
    assert times_of(source, pictures) == pytest.approx([(timestamp - 1500) / 1000 for timestamp in timestamps])
    assert float(source.info.rate) == pytest.approx(29 / 1.52, abs=0.01)


def test_a_rate_that_changes_late_in_an_mp4_is_variable(tmp_path):
    timestamps = [*range(0, 44000, 40), *range(44000, 46000, 80)]
    source, _ = read(write_clip(tmp_path / "clip.mp4", timestamps, options={"preset": "superfast"}), end=1)
    assert source.info.variable_rate


def test_fps_overrides_the_rate_of_a_raw_stream(tmp_path):
    source, pictures = read(write_clip(tmp_path / "clip.264", range(5), Fraction(1, 50), rate=50), fps=10)
    assert times_of(source, pictures) == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])


def test_bad_timestamps_in_a_file_are_repaired_and_reported(tmp_path):
    with av.open(str(tmp_path / "clip.mkv"), "w") as output:
        stream = output.add_stream("ffv1", 25, width=64, height=48)
        for number in range(12):
            (packet,) = stream.encode(numbered_frame(number))
            packet.pts, packet.dts = {4: 3, 8: 50}.get(number, number), 0
            output.mux(packet)
    source, pictures = read(tmp_path / "clip.mkv")
    assert [number_of(picture.y) for picture in pictures] == list(range(12))
    assert times_of(source, pictures) == pytest.approx([n / 25 for n in range(12)])
    assert source.warnings == ["repaired 2 missing, repeated or out-of-order timestamps"]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("suffix", "x264"), [("mp4", ""), ("mkv", ":open-gop=1"), ("ts", ":intra-refresh=1:bframes=0"), ("264", "")]
)
def test_a_range_gives_exactly_the_frames_of_a_full_decode(tmp_path, suffix, x264, threads):
    options = {"x264-params": f"keyint=12:scenecut=0{x264}"}
    path = write_clip(tmp_path / f"clip.{suffix}", range(400), Fraction(1, 25), options=options)
    _, whole = read(path)
    source, part = read(path, start=13.4, end=14.0, threads=threads)
    assert [picture.y.tobytes() for picture in part] == [picture.y.tobytes() for picture in whole[335:350]]
    assert times_of(source, part) == pytest.approx([n / 25 for n in range(15)])
    assert (source.duration, source.warnings) == (pytest.approx(0.6), [])
