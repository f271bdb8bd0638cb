"""`mbclass benchmark` under the paper's preset, with stock x264 and a classifier as further layers.

python -m benchmarks.speed.overhead
"""

import shutil
import sys
from functools import partial
from pathlib import Path

from benchmarks.speed.harness import clip, parse_arguments
from mbclass.benchmarking.layers import Job
from mbclass.benchmarking.overhead import measure_overhead
from mbclass.benchmarking.timing import Command
from mbclass.records.x264_config import PAPER_OPTIONS
from mbclass.settings import Coding

# Eq. 1 costs the hook a few instructions and cannot be turned off, so this row shows a user's classifier instead.
_WITH_CLASSIFIER = """
import sys, numpy as np, mbclass.cli.encode, mbclass.api.videos
def equation_1(records):
    change = np.abs(records["pmv"] - records["prev_mv"])
    return np.where(records["init_cost"] < 1000, 1, np.where(change[..., 0] + change[..., 1] > 4, 2, 3))
analysis = mbclass.Analysis(detect=(), classifier=equation_1)
mbclass.encode(sys.argv[1], sys.argv[2], preset="paper", threads=int(sys.argv[3]), analysis=analysis)
"""


def stock_flags() -> list[str]:
    switches = {"mbtree": "--no-mbtree"}
    return [switches.get(key, f"--{key}={value}") for key, value in PAPER_OPTIONS.items()]


def rivals(source: Path, threads: int, folder: Path) -> dict[str, Command]:
    return {
        "hook and a classifier in NumPy": (
            sys.executable,
            "-c",
            _WITH_CLASSIFIER,
            source,
            folder / "a.264",
            str(threads),
        ),
        "stock x264": ("x264", *stock_flags(), "--threads", str(threads), "-o", folder / "b.264", source),
    }


def main() -> None:
    arguments = parse_arguments(__doc__, ("cif", "720p", "1080p"))
    if not shutil.which("x264"):
        sys.exit("This benchmark compares with the x264 command, which is not on the PATH.")
    for size in arguments.sizes:
        source = clip(arguments, size, suffix=".y4m")
        for threads in (1, 0):
            job = Job(source=str(source), coding=Coding(preset="paper", threads=threads))
            more = partial(rivals, source, threads)
            overhead = measure_overhead(job, arguments.rounds, at_once=threads == 1, more_layers=more)
            print(f"{'One thread' if threads else 'All threads'}: {overhead.table()}\n", flush=True)


if __name__ == "__main__":
    main()
