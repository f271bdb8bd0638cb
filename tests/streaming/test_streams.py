"""Single outputs that are written as they are made: MPEG-TS, FLV, fragmented MP4, and any pipe."""

import io
import json
import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import mbclass
from mbclass import Output
from media.clips import beep_times, decoded, ffmpeg, probe
from streaming.helpers import MBCLASS, QUICKLY, command, contents, cuts_at, film, keyframes

GREY = np.full((48, 64), 100, np.uint8)


def through_fifo(source, folder, name, **settings):
    os.mkfifo(fifo := folder / "fifo")
    with ThreadPoolExecutor(1) as reader:
        received = reader.submit(fifo.read_bytes)
        mbclass.encode(source, Output(fifo, format=name), **settings)
        (folder / "received").write_bytes(received.result())
    assert fifo.is_fifo()
    return folder / "received"


def check_plays(path, name, reference):
    assert name in probe(path)["format"]["format_name"].split(",")
    assert [stream["codec_name"] for stream in probe(path)["streams"]] == ["h264", "aac"]
    times, pictures = zip(*decoded(path), strict=True)
    assert np.array_equal(pictures, reference)
    assert np.subtract(times, times[0]) == pytest.approx(np.arange(75) / 25, abs=0.0011)
    assert beep_times(path) == pytest.approx([times[0] + 1], abs=0.004)


@pytest.fixture(scope="module")
def reference(source, tmp_path_factory):
    mbclass.encode(source, path := tmp_path_factory.mktemp("reference") / "out.mp4", analysis=False, **QUICKLY)
    return [picture for _, picture in decoded(path)]


@pytest.mark.parametrize(("suffix", "name"), [(".ts", "mpegts"), (".flv", "flv"), (".fmp4", "mp4")])
def test_a_file_has_the_pictures_and_the_audio_in_step(source, reference, tmp_path, suffix, name):
    mbclass.encode(source, path := tmp_path / f"out{suffix}", analysis=False, **QUICKLY)
    check_plays(path, name, reference)
    assert os.listdir(tmp_path) == [path.name]
    assert (b"moof" in path.read_bytes()) == (suffix == ".fmp4")


@pytest.mark.parametrize("name", ["mpegts", "flv", "mp4", "mov", "matroska"])
def test_so_has_a_named_pipe(source, reference, tmp_path, name):
    check_plays(through_fifo(source, tmp_path, name, analysis=False, **QUICKLY), name, reference)


@pytest.mark.parametrize(("name", "is_live"), [("mp4", False), ("mov", True), ("matroska", True), ("flv", True)])
def test_a_broadcast_has_its_aac_copied_without_the_adts_headers(source, reference, tmp_path, name, is_live):
    ffmpeg("-i", source, "-c", "copy", broadcast := tmp_path / "in.ts")
    given = SimpleNamespace(read=io.BytesIO(broadcast.read_bytes()).read) if is_live else broadcast
    check_plays(received := through_fifo(given, tmp_path, name, analysis=False, **QUICKLY), name, reference)
    sizes = ("-select_streams", "a", "-show_entries", "packet=size", "-of", "default=nw=1:nk=1")
    assert ffmpeg(*sizes, received, program="ffprobe") == ffmpeg(*sizes, source, program="ffprobe")


def test_aac_that_tells_its_layout_only_in_its_packets_is_converted(tmp_path):
    source = film(tmp_path / "in.ts", seconds=2, audio="-af pan=quad|FL=c0|FR=c0 -c:a aac")
    with pytest.warns(mbclass.MbclassWarning, match="header cannot wait") as said:
        mbclass.encode(source, path := tmp_path / "out.fmp4", analysis=False, **QUICKLY)
    assert len(said) == 1 and beep_times(path) == pytest.approx([decoded(path)[0][0] + 1], abs=0.004)


def test_audio_that_has_changed_its_codec_before_the_header_is_converted(tmp_path):
    parts = [
        film(tmp_path / f"{codec}.ts", "-output_ts_offset", offset, seconds=2, audio=f"-c:a {codec}").read_bytes()
        for codec, offset in (("mp2", 1), ("aac", 3))
    ]
    (source := tmp_path / "in.ts").write_bytes(b"".join(parts))
    with pytest.warns(mbclass.MbclassWarning) as said:
        mbclass.encode(source, path := tmp_path / "out.fmp4", analysis=False, **QUICKLY)
    assert sum("so all of it is converted to AAC" in str(warning.message) for warning in said) == 1
    assert np.subtract(beep_times(path), decoded(path)[0][0]) == pytest.approx([1, 3], abs=0.004)


def test_a_file_behind_a_standard_stream_is_added_to(source, tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as file:
        done = command("analyze", source, "--events", "/dev/stdout", "--detect", "motion", stdout=file)
    first, *events = log.read_text().splitlines()
    assert (done.returncode, first) == (0, "earlier") and {json.loads(line)["event"] for line in events} == {"camera"}


def test_standard_output_holds_only_the_video(source, reference, tmp_path):
    options = ("--preset", "superfast", "--threads", 1, "--no-shot-keyframes", "--labels", tmp_path / "out.json")
    done = command("encode", source, "-o", "-", "--format", "mpegts", *options)
    (tmp_path / "out").write_bytes(done.stdout)
    check_plays(tmp_path / "out", "mpegts", reference)
    assert len(done.stdout) % 188 == 0 and done.returncode == 0
    assert done.stderr.decode().splitlines()[:2] == ["wrote to standard output", "75 frames, 128x72, 3.00 s"]
    assert mbclass.Labels.load(tmp_path / "out.json").video.frames == 75


@pytest.mark.parametrize("name", ["h264", "mpegts"])
def test_a_reader_that_goes_away_ends_the_job_with_one_line(tmp_path, name):
    arguments = f"encode /dev/stdin --size 64x48 --fps 25 -o - --format {name} --no-analysis --preset ultrafast"
    with (
        subprocess.Popen(["cat", "/dev/urandom"], stdout=subprocess.PIPE) as endless,
        subprocess.Popen(
            [*MBCLASS, *arguments.split()], stdin=endless.stdout, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as job,
    ):
        assert job.stdout.read(1000)
        job.stdout.close()
        assert job.stderr.read() == b"mbclass: error: cannot write to standard output: its reader has gone\n"
    assert job.returncode == 1


@pytest.mark.parametrize(("name", "held"), [("out.ts", 0), ("out.flv", 0), ("out.fmp4", 31)])
def test_a_file_grows_with_each_frame(tmp_path, name, held):
    """FFmpeg's MP4 muxer writes a second at a time."""
    path, behind = tmp_path / name, []

    def count(frame):
        if frame.index in (40, 41, 59):
            behind.append(frame.index + 1 - len(decoded(path)))

    mbclass.encode([GREY] * 70, path, analysis=False, x264="tune=zerolatency", on_frame=count, **QUICKLY)
    assert len(behind) == 3 and max(behind) <= held


def test_a_job_that_cannot_start_leaves_the_earlier_stream(source, tmp_path):
    (tmp_path / "out.ts").write_text("earlier")
    (tmp_path / "bad.mp4").write_text("no video")
    before = contents(tmp_path)
    for given, options in ((tmp_path / "bad.mp4", ""), (source, "nonsense=1")):
        with pytest.raises(mbclass.Error):
            mbclass.encode(given, tmp_path / "out.ts", x264=options)
        assert contents(tmp_path) == before


def test_standard_output_may_be_neither_the_input_nor_a_terminal(tmp_path):
    before = (path := film(tmp_path / "in.ts", seconds=0.2)).read_bytes()
    controller, terminal = pty.openpty()
    with path.open("ab") as appended, open(controller), open(terminal) as screen:
        for stdout, fault in ((appended, b"is also the input"), (screen, b"is a terminal")):
            done = command("encode", path, "-o", "-", "--format", "mpegts", stdout=stdout)
            assert done.returncode == 2 and fault in done.stderr and done.stderr.count(b"\n") == 1
    assert path.read_bytes() == before


def test_a_broadcast_is_streamed_with_its_audio_converted_if_need_be(tmp_path):
    path = film(tmp_path / "in.ts", audio="-c:a mp2")
    with pytest.warns(mbclass.MbclassWarning) as caught:
        mbclass.encode(path, [tmp_path / "out.ts", tmp_path / "out.flv"], analysis=False, **QUICKLY)
    assert [str(warning.message) for warning in caught] == [
        "audio stream 0 (mp2) is converted to AAC, since the output's container cannot hold it"
    ]
    late = beep_times(path)[0] - decoded(path)[0][0]
    for name, codec in (("out.ts", "mp2"), ("out.flv", "aac")):
        assert [stream["codec_name"] for stream in probe(tmp_path / name)["streams"]] == ["h264", codec]
        assert beep_times(tmp_path / name) == pytest.approx([decoded(tmp_path / name)[0][0] + late], abs=0.004)


def test_audio_that_begins_after_the_stream_is_named(tmp_path):
    silent = film(tmp_path / "a.ts", seconds=11, size="32x32", audio=None)
    loud = film(tmp_path / "b.ts", "-output_ts_offset", 11, size="32x32")
    pipe = SimpleNamespace(read=io.BytesIO(silent.read_bytes() + loud.read_bytes()).read)
    with pytest.warns(mbclass.MbclassWarning) as caught:
        mbclass.encode(pipe, tmp_path / "out.ts", analysis=False, **QUICKLY)
    assert [str(warning.message) for warning in caught if "damaged" not in str(warning.message)] == [  # at the joint
        "not carried over to the output: audio stream 0 (aac), which began after it"
    ]
    assert len(decoded(tmp_path / "out.ts")) == 350


def test_what_a_stream_cannot_hold_is_named(source, tmp_path):
    (tmp_path / "in.srt").write_text("1\n00:00:00,400 --> 00:00:01,100\nHello\n")
    maps = "-map 0:v -map 0:a -map 0:a -map 1 -c copy"
    ffmpeg("-i", source, "-i", tmp_path / "in.srt", *maps.split(), tmp_path / "in.mkv")
    with pytest.warns(mbclass.MbclassWarning) as caught:
        mbclass.encode(tmp_path / "in.mkv", tmp_path / "out.flv", analysis=False, **QUICKLY)
    assert [str(warning.message) for warning in caught] == [
        "not carried over to the output: audio stream 1 (aac); subtitle stream 0 (subrip)"
    ]


@pytest.mark.parametrize(
    ("rate", "segment", "grid"),
    [("25", 1, [25, 50]), ("30000/1001", 0.7, [21, 42, 63, 84]), ("10", 0.3, range(3, 30, 3))],
)
def test_keyframes_are_on_the_grid_and_the_shots(tmp_path, rate, segment, grid):
    path = film(tmp_path / "in.mp4", rate=rate, audio=None)
    mbclass.encode(path, tmp_path / "out.mp4", segment=segment, analysis=cuts_at(11, 26), **QUICKLY)
    assert keyframes(tmp_path / "out.mp4") == sorted([0, 11, 26, *grid])


@pytest.mark.parametrize(
    ("outputs", "settings", "fault"),
    [
        ("-", {}, "a pipe needs its format"),
        (Output("-", format="hls"), {}, "HLS is many files"),
        (Output("a.ts", format="avi"), {}, "the format must be one of mp4, "),
        ([], {}, "at least one output"),
        ([3], {}, "must be the path of a file"),
        (["a.mp4", "./a.mp4"], {}, "is given twice"),
        (["a.mp4", "b.mp4"], {"x264": "scenecut=40"}, "other keyframes"),
        (["a.mp4", "b.mp4"], {"x264": "pass=1"}, "is given twice"),
        (["a.mp4", "b.mp4"], {"controller": mbclass.RateController()}, "one controller cannot"),
        (Output("a.mp4", height=36), {"preset": "paper"}, "cannot be scaled"),
        ("site/a.m3u8", {"segment": 0}, "segment"),
        ("site/a.m3u8", {"x264": "nonsense=1"}, "nonsense"),
        ("site/a.m3u8", {"labels": "site/a-stream0.m3u8"}, "the name of a part"),
        (["site/a.m3u8", "site/a-stream0-00002.ts"], {}, "the name of a part"),
        (["site/a b.m3u8", "site/a_b.m3u8"], {}, "the same names"),
    ],
)
def test_wrong_outputs_are_refused_and_leave_nothing(source, tmp_path, monkeypatch, outputs, settings, fault):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mbclass.UsageError, match=fault):
        mbclass.encode(source, outputs, **settings)
    assert os.listdir() == []
