"""`split` against PySceneDetect's `detect-adaptive split-video`: wall time, and frames that land in the wrong clip."""

import argparse
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import av
import numpy as np

from benchmarks.speed.harness import SIZES, as_factor, ffmpeg, parse_arguments
from mbclass.benchmarking.timing import MBCLASS, Cost, ratios, run

SOURCES = ("flower_handheld_720p.264", "bbb_720p.mp4", "cockatoo_720p_444.mp4", "door_pan_720p.mp4")
LENGTHS = (63, 88, 71, 60, 79, 66, 84, 75, 90, 68, 61, 78)  # frames, at 30 a second
BITS, CELL = 10, 8


def film(footage: Path, path: Path, width: int, height: int) -> Path:
    """Real shots with audio. Each frame carries its number in a corner, as a row of small squares."""
    inputs = [part for n in range(len(LENGTHS)) for part in ("-i", footage / "single" / SOURCES[n % len(SOURCES)])]
    shots = [
        f"[{n}:v]trim=start_frame={n // 4 * 20}:end_frame={n // 4 * 20 + length},scale={width}:{height},setsar=1,"
        f"format=yuv420p,settb=1/30,setpts=N[v{n}];"
        for n, length in enumerate(LENGTHS)
    ]
    joined = "".join(f"[v{n}]" for n in range(len(LENGTHS))) + f"concat={len(LENGTHS)},settb=1/30,setpts=N[film];"
    bits = f"geq=lum='16+219*mod(floor(N/pow(2,floor(X/{CELL}))),2)':cb=128:cr=128"
    number = f"color=s={BITS * CELL}x{CELL}:r=30,format=yuv420p,{bits},format=yuv420p"
    graph = f"{''.join(shots)}{joined}{number}[number];[film][number]overlay=shortest=1;sine=d={sum(LENGTHS) / 30}"
    subprocess.run(ffmpeg(*inputs, "-filter_complex", graph, "-r", "30", "-preset", "fast", path), check=True)
    if numbers_in(path) != list(range(sum(LENGTHS))):
        raise SystemExit("the film's frames do not carry their numbers")
    return path


def numbers_in(clip: Path) -> list[int]:
    with av.open(str(clip)) as container:
        rows = [frame.to_ndarray()[CELL // 2, CELL // 2 :: CELL][:BITS] for frame in container.decode(video=0)]
    return [int((row > 128) @ 2 ** np.arange(BITS)) for row in rows]


def describe(folder: Path) -> str:
    """A frame is in the wrong clip if most of that clip's frames are of another shot."""
    shot_of = np.repeat(np.arange(len(LENGTHS)), LENGTHS)
    clips = [numbers_in(clip) for clip in sorted(folder.glob("*.mp4"))]
    wrong = sum(len(clip) - max(Counter(shot_of[clip]).values()) for clip in clips)
    held = Counter(number for clip in clips for number in clip)
    twice = sum(held.values()) - len(held)
    return f"{len(clips)} clips; frames in the wrong one {wrong}, in none {len(shot_of) - len(held)}, twice {twice}"


def compare(arguments: argparse.Namespace, size: str) -> None:
    source = film(arguments.footage, arguments.work / "shots.mp4", *SIZES[size])
    ours, theirs = arguments.work / "ours", arguments.work / "theirs"
    scenedetect = (sys.executable, "-m", "scenedetect", "-q", "-i", source, "-o", theirs, "detect-adaptive")
    whole = arguments.work / "whole.mp4"
    commands = {  # at PySceneDetect's default settings
        ours: (*MBCLASS, "split", source, "-o", ours, "--preset", "veryfast", "--crf", "22"),
        theirs: (*scenedetect, "split-video", "--preset", "veryfast", "--rate-factor", "22"),
        whole: ffmpeg("-i", source, "-c:a", "copy", "-preset", "veryfast", "-crf", "22", whole),
    }
    costs: dict[Path, list[Cost]] = {output: [] for output in commands}
    for output in [*commands] * arguments.rounds:
        shutil.rmtree(output, ignore_errors=True)
        costs[output].append(run(commands[output]))
    for name, output in (("split", ours), ("FFmpeg's encode of the whole film, with no detection", whole)):
        wall, cpu = (as_factor(ratios(costs[theirs], costs[output], measure)) for measure in ("wall", "cpu"))
        print(f"{size} {name}: {wall} times as fast as PySceneDetect; by CPU time {cpu}")
    print(f"split: {describe(ours)}\nPySceneDetect: {describe(theirs)}")


def main() -> None:
    arguments = parse_arguments(__doc__, ["720p"])
    for size in arguments.sizes:
        compare(arguments, size)


if __name__ == "__main__":
    main()
