"""A labelled HLS ladder against FFmpeg's unlabelled one, and memory on a live stream. Start-up is included.

python -m benchmarks.speed.ladder
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.harness import SIZES, as_factor, clip, ffmpeg, parse_arguments
from benchmarks.speed.targets import SCENEDETECT
from mbclass.benchmarking.timing import MBCLASS, Command, Cost, by_name, in_turn, ratios, run, together

RUNGS = ((1, 2500), (2 / 3, 1200), (1 / 2, 800))  # the share of the source's height, and kbit/s
SEGMENT = 4
LIVE_SECONDS = (360, 3600)


def commands(arguments: argparse.Namespace, size: str, folder: Path) -> dict[str, Command]:
    source = clip(arguments, size, repeats=2)
    rungs = [(2 * round(SIZES[size][1] * share / 2), bitrate) for share, bitrate in RUNGS]
    ladder = ",".join(f"{height}:{bitrate}" for height, bitrate in rungs)
    ours = f"--preset veryfast --ladder {ladder} --segment {SEGMENT}"
    graph = "split=3[s0][s1][s2]" + "".join(f";[s{n}]scale=-2:{height}[v{n}]" for n, (height, _) in enumerate(rungs))
    theirs = [f"-map [v{n}] -b:v:{n} {bitrate}k" for n, (_, bitrate) in enumerate(rungs)]
    theirs += [f"-c:v libx264 -preset veryfast -sc_threshold 0 -force_key_frames:v expr:gte(t,n_forced*{SEGMENT})"]
    theirs += [f"-f hls -hls_time {SEGMENT} -hls_playlist_type event -master_pl_name ffmpeg.m3u8 -var_stream_map"]
    playlists = (*" ".join(theirs).split(), "v:0 v:1 v:2", folder / "ffmpeg-%v.m3u8")
    files = ("-o", folder / "master.m3u8", "--labels", folder / "labels.json")
    return {
        "mbclass": (*MBCLASS, "encode", source, *files, *ours.split()),
        "FFmpeg": ffmpeg("-i", source, "-filter_complex", graph, *playlists),
        "PySceneDetect": (sys.executable, "-c", SCENEDETECT, source),
    }


def one_after_another(costs: dict[str, list[Cost]]) -> list[Cost]:
    pairs = zip(costs["FFmpeg"], costs["PySceneDetect"], strict=True)
    return [Cost(one.cpu + other.cpu, one.wall + other.wall, 0) for one, other in pairs]


def cpu(arguments: argparse.Namespace, size: str, folder: Path) -> None:
    costs = by_name(together(commands(arguments, size, folder), arguments.rounds))
    for name, rival in (("FFmpeg", costs["FFmpeg"]), ("FFmpeg and PySceneDetect", one_after_another(costs))):
        print(f"{size}: ladder over {name}, CPU {as_factor(ratios(costs['mbclass'], rival, 'cpu'))}")


def wall(arguments: argparse.Namespace, size: str, folder: Path) -> None:
    costs = by_name(in_turn(commands(arguments, size, folder), arguments.rounds))
    ratio = ratios(costs["mbclass"], one_after_another(costs), "wall")
    print(f"{size}: ladder over FFmpeg and PySceneDetect, wall {as_factor(ratio)}")


def memory(arguments: argparse.Namespace, size: str, folder: Path) -> None:
    """Small pictures are quick, and make any growth stand out."""
    loop, pipe = folder / "loop.mp4", folder / "pipe"
    coding = ("-vf", "scale=160:90", "-preset", "ultrafast", "-b:v", "600k", "-shortest")
    subprocess.run(ffmpeg("-i", clip(arguments, size), "-f", "lavfi", "-i", "sine", *coding, loop), check=True)
    os.mkfifo(pipe)
    outputs = ("-o", folder / "live.m3u8", "--ladder", "90:60,46:20", "--events", folder / "events.jsonl")
    peaks = []
    for seconds in LIVE_SECONDS:
        feeding = ffmpeg("-stream_loop", "-1", "-i", loop, "-t", str(seconds), "-c", "copy", "-f", "mpegts", pipe)
        with subprocess.Popen(feeding) as feeder:
            try:
                peaks.append(run((*MBCLASS, "encode", pipe, *outputs, "--preset", "ultrafast")).megabytes)
            finally:
                feeder.kill()
    (short, long), (early, late) = LIVE_SECONDS, peaks
    print(f"live: {early:.0f} MB after {short} s, and {late / early:.3f} times that after {long} s")


PARTS = {"cpu": cpu, "wall": wall, "memory": memory}


def main() -> None:
    arguments = parse_arguments(__doc__, ("720p",), tuple(PARTS), rounds=1)
    for part in arguments.parts or ("cpu", "wall"):
        for size in arguments.sizes:
            with tempfile.TemporaryDirectory(dir=arguments.work) as folder:
                PARTS[part](arguments, size, Path(folder))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
