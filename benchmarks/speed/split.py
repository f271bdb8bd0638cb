"""`split` against PySceneDetect's `detect-adaptive split-video`: wall time, and frames that land in the wrong clip."""

import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import av
import numpy as np

from benchmarks.speed.harness import MBCLASS, SOURCES, as_factor, ffmpeg, parse_arguments, ratios, run

LENGTHS = (63, 88, 71, 60, 79, 66, 84, 75, 90, 68, 61, 82)  # frames, at 30 a second
BITS, CELL = 10, 8


def film(footage: Path, path: Path) -> Path:
    """Real shots with sound. Each frame carries its number in a corner, as a row of small squares."""
    inputs = [part for n in range(len(LENGTHS)) for part in ("-i", footage / "single" / SOURCES[n % len(SOURCES)])]
    shots = [
        f"[{n}:v]trim=start_frame={n // 4 * 20}:end_frame={n // 4 * 20 + length},scale=1280:720,setsar=1,"
        f"format=yuv420p,settb=1/30,setpts=N[v{n}];"
        for n, length in enumerate(LENGTHS)
    ]
    joined = "".join(f"[v{n}]" for n in range(len(LENGTHS))) + f"concat={len(LENGTHS)},settb=1/30,setpts=N[film];"
    number = f"color=s={BITS * CELL}x{CELL}:r=30,geq=lum='16+219*mod(floor(N/pow(2,floor(X/{CELL}))),2)':cb=128:cr=128"
    graph = f"{''.join(shots)}{joined}{number}[number];[film][number]overlay=shortest=1;sine=d={sum(LENGTHS) / 30}"
    subprocess.run(ffmpeg(*inputs, "-filter_complex", graph, "-r", "30", "-preset", "fast", path), check=True)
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


def main() -> None:
    arguments = parse_arguments(__doc__, ["720p"])
    source = film(arguments.footage, arguments.work / "shots.mp4")
    ours, theirs = arguments.work / "ours", arguments.work / "theirs"
    scenedetect = (sys.executable, "-m", "scenedetect", "-q", "-i", source, "-o", theirs, "detect-adaptive")
    for preset in ("veryfast", "medium"):  # the first is PySceneDetect's default, and the second ours
        commands = {
            ours: (*MBCLASS, "split", source, "-o", ours, "--preset", preset, "--crf", "22"),
            theirs: (*scenedetect, "split-video", "--preset", preset, "--rate-factor", "22"),
        }
        costs = {folder: [] for folder in commands}
        for folder in [*commands] * arguments.rounds:
            shutil.rmtree(folder, ignore_errors=True)
            costs[folder].append(run(commands[folder]))
        print(f"{preset}: {as_factor(ratios(costs[theirs], costs[ours], 'wall'))} times as fast")
        print(f"  CPU: {as_factor(ratios(costs[theirs], costs[ours], 'cpu'))}")
        print(f"  mbclass: {describe(ours)}\n  PySceneDetect: {describe(theirs)}")


if __name__ == "__main__":
    main()
