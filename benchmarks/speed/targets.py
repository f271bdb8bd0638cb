"""The cost of labelling, against a plain encode, PySceneDetect and decoding alone. Start-up is included.

python -m benchmarks.speed.targets
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from statistics import median

from benchmarks.speed.harness import as_factor, clip, ffmpeg, parse_arguments
from mbclass.benchmarking.layers import BASELINE, EVERYTHING, Job
from mbclass.benchmarking.timing import MBCLASS, Command, as_change, by_name, in_turn, ratios, run, together
from mbclass.settings import Coding

_DECODE = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].codec_context.thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""
SCENEDETECT = "import scenedetect, sys; scenedetect.detect(sys.argv[1], scenedetect.AdaptiveDetector())"


def labelling(arguments: argparse.Namespace, size: str, preset: str) -> None:
    source = clip(arguments, size, repeats=1 if preset == "medium" else 2)
    layers = Job(source=str(source), coding=Coding(preset=preset)).layers(arguments.work)
    costs = by_name(together({name: layers[name] for name in (BASELINE, EVERYTHING)}, arguments.rounds))
    print(f"{size}: labels on {preset}, CPU {as_change(ratios(costs[EVERYTHING], costs[BASELINE], 'cpu'))}")


def analysing(arguments: argparse.Namespace, size: str) -> None:
    source = clip(arguments, size, repeats=4)
    commands: dict[str, Command] = {
        "analyze": (*MBCLASS, "analyze", source, "--labels", arguments.work / "default.json"),
        "analyze --fast": (*MBCLASS, "analyze", source, "--fast", "--labels", arguments.work / "fast.json"),
        "decoding alone": (sys.executable, "-c", _DECODE, source),
    }
    rival = (sys.executable, "-c", SCENEDETECT, source)
    costs = by_name(together({**commands, "rival": rival}, arguments.rounds))
    for name in commands:
        print(f"{size}: PySceneDetect over {name}, CPU {as_factor(ratios(costs['rival'], costs[name], 'cpu'))}")


def against_ffmpeg(arguments: argparse.Namespace, size: str) -> None:
    source, output = clip(arguments, size), arguments.work / "out.mp4"
    commands: dict[str, Command] = {
        "off": (*MBCLASS, "encode", source, "-o", output, "--no-analysis"),
        "ffmpeg": ffmpeg("-i", source, "-c:v", "libx264", "-preset", "medium", output),
    }
    costs = by_name(in_turn(commands, arguments.rounds))
    for measure in ("cpu", "wall"):
        print(f"{size} medium: off / FFmpeg, {measure} {as_change(ratios(costs['off'], costs['ffmpeg'], measure))}")


def memory(arguments: argparse.Namespace, size: str) -> None:
    files = ("--labels", arguments.work / "out.json")
    jobs = {"analyze": files, "encode": (*files, "-o", arguments.work / "out.mp4", "--preset", "superfast")}
    for job, options in jobs.items():
        short, long = (run((*MBCLASS, job, clip(arguments, size, n), *options)).megabytes for n in (1, 10))
        print(f"{size}: {job} peaks at {short:.0f} MB, and {long / short - 1:+.1%} at ten times the length")


def help_time(arguments: argparse.Namespace, size: str) -> None:
    print(f"--help takes {median(run((*MBCLASS, '--help')).wall for _ in range(11)):.3f} s")


# Each part, with the sizes that it runs at unless others are given.
PARTS: dict[str, tuple[Callable[[argparse.Namespace, str], None], tuple[str, ...]]] = {
    "analyze": (analysing, ("360p", "720p")),
    **{preset: (partial(labelling, preset=preset), ("720p",)) for preset in ("medium", "veryfast", "paper")},
    "ffmpeg": (against_ffmpeg, ("720p", "1080p")),
    "memory": (memory, ("720p", "1080p")),
    "help": (help_time, ("",)),
}


def main() -> None:
    arguments = parse_arguments(__doc__, (), tuple(PARTS), rounds=1)
    for part in arguments.parts or ("analyze", "medium", "veryfast", "paper"):
        measure, sizes = PARTS[part]
        for size in arguments.sizes or sizes:
            measure(arguments, size)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
