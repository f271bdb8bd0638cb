"""A call that has ended, well or badly, leaves no thread and no open file, without help from the garbage collector."""

import contextlib
import gc
import io
import os
import time
import warnings
from pathlib import Path

import av
import numpy as np
import pytest

import mbclass
from mbclass import Analysis, InputOptions
from mbclass.overlay import draw_overlay, write_overlay
from mbclass.report import write_report
from media.clips import ffmpeg, pattern

pytestmark = pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="threads are counted in /proc")

QUICK = {"preset": "ultrafast", "threads": 3}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    tone = ["-f", "lavfi", "-i", "sine=d=0.5"]
    pattern(folder / "plain.mp4", *tone, "-c:v", "libx264", "-pix_fmt", "yuv420p", size="128x96", frames=12)
    pattern(folder / "converted.mkv", *tone, "-c:v", "ffv1", "-pix_fmt", "yuv444p10le", "-c:a", "pcm_u8")
    pattern(folder / "%d.png", frames=3)
    ffmpeg("-i", folder / "plain.mp4", "-c", "copy", folder / "plain.ts")
    return folder


def fail(*arguments):
    raise ZeroDivisionError


def pushing():
    with mbclass.Encoder(64, 48, **QUICK) as encoder:
        encoder.push(av.VideoFrame(64, 48, "rgb24"))
    return encoder


def drawing():
    frames = []
    mbclass.analyze("plain.mp4", on_frame=frames.append)
    return draw_overlay(np.zeros((96, 128, 3), np.uint8), frames[-1].macroblocks)


def experimenting():
    from mbclass.experiment import run_experiment

    return run_experiment("plain.mp4", baselines=(), qps=(30, 40), threads=2, progress=True)


CALLS = {
    "encode": lambda: mbclass.encode("plain.mp4", "out.mp4", progress=True, **QUICK),
    "converted": lambda: mbclass.encode("converted.mkv", "out.mp4", **QUICK),
    "transport stream": lambda: mbclass.encode("plain.ts", "out.mkv", **QUICK),
    "range": lambda: mbclass.encode("plain.mp4", "out.mp4", input_options=InputOptions(start=0.1, end=0.2), **QUICK),
    "object": lambda: mbclass.analyze(io.BytesIO(Path("plain.mp4").read_bytes()), **QUICK),
    "images": lambda: mbclass.analyze("%d.png", **QUICK),
    "frames": lambda: mbclass.analyze([av.VideoFrame(64, 48, "rgb24")] * 3, **QUICK),
    "fast": lambda: mbclass.analyze("plain.mp4", analysis=Analysis(fast=True), **QUICK),
    "bitstream": lambda: mbclass.analyze("plain.mp4", from_bitstream=True),
    "split": lambda: mbclass.split("plain.mp4", "clips", images=1, controller="qp-pattern", qp=30, **QUICK),
    "report": lambda: write_report(mbclass.analyze("plain.mp4"), "plain.mp4", "out.html"),
    "overlay": lambda: write_overlay("plain.mp4", "out.mp4", **QUICK),
    "Encoder": pushing,
    "draw_overlay": drawing,
    "experiment": experimenting,
}
FAILURES = {
    "callback": lambda: mbclass.encode("converted.mkv", "out.mp4", on_frame=fail, **QUICK),
    "classifier": lambda: mbclass.split("plain.mp4", "failed", analysis=Analysis(classifier=fail), **QUICK),
    "fast callback": lambda: mbclass.analyze("plain.mp4", analysis=Analysis(fast=True), on_frame=fail, **QUICK),
    "bitstream callback": lambda: mbclass.analyze("plain.mp4", from_bitstream=True, on_frame=fail),
    "application": lambda: mbclass.analyze("plain.mp4", analysis=Analysis(applications=["absent.py:A"]), **QUICK),
    "crop": lambda: mbclass.analyze("plain.mp4", input_options=InputOptions(crop=(0, 0, 999, 999)), **QUICK),
    "start": lambda: mbclass.analyze("plain.ts", input_options=InputOptions(start=99), **QUICK),
    "x264": lambda: mbclass.encode("plain.mp4", "out.mp4", x264="unknown=1", **QUICK),
}


def threads_and_files(folder):
    files = set()
    for descriptor in os.listdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            files.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return {*os.listdir("/proc/self/task"), *(file for file in files if file.startswith(str(folder)))}


@pytest.mark.parametrize("name", [*CALLS, *FAILURES])
def test_nothing_is_left(folder, monkeypatch, name):
    if name == "experiment":
        pytest.importorskip("bjontegaard")  # SciPy starts threads of its own as it loads
    monkeypatch.chdir(folder)
    gc.disable()
    try:
        before = threads_and_files(folder)
        with warnings.catch_warnings(action="ignore", category=mbclass.MbclassWarning):
            # A result, or an exception with its traceback, may be kept for ever.
            if name in CALLS:
                kept = CALLS[name]()
            else:
                with pytest.raises((mbclass.Error, ZeroDivisionError)) as kept:
                    FAILURES[name]()
        for _ in range(500):  # the system lists a thread for a moment after it was joined
            if not (left := threads_and_files(folder) - before):
                break
            time.sleep(0.01)
        assert not left, kept
    finally:
        gc.enable()
