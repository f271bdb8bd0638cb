"""The cost of labelling, against FFmpeg, PySceneDetect and decoding alone. Start-up is included.

python -m benchmarks.speed.targets
"""

import argparse
import sys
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
)

_DECODE = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""
_SCENEDETECT = "import scenedetect, sys; scenedetect.detect(sys.argv[1], scenedetect.AdaptiveDetector())"


def encoding(arguments: argparse.Namespace, size: str, preset: str) -> None:
    source, output = clip(arguments, size, repeats=2 if preset == "paper" else 1), arguments.work / "out.mp4"
    ours = (*MBCLASS, "encode", source, "-o", output, "--preset", preset)
    commands: dict[str, Command] = {
        "on": (*ours, "--labels", arguments.work / "out.json"),
        "off": (*ours, "--no-analysis"),
    }
    if preset != "paper":
        commands["ffmpeg"] = ffmpeg("-i", source, "-c:v", "libx264", "-preset", preset, output)
    costs = interleave(commands, arguments.rounds)
    print(f"{size} {preset}: labels on / off, CPU {as_change(ratios(costs['on'], costs['off'], 'cpu'))}")
    for measure in ("cpu", "wall") if "ffmpeg" in costs else ():
        print(f"{size} {preset}: off / FFmpeg, {measure} {as_change(ratios(costs['off'], costs['ffmpeg'], measure))}")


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
    arguments = parse_arguments(__doc__, ("720p", "1080p"), ("medium", "paper", "analyze", "memory", "help"))
    for part in arguments.parts:
        if part == "help":
            print(f"--help takes {median(run((*MBCLASS, '--help')).wall for _ in range(11)):.3f} s")
            continue
        for size in arguments.sizes:
            if part in ("medium", "paper"):
                encoding(arguments, size, part)
            else:
                (analysing if part == "analyze" else memory)(arguments, size)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
