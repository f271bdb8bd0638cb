"""Makes the test clips and times commands."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[2]
MBCLASS = (sys.executable, "-m", "mbclass")
SIZES = {"cif": (352, 288), "720p": (1280, 720), "1080p": (1920, 1080)}

# Handheld, animated and driving footage.
_SOURCES = ("flower_handheld_720p.264", "bbb_720p.mp4", "cockatoo_720p_444.mp4", "drive_1080p.264")

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    megabytes: float


def parse_arguments(description: str | None, sizes: Sequence[str], parts: Sequence[str] = ()) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--footage", type=Path, default=ROOT.parent / "shared" / "footage")
    parser.add_argument("--work", type=Path, default=ROOT / "out" / "speed", help="where the clips are kept")
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=sizes)
    parser.add_argument("--rounds", type=int, default=3)
    if parts:
        parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    return arguments


def ffmpeg(*arguments: str | Path) -> Command:
    return ("ffmpeg", "-v", "error", "-nostdin", "-y", *arguments)


def clip(arguments: argparse.Namespace, size: str, repeats: int = 1, suffix: str = ".mp4") -> Path:
    """450 frames of four shots at 30 frames a second, `repeats` times over."""
    path: Path = arguments.work / f"{size}-x{repeats}{suffix}"
    if path.exists():
        return path
    if repeats > 1:
        command = ffmpeg("-stream_loop", str(repeats - 1), "-i", clip(arguments, size), "-c", "copy")
    elif suffix != ".mp4":
        command = ffmpeg("-i", clip(arguments, size))
    else:
        width, height = SIZES[size]
        inputs = [part for name in _SOURCES for part in ("-i", arguments.footage / "single" / name)]
        prepare = f"trim=end_frame=132,scale={width}:{height},setsar=1,format=yuv420p,settb=1/30,setpts=N"
        graph = "".join(f"[{n}:v]{prepare}[v{n}];" for n in range(4)) + "[v0][v1][v2][v3]concat=4,settb=1/30,setpts=N"
        command = ffmpeg(*inputs, "-filter_complex", graph, "-r", "30", "-an", "-preset", "fast", "-crf", "23")
    partial = path.with_stem("partial")
    subprocess.run([*command, partial], check=True)
    return partial.rename(path)


def run(command: Command) -> Cost:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    if status:
        raise SystemExit(f"failed: {' '.join(map(str, command))}")
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024)


def interleave(commands: Mapping[str, Command], rounds: int) -> dict[str, list[Cost]]:
    """Every other round runs backwards, so that a drift in the machine's speed favours nobody."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for number in range(rounds):
        for name in reversed(list(commands)) if number % 2 else commands:
            costs[name].append(run(commands[name]))
    return costs


def side_by_side(commands: Mapping[str, Command], rounds: int) -> dict[str, list[Cost]]:
    """Runs all at once, so that all meet the same noise. That resolves small differences, of CPU time only."""
    with ThreadPoolExecutor(len(commands)) as pool:
        results = [list(pool.map(run, commands.values())) for _ in range(rounds)]
    return {name: [result[place] for result in results] for place, name in enumerate(commands)}


def ratios(costs: Sequence[Cost], baseline: Sequence[Cost], measure: str) -> tuple[float, float, float]:
    """The median, lowest and highest of the rounds' ratios."""
    each = [getattr(one, measure) / getattr(base, measure) for one, base in zip(costs, baseline, strict=True)]
    return median(each), min(each), max(each)


def as_change(values: tuple[float, float, float]) -> str:
    return "{:+.1%} ({:+.1%} to {:+.1%})".format(*(value - 1 for value in values))


def as_factor(values: tuple[float, float, float]) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*values)
