"""The CPU time of `mbclass.Bitstream` against PyAV's decoding with `export_mvs` on one thread, from open to close.

In order, `vectors_only` should take at most 1.3 times as long.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import av
import numpy as np

import mbclass
from benchmarks.footage import FOOTAGE
from benchmarks.paper.common import print_table

CLIPS = (
    "classic/carphone_qcif.mp4",
    "classic/akiyo_cif.mp4",
    "classic/foreman_cif.mp4",
    "classic/mobile_cif.mp4",
    "edited/bikes.mp4",
    "single/bbb_720p.mp4",
    "single/drive_1080p.264",
)
PICKS = 8


def exporting(container: av.container.InputContainer) -> av.VideoStream:
    video = container.streams.video[0]
    video.codec_context.options, video.codec_context.thread_count = {"flags2": "+export_mvs"}, 1
    return video


def decode(path: Path) -> None:
    """It does not even fetch the vectors."""
    with av.open(path) as container:
        for _ in container.decode(exporting(container)):
            pass


def read(path: Path, vectors_only: bool) -> None:
    with mbclass.Bitstream(path, vectors_only=vectors_only) as video:
        for _ in video:
            pass


def ratios(rival: Callable[[], object], *ours: Callable[[], object], rounds: int) -> tuple[float, list[str]]:
    """The rival's median seconds, and the median of each of ours over the rival's in the same round."""
    seconds = np.zeros((rounds + 1, 1 + len(ours)))
    for row in seconds:
        for column, job in enumerate((rival, *ours)):
            start = time.process_time()
            job()
            row[column] = time.process_time() - start
    seconds = seconds[1:]  # the first round loads the code
    return np.median(seconds[:, 0]), [f"{ratio:.2f}" for ratio in np.median(seconds[:, 1:] / seconds[:, :1], axis=0)]


def at_random(path: Path, rounds: int) -> list[str]:
    """Both have the file open, and PyAV seeks to the keyframe before."""
    with av.open(path) as container, mbclass.Bitstream(path) as full, mbclass.Bitstream(path, vectors_only=True) as few:
        video = exporting(container)
        timestamps = sorted(packet.pts for packet in container.demux(video) if packet.pts is not None)
        if not timestamps:
            return ["", ""]  # PyAV cannot seek in a raw stream
        picks = sorted(np.random.default_rng(0).choice(len(full), PICKS, replace=False), reverse=True)

        def seek() -> None:
            for index in picks:
                container.seek(timestamps[index], stream=video)
                next(frame for frame in container.decode(video) if frame.pts >= timestamps[index])

        return ratios(seek, lambda: [few[at] for at in picks], lambda: [full[at] for at in picks], rounds=rounds)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--rounds", type=int, default=5)
    options, rows = parser.parse_args(), []
    for name in CLIPS:
        with mbclass.Bitstream(path := options.footage / name) as video:
            frames = len(video)
        jobs = partial(decode, path), partial(read, path, True), partial(read, path, False)
        seconds, in_order = ratios(*jobs, rounds=options.rounds)
        rows.append([path.name, f"{1000 * seconds / frames:.2f}", *in_order, *at_random(path, options.rounds)])
    header = (
        "Clip",
        "PyAV, ms a frame",
        "`vectors_only`",
        "Full records",
        "At random, `vectors_only`",
        "At random, full",
    )
    print_table("CPU time over PyAV's", header, rows)


if __name__ == "__main__":
    main()
