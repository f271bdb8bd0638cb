"""Tiny inputs with cuts at known frames, and ways to read back what was streamed."""

import json
import subprocess
import sys

import mbclass
from media.clips import ffmpeg

MBCLASS = (sys.executable, "-P", "-m", "mbclass")
QUICKLY = {"preset": "superfast", "threads": 1}


class Cuts(mbclass.Application):
    """So that no test depends on the shot network's weights."""

    def __init__(self, *frames):
        self._frames = frames

    def push(self, frame):
        return [mbclass.Transition("cut", frame.index, frame.index)] if frame.index in self._frames else []


def cuts_at(*frames):
    return mbclass.Analysis(detect=["shots"], shot_method=Cuts(*frames))


def film(path, *arguments, seconds=3, rate="25", size="128x72", audio="-c:a aac"):
    """A moving pattern, with a beep at one second."""
    inputs = ["-f", "lavfi", "-i", f"testsrc2=s={size}:r={rate}:d={seconds}"]
    if audio:
        beep = f"aevalsrc='0.8*sin(6283*t)*between(t,1,1.1)':s=48000:d={seconds}"
        inputs += ["-f", "lavfi", "-i", beep, *audio.split()]
    ffmpeg(*inputs, "-c:v", "libx264", "-preset", "ultrafast", *arguments, f"file:{path}")
    return path


def packets(path, stream="v:0"):
    """By FFmpeg's program: the time of each packet in display order, and whether it is a keyframe."""
    shown = ["-select_streams", stream, "-show_entries", "packet=pts_time,flags"]
    found = json.loads(ffmpeg("-of", "json", *shown, path, program="ffprobe"))["packets"]
    return sorted((float(packet["pts_time"]), "K" in packet["flags"]) for packet in found)


def keyframes(path, stream="v:0"):
    return [index for index, (_, keyframe) in enumerate(packets(path, stream)) if keyframe]


def command(*arguments, **keywords):
    keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120, **keywords}
    return subprocess.run([*MBCLASS, *map(str, arguments)], **keywords)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
