"""The test clips, and the arguments that the benchmarks share."""

import argparse
import compileall
import subprocess
from collections.abc import Sequence
from pathlib import Path

import mbclass
from benchmarks.footage import FOOTAGE, ROOT
from mbclass.benchmarking.timing import Command, Spread

SIZES = {"360p": (640, 360), "720p": (1280, 720), "1080p": (1920, 1080)}

# Handheld, animated and driving footage.
_SOURCES = ("flower_handheld_720p.264", "bbb_720p.mp4", "cockatoo_720p_444.mp4", "drive_1080p.264")


def parse_arguments(
    description: str | None, sizes: Sequence[str], parts: Sequence[str] = (), rounds: int = 3
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--work", type=Path, default=ROOT / "out" / "speed", help="where the clips are kept")
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=sizes)
    parser.add_argument("--rounds", type=int, default=rounds)
    if parts:
        parser.add_argument("--parts", nargs="+", choices=parts)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    # As installing does, and did for the rivals. A checkout may otherwise be compiled again at every start.
    compileall.compile_dir(Path(mbclass.__file__).parent, quiet=1)
    return arguments


def ffmpeg(*arguments: str | Path) -> Command:
    return ("ffmpeg", "-v", "error", "-nostdin", "-y", *arguments)


def clip(arguments: argparse.Namespace, size: str, repeats: int = 1) -> Path:
    """450 frames of four shots at 30 frames a second, `repeats` times over."""
    path: Path = arguments.work / f"{size}-x{repeats}.mp4"
    if path.exists():
        return path
    if repeats > 1:
        command = ffmpeg("-stream_loop", str(repeats - 1), "-i", clip(arguments, size), "-c", "copy")
    else:
        width, height = SIZES[size]
        inputs = [part for name in _SOURCES for part in ("-i", arguments.footage / "single" / name)]
        prepare = f"trim=end_frame=132,scale={width}:{height},setsar=1,format=yuv420p,settb=1/30,setpts=N"
        graph = "".join(f"[{n}:v]{prepare}[v{n}];" for n in range(4)) + "[v0][v1][v2][v3]concat=4,settb=1/30,setpts=N"
        command = ffmpeg(*inputs, "-filter_complex", graph, "-r", "30", "-an", "-preset", "fast", "-crf", "23")
    partial = path.with_stem("partial")
    subprocess.run([*command, partial], check=True)
    return partial.rename(path)


def as_factor(ratio: Spread) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*ratio)
