"""CPU time of each layer under the paper's preset, against our pipeline with the hook off.

python -m benchmarks.speed.overhead
"""

import sys
from statistics import median

from benchmarks.speed.harness import MBCLASS, Command, as_change, clip, parse_arguments, ratios, side_by_side
from mbclass.records.x264_config import PAPER_OPTIONS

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


def main() -> None:
    arguments = parse_arguments(__doc__, ("cif", "720p", "1080p"))
    output, labels = arguments.work / "out.264", arguments.work / "out.json"
    for size in arguments.sizes:
        source = clip(arguments, size, suffix=".y4m")
        for threads in ("1", "0"):
            ours = (*MBCLASS, "encode", source, "-o", output, "--preset", "paper", "--threads", threads)
            commands: dict[str, Command] = {
                "stock x264": ("x264", *stock_flags(), "--threads", threads, "-o", output.with_stem("stock"), source),
                "hook off": (*ours, "--no-analysis"),
                "hook: records and classes": (*ours, "--detect", "none"),
                "hook + a classifier in Python": (sys.executable, "-c", _WITH_CLASSIFIER, source, output, threads),
                "hook + shot changes": (*ours, "--detect", "shots"),
                "hook + discontinuities": (*ours, "--detect", "discontinuities"),
                "hook + global motion": (*ours, "--detect", "motion"),
                "everything, with a labels file": (*ours, "--labels", labels),
            }
            costs = side_by_side(commands, arguments.rounds)
            seconds = median(cost.cpu for cost in costs["hook off"])
            print(f"{size}, {'one thread' if threads == '1' else 'all threads'}: hook off takes {seconds:.2f} s of CPU")
            for name in commands:
                if name != "hook off":
                    print(f"  {name:32}{as_change(ratios(costs[name], costs['hook off'], 'cpu'))}", flush=True)


if __name__ == "__main__":
    main()
