"""The CPU time of each stage of `analyze`, and the speed that follows for several cores.

python -m benchmarks.speed.stages
"""

import time
from collections import Counter
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.speed.harness import clip, parse_arguments
from mbclass.engine.analysing import batch_size
from mbclass.engine.basis import SCOUT
from mbclass.engine.labeller import Labeller
from mbclass.media.source import open_source
from mbclass.settings import Analysis, Coding

DECODING = "Decoding"
CORES = (2, 8)


def milliseconds(path: Path) -> dict[str, float]:
    """For each frame, with all the stages in turn on one thread, as `--threads 1` runs them."""
    seconds: Counter[str] = Counter()

    def timed(name: str, step: Callable[..., Any], *arguments: object) -> Any:
        start = time.thread_time()
        result = step(*arguments)
        seconds[name] += time.thread_time() - start
        return result

    with open_source(path, threads=1) as source:
        scout, labeller = SCOUT.open(source.info, Coding(), Analysis()), Labeller(source.info, SCOUT, Analysis(), None)
        steps = {
            "Scaling and scout": scout.push_many,
            **dict(zip(("Global motion", "Shot network"), labeller.measures, strict=True)),
            "Events and results": lambda batch: list(labeller.label(batch)),
        }
        pictures = iter(source)
        while batch := timed(DECODING, list, islice(pictures, batch_size(source.info))):
            for name, step in steps.items():
                batch = timed(name, step, batch)
        scout.close()
    return {name: 1000 * total / len(labeller.findings.times) for name, total in seconds.items()}


def expected_speed(stages: dict[str, float], cores: int) -> float:
    """Frames a second, if decoding spreads over the cores and each other stage keeps to one. An upper bound."""
    slowest = max(cost for name, cost in stages.items() if name != DECODING)
    return 1000 / max(slowest, sum(stages.values()) / cores)


def main() -> None:
    arguments = parse_arguments(__doc__, ("360p", "720p", "1080p"))
    for size in arguments.sizes:
        stages = milliseconds(clip(arguments, size, repeats=2))
        print(f"{size}: " + "; ".join(f"{name} {cost:.2f} ms" for name, cost in stages.items()))
        print("  at most " + ", ".join(f"{expected_speed(stages, n):.0f} frames a second on {n} cores" for n in CORES))


if __name__ == "__main__":
    main()
