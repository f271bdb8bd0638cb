"""Nominal rates, pulldown and timecode, against what FFmpeg and x264 make and see."""

import json
import re
import subprocess
from fractions import Fraction
from itertools import accumulate

import av
import pytest

import mbclass
from mbclass.media.options import InputOptions
from mbclass.model.rates import nominal_of_times
from mbclass.model.timecode import Timecode, timecode_at
from media.clips import ffmpeg, numbered_frame, pattern, probe, read, times_of, write_clip
from programs.finding import passthrough

NTSC, FILM = Fraction(30000, 1001), Fraction(24000, 1001)


@pytest.mark.parametrize(
    ("name", "timestamps", "unit", "nominal"),
    [
        ("jitter.mkv", [round(n * 33.2) + n % 3 for n in range(60)], Fraction(1, 1000), 30),
        ("phone.mp4", [n * 2997 for n in range(60)], Fraction(1, 90_000), 30),
        ("dropped.mkv", [n for n in range(60) if n % 7 != 3], 1 / NTSC, NTSC),
        ("dropped30.mkv", [n for n in range(60) if n % 7 != 3], Fraction(1, 30), 30),
        ("dropped.avi", [n for n in range(60) if not 10 <= n < 14], Fraction(1, 25), 25),
        ("telecine.ts", [n * 5 // 2 for n in range(60)], 1 / (2 * NTSC), FILM),
        ("odd.mp4", range(60), Fraction(2, 25), Fraction(25, 2)),
    ],
)
def test_the_nominal_rate(tmp_path, name, timestamps, unit, nominal):
    source, _ = read(write_clip(tmp_path / name, timestamps, unit, rate=1 / unit if "avi" in name else 30))
    assert source.info.nominal_rate == nominal


def test_rates_that_are_near_no_standard_one():
    assert nominal_of_times([n / 7.2 for n in range(20)]) == 7
    assert nominal_of_times([n * 5.1 for n in range(20)]) == Fraction(1, 5)
    assert nominal_of_times([n / 29.1 for n in range(20)]) == 30
    assert nominal_of_times([0, 0]) is None


@pytest.mark.parametrize("rate", [NTSC, FILM, 2 * NTSC, Fraction(30), Fraction(24), Fraction(25)], ids=str)
@pytest.mark.parametrize(("unit", "count"), [(None, 3), (None, 20), (Fraction(1, 1000), 20)], ids=str)
def test_frames_from_pyav_keep_their_rate(rate, unit, count):
    frames = [numbered_frame(number) for number in range(count)]
    for number, frame in enumerate(frames):
        frame.time_base, frame.pts = unit or 1 / rate, round(number / rate / unit) if unit else number
    assert read(frames)[0].info.rate == rate


@pytest.mark.parametrize("suffix", ["ts", "mkv"])
@pytest.mark.parametrize(("cut", "x264"), [(2, ""), (7, ""), (22, ":open-gop=1"), (3, ":keyint=57")])
def test_a_stream_cut_between_keyframes_keeps_its_rate(tmp_path, suffix, cut, x264):
    options = {"x264-params": f"keyint=24:scenecut=0:b-adapt=0:bframes=3:repeat-headers=1{x264}"}
    whole = write_clip(tmp_path / f"whole.{suffix}", range(64), Fraction(1, 25), options=options)
    with av.open(whole) as source, av.open(tmp_path / f"cut.{suffix}", "w") as output:
        stream = output.add_stream_from_template(source.streams.video[0])
        for packet in [packet for packet in source.demux() if packet.size][cut:]:
            packet.stream = stream
            output.mux(packet)
    source, pictures = read(tmp_path / f"cut.{suffix}")
    assert len(pictures) < 64 - cut
    assert (source.info.rate, source.info.variable_rate) == (25, False)


@pytest.mark.parametrize("suffix", ["m4v", "m2v", "vob"])
def test_mpeg_streams_keep_a_1001_rate(tmp_path, suffix):
    raw = ["-c:v", "mpeg4", "-f", "m4v"] if suffix == "m4v" else []
    source, _ = read(pattern(tmp_path / f"in.{suffix}", "-bf", 2, *raw, rate=FILM, frames=24))
    assert (source.info.rate, source.duration) == (FILM, pytest.approx(1.001, abs=0.001))


def raw_film(folder, name, *arguments, rate=FILM, frames=24):
    film = pattern(folder / f"{name}.y4m", "-pix_fmt", "yuv420p", rate=rate, frames=frames)
    x264 = ["x264", "--quiet", "--threads", "1", *arguments, "-o", folder / f"{name}.264", film]
    subprocess.run(x264, check=True, capture_output=True)
    return folder / f"{name}.264"


def field_times(path, field):
    """When each frame starts and the last one ends, from the flags as ffprobe reads them."""
    frames = json.loads(ffmpeg("-of", "json", "-show_entries", "frame=repeat_pict", path, program="ffprobe"))["frames"]
    return [float(n * field) for n in accumulate((2 + frame["repeat_pict"] for frame in frames), initial=0)]


@pytest.mark.parametrize(
    ("cadence", "field"), [("32", 1 / (2 * NTSC)), ("euro", Fraction(1001, 50_000)), ("double", 1 / (4 * FILM))]
)
def test_pulldown_flags_time_a_raw_stream(tmp_path, cadence, field):
    path = raw_film(tmp_path, "film", "--pulldown", cadence, "--fake-interlaced")
    *times, end = field_times(path, field)
    source, pictures = read(path)
    assert [*times_of(source, pictures), source.duration] == pytest.approx([*times, end])
    assert (source.info.rate, source.info.nominal_rate, source.warnings) == (FILM, FILM, [])
    mbclass.encode(path, tmp_path / "out.mp4", preset="ultrafast", analysis=False)
    assert float(probe(tmp_path / "out.mp4")["format"]["duration"]) == pytest.approx(end, abs=0.002)


def test_pulldown_that_begins_late_does_not_drift(tmp_path):
    video = raw_film(tmp_path, "video", "--preset", "ultrafast", rate=NTSC, frames=1100)
    film = raw_film(tmp_path, "film", "--pulldown", "32", "--fake-interlaced")
    (path := tmp_path / "both.264").write_bytes(video.read_bytes() + film.read_bytes())
    source, pictures = read(path)
    expected = field_times(path, 1 / (2 * NTSC))
    assert [*times_of(source, pictures), source.duration] == pytest.approx(expected, abs=0.017)


@pytest.mark.parametrize(
    ("rate", "start"),
    [
        (NTSC, "00:00:59;20"),
        (NTSC, "01:09:59;20"),
        (2 * NTSC, "00:10:59;50"),
        (FILM, "09:59:59:20"),
        (25, "23:59:59:20"),
    ],
    ids=str,
)
def test_timecode_counts_as_opentimelineio_does(rate, start):
    from opentimelineio import opentime

    first = opentime.from_timecode(start, float(rate))
    rounded = round(float(rate), 2)  # OpenTimelineIO 0.17 writes 59.94 rightly only in this form
    assert Timecode.parse(start, Fraction(rate)).frame == first.value
    for frames in (*range(30), *range(1790, 1820), *range(3590, 3620), 107_892):
        expected = opentime.to_timecode(opentime.RationalTime(first.value + frames, rounded), rounded, ";" in start)
        assert timecode_at(start, Fraction(rate), frames / Fraction(rate)) == re.sub("^24", "00", expected)


@pytest.mark.parametrize("text", [None, "", "noon", "10:00:00", "10:61:00:00", "10:00:00:25", "10:00:00:00\nx"])
def test_what_is_not_a_timecode(text):
    assert timecode_at(text, Fraction(25), 1) is None


@pytest.mark.filterwarnings("ignore:.*not carried over:mbclass.errors.MbclassWarning")
@pytest.mark.parametrize(
    ("source", "output", "rate", "drops", "start", "expected"),
    [
        ("in.mov", "out.mov", NTSC, False, "01:00:59;20", "01:01:00;07"),
        ("in.mxf", "out.mp4", 25, False, "10:00:00:00", "10:00:00:13"),
        ("in.mkv", "out.mkv", 25, False, "23:59:59:20", "00:00:00:08"),
        ("in.mkv", "out.mov", NTSC, True, "01:00:59;20", "01:01:00;07"),
    ],
)
def test_an_encode_of_a_range_has_its_timecode(tmp_path, source, output, rate, drops, start, expected):
    dropping = ["-vf", "select='not(between(n,3,9))'", *passthrough()] if drops else []
    path = pattern(tmp_path / source, "-timecode", start, *dropping, rate=rate, frames=30)
    mbclass.encode(path, tmp_path / output, preset="ultrafast", analysis=False, input_options=InputOptions(start=0.5))
    found = probe(tmp_path / output)
    tags = [tag for holder in (found["format"], *found["streams"]) for tag in holder.get("tags", {}).items()]
    assert {value for key, value in tags if key.lower() == "timecode"} == {expected}
