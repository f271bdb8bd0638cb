"""The cost of labelling, against FFmpeg, PySceneDetect and decoding alone. Start-up is included.

python -m benchmarks.speed.targets
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from statistics import median

from benchmarks.speed.harness import (
    MBCLASS,
    Command,
    as_change,
    as_factor,
    clip,
    ffmpeg,
    interleave,
    parse_arguments,
    ratios,
    run,
    side_by_side,
)

_DECODE = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].codec_context.thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""
_SCENEDETECT = "import scenedetect, sys; scenedetect.detect(sys.argv[1], scenedetect.AdaptiveDetector())"


def labelling(arguments: argparse.Namespace, size: str, preset: str) -> None:
    source, output = clip(arguments, size, repeats=2 if preset == "paper" else 1), arguments.work / "out.mp4"
    ours = (*MBCLASS, "encode", source, "-o", output, "--preset", preset)
    commands = {"on": (*ours, "--labels", arguments.work / "out.json"), "off": (*ours, "--no-analysis")}
    costs = side_by_side(commands, arguments.rounds)
    print(f"{size} {preset}: labels on / off, CPU {as_change(ratios(costs['on'], costs['off'], 'cpu'))}")


def against_ffmpeg(arguments: argparse.Namespace, size: str) -> None:
    source, output = clip(arguments, size), arguments.work / "out.mp4"
    commands: dict[str, Command] = {
        "off": (*MBCLASS, "encode", source, "-o", output, "--no-analysis"),
        "ffmpeg": ffmpeg("-i", source, "-c:v", "libx264", "-preset", "medium", output),
    }
    costs = interleave(commands, arguments.rounds)
    for measure in ("cpu", "wall"):
        print(f"{size} medium: off / FFmpeg, {measure} {as_change(ratios(costs['off'], costs['ffmpeg'], measure))}")


def analysing(arguments: argparse.Namespace, size: str) -> None:
    source = clip(arguments, size, repeats=4)
    commands: dict[str, Command] = {
        "mbclass": (*MBCLASS, "analyze", source, "--labels", arguments.work / "out.json"),
        "decoding alone": (sys.executable, "-c", _DECODE, source),
        "PySceneDetect": (sys.executable, "-c", _SCENEDETECT, source),
    }
    costs = interleave(commands, arguments.rounds)
    print(f"{size}: analyze runs at {4 * 450 / median(cost.wall for cost in costs['mbclass']):.0f} frames a second")
    for rival in ("decoding alone", "PySceneDetect"):
        print(f"{size}: analyze's speed / {rival} {as_factor(ratios(costs[rival], costs['mbclass'], 'wall'))}")


def memory(arguments: argparse.Namespace, size: str) -> None:
    files = ("--labels", arguments.work / "out.json")
    jobs = {"analyze": files, "encode": (*files, "-o", arguments.work / "out.mp4", "--preset", "superfast")}
    for job, options in jobs.items():
        short, long = (run((*MBCLASS, job, clip(arguments, size, n), *options)).megabytes for n in (1, 10))
        print(f"{size}: {job} peaks at {short:.0f} MB, and {long / short - 1:+.1%} at ten times the length")


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace, str], None]] = {
        "medium": partial(labelling, preset="medium"),
        "paper": partial(labelling, preset="paper"),
        "ffmpeg": against_ffmpeg,
        "analyze": analysing,
        "memory": memory,
    }
    arguments = parse_arguments(__doc__, ("720p", "1080p"), tuple(parts))
    for part in arguments.parts:
        for size in arguments.sizes:
            parts[part](arguments, size)
            sys.stdout.flush()
    print(f"--help takes {median(run((*MBCLASS, '--help')).wall for _ in range(11)):.3f} s")


if __name__ == "__main__":
    main()
