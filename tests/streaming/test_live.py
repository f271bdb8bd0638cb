"""Input that has no end of its own: signals, events as they come, and memory."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from fcntl import ioctl
from termios import FIONREAD

import pytest

import mbclass
from clips import view, write_y4m
from mbclass.api.job import Job
from mbclass.api.videos import analyze_all
from mbclass.cli.summary import summarise
from mbclass.engine import findings
from mbclass.labels.columns import stored
from mbclass.settings import Coding
from media.clips import beep_times, decoded, ffmpeg
from streaming.helpers import MBCLASS, QUICKLY, Cuts, command, film

KINDS = {"transition": "transitions", "camera": "camera", "discontinuity": "discontinuities", "marker": "markers"}
APPLICATIONS = """
import sys, time, mbclass

class Each(mbclass.Application):
    def push(self, frame):
        return [mbclass.Marker("seen", frame.index, frame.index)]

class Stuck(Each):
    def flush(self):
        print("flushing", flush=True)
        time.sleep(600)
"""


def pictures(count=90, cut=60):
    """A still camera that begins to pan, and a cut."""
    return [view(1 + (t >= cut), 20 + 3 * min(max(t - 25, 0), 60), 90, 96, 64) for t in range(count)]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """Its timestamps are rounded to milliseconds, so that no rate gives them."""
    folder = tmp_path_factory.mktemp("live")
    source = write_y4m(folder / "in.y4m", pictures(), "30000:1001")
    ffmpeg("-i", source, "-c:v", "libx264", "-preset", "ultrafast", "-qp", 10, folder / "in.mkv")
    return folder / "in.mkv"


def events_of(labels_file):
    labels, listed = mbclass.Labels.load(labels_file), json.loads(labels_file.read_text())
    return [
        {"event": name, **event, "start_time": labels.time_at(event["start"]), "end_time": labels.time_at(event["end"])}
        for name, key in KINDS.items()
        for event in listed.get(key, [])
    ]


def by_kind(lines):
    return sorted(map(json.loads, lines.splitlines()), key=lambda event: list(KINDS).index(event["event"]))


@contextmanager
def fed(folder, arguments, application="Each"):
    """A command that has labelled all 20 frames of a pipe that stays open."""
    (folder / "mine.py").write_text(APPLICATIONS)
    data = write_y4m(folder / "in.y4m", pictures(20)).read_bytes()
    options = f"- --events - --labels out.json --detect motion --application mine.py:{application}"
    name, *rest = arguments.split()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*MBCLASS, name, *options.split(), *rest], cwd=folder, **pipes) as job:
        try:
            job.stdin.write(data)
            job.stdin.flush()
            assert [json.loads(job.stdout.readline())["start"] for _ in range(20)] == list(range(20))
            yield job
        finally:
            job.kill()


@pytest.mark.parametrize(
    ("number", "arguments", "videos"),
    [
        (signal.SIGINT, "encode -o {height}.mp4 --ladder 64,32", ["64.mp4", "32.mp4"]),
        (signal.SIGTERM, "encode -o site/a.m3u8 --segment 0.5", ["site/a.m3u8"]),
        (signal.SIGINT, "analyze", []),
    ],
)
def test_the_first_signal_ends_the_input_and_everything_is_finished(tmp_path, number, arguments, videos):
    with fed(tmp_path, arguments) as job:
        job.send_signal(number)
        assert job.wait(120) == 0
        assert b"20 frames, 96x64, 0.67 s\n" in (said := job.stderr.read()) and b"mbclass:" not in said
    labels = mbclass.Labels.load(tmp_path / "out.json")
    assert (labels.video.frames, labels.video.duration, labels.warnings) == (20, 0.666667, [])
    assert [len(decoded(tmp_path / video)) for video in videos] == [20] * len(videos)
    assert all(playlist.read_text().endswith("#EXT-X-ENDLIST\n") for playlist in tmp_path.glob("site/a-*.m3u8"))


def stalled(folder, arguments, data):
    """The status and the messages of a command that is interrupted once it has read the data from a pipe."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen([*MBCLASS, *arguments.split()], cwd=folder, **pipes) as job:
        job.stdin.write(data)
        job.stdin.flush()
        while job.poll() is None and any(ioctl(job.stdin, FIONREAD, bytes(4))):
            time.sleep(0.02)
        job.send_signal(signal.SIGTERM)
        return job.wait(120), job.stderr.read()


@pytest.mark.parametrize("arguments", ["encode - -o a.mp4", "overlay - -o a.mp4", "split - -o . --detect shots"])
def test_so_it_does_in_every_command_while_the_input_is_probed(tmp_path, arguments):
    data = film(tmp_path / "in.ts", seconds=1).read_bytes()
    (folder := tmp_path / "out").mkdir()
    assert stalled(folder, arguments, data) == (0, b"")
    assert sum(len(decoded(video)) for video in folder.glob("*.mp4")) == 25


def test_before_the_first_frame_there_is_nothing_to_finish(tmp_path):
    said = stalled(tmp_path, "encode - -o a.ts --labels a.json", b"YUV4MPEG2 W64 H64 F25:1\nFRAME\nabc")
    assert (said, os.listdir(tmp_path)) == ((143, b"mbclass: error: interrupted\n"), [])


def test_so_does_it_end_an_address(tmp_path):
    data = film(tmp_path / "in.flv", "-flvflags", "no_duration_filesize", seconds=8, size="32x32").read_bytes()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/live.flv"
        arguments = f"encode {address} --timeout 300 -o out.ts --labels out.json --preset ultrafast"
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen([*MBCLASS, *arguments.split()], cwd=tmp_path, **pipes) as job, server.accept()[0] as link:
            link.sendall(b"HTTP/1.1 200 OK\r\n\r\n" + data)
            while job.poll() is None and not (tmp_path / "out.ts").exists():
                time.sleep(0.02)
            job.send_signal(signal.SIGINT)
            assert (job.wait(120), job.stderr.read()) == (0, b"")
    assert len(decoded(tmp_path / "out.ts")) == mbclass.Labels.load(tmp_path / "out.json").video.frames >= 40
    assert len(beep_times(tmp_path / "out.ts")) == 1


def test_a_second_signal_stops_at_once(tmp_path):
    with fed(tmp_path, "encode -o out.mp4", "Stuck") as job:
        job.send_signal(signal.SIGINT)
        assert b"flushing\n" in job.stdout
        with pytest.raises(subprocess.TimeoutExpired):
            job.wait(0.3)  # any sooner it would count as an echo of the first
        job.send_signal(signal.SIGTERM)
        assert (job.wait(120), job.stderr.read().strip()) == (143, b"mbclass: error: interrupted")
    assert set(os.listdir(tmp_path)) - {"__pycache__"} == {"in.y4m", "mine.py"}


class Tail(mbclass.Application):
    """Its markers end at frames that are yet to come."""

    def push(self, frame):
        return [mbclass.Marker("é", frame.index, frame.index + 1)] if frame.index in (0, 88, 89) else []


@pytest.mark.parametrize("job", ["encode", "paper", "analyze", "fast", "bitstream"])
def test_the_events_are_those_of_the_labels(clip, tmp_path, job):
    files, heard = {"labels": tmp_path / "out.json", "events": tmp_path / "out.jsonl"}, []
    own = mbclass.Analysis(shot_method=Cuts(60), applications=[Tail])
    settings = {"analysis": mbclass.Analysis(fast=True) if job == "fast" else own, "on_event": heard.append, **files}
    if job in ("encode", "paper"):
        mbclass.encode(clip, tmp_path / "out.mp4", preset="paper" if job == "paper" else "ultrafast", **settings)
    else:
        mbclass.analyze(clip, from_bitstream=job == "bitstream", **settings)
    events = by_kind(files["events"].read_text())
    assert events == events_of(files["labels"]) and len(events) == len(heard) > 1


def test_events_on_standard_output_move_the_summary(clip, tmp_path):
    done = command("analyze", clip, "--events", "-", "--labels", tmp_path / "out.json", text=True)
    assert by_kind(done.stdout) == events_of(tmp_path / "out.json")
    assert done.stderr.startswith("90 frames, 96x64")


@pytest.mark.parametrize(
    ("output", "settings", "fault"),
    [
        ("a.ts", {"events": "a.ts"}, "given twice"),
        (mbclass.Output("-", format="flv"), {"events": "-"}, "given twice"),
        ("a.ts", {"events": "a.jsonl", "analysis": False}, "need the analysis"),
        ("a.ts", {"events": "missing/a.jsonl"}, "cannot write"),
        ("a.ts", {"events": "earlier.jsonl", "x264": "nonsense=1"}, "nonsense"),
    ],
)
def test_a_job_with_events_that_cannot_start_touches_nothing(clip, tmp_path, monkeypatch, output, settings, fault):
    monkeypatch.chdir(tmp_path)
    (earlier := tmp_path / "earlier.jsonl").write_text("{}")
    with pytest.raises(mbclass.Error, match=fault):
        mbclass.encode(clip, output, **settings)
    assert (os.listdir(), earlier.read_text()) == ([earlier.name], "{}")


@pytest.mark.parametrize("job", ["encode", "paper", "analyze", "encoder"])
def test_an_event_comes_with_the_picture_that_settles_it(tmp_path, job):
    taken, heard = [], []

    def live():
        for picture in pictures(24):
            taken.append(picture)
            yield picture[:64]

    analysis = mbclass.Analysis(detect=["shots"], shot_method=Cuts(5, 11, 17))
    settings = {"analysis": analysis, "on_event": lambda event: heard.append(len(taken) - 1)}
    if job == "encoder":
        with mbclass.Encoder(96, 64, **settings) as encoder:
            for picture in live():
                encoder.push(picture)
    elif job == "analyze":
        mbclass.analyze(live(), **settings)
    else:
        mbclass.encode(live(), tmp_path / "a.ts", preset="paper" if job == "paper" else "fast", threads=1, **settings)
    assert heard == [5, 11, 17]


@pytest.mark.parametrize("lookahead", [0, 3])
def test_without_labels_only_a_lookahead_holds_frames_back(lookahead):
    settings = {"bitrate": 300, "x264": "tune=zerolatency", "controller": f"class-aware:lookahead={lookahead}"}
    with mbclass.Encoder(96, 64, analysis=False, **settings, **QUICKLY) as encoder:
        assert [len(encoder.push(picture)) for picture in pictures(12)] == [0] * lookahead + [1] * (12 - lookahead)


@pytest.mark.parametrize(("preset", "fast"), [("medium", False), ("paper", False), ("medium", True)])
def test_forgetting_frames_changes_neither_the_events_nor_the_summary(tmp_path, monkeypatch, preset, fast):
    """The still shots are far longer than what is remembered."""
    monkeypatch.setattr(findings, "_REMEMBERED", 60)
    monkeypatch.setattr(findings, "_FORGOTTEN_AT_ONCE", 10)
    shots = [view(1 + t // 170, 20 + 3 * min(max(t - 260, 0), 40), 90, 96, 64) for t in range(420)]
    if fast:  # of which it leaves some out
        shots = [picture for picture in shots for _ in range(2)]
    write_y4m(source := tmp_path / "in.y4m", shots, "20000:1001" if fast else "10000:1001")
    ffmpeg("-i", source, "-c:v", "rawvideo", clip := tmp_path / "in.mkv")
    results = []
    for forgets in (False, True):
        job = Job(events=tmp_path / "out.jsonl", summary_only=forgets)
        labels = analyze_all(clip, Coding(preset=preset), mbclass.Analysis(min_shot_length=1, fast=fast), False, job)
        results.append((summarise(labels), (tmp_path / "out.jsonl").read_text()))
    assert results[0] == results[1]
    for name in ("times", "class_counts", "global_motion", "contrast"):
        assert len(list(stored(labels, name))) < 130 * (1 + fast)
    assert labels.frame_types is None and len(labels._fingerprint) < 10
