"""Times the layers and the separate passes, round after round, until a limit is reached."""

import os
import tempfile
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mbclass.api.provenance import clip_checksum
from mbclass.benchmarking.intervals import FEWEST_TO_JUDGE
from mbclass.benchmarking.layers import EVERYTHING, Job
from mbclass.benchmarking.overhead import Overhead
from mbclass.benchmarking.passes import separate_passes
from mbclass.benchmarking.timing import Cost, in_turn, run, together
from mbclass.errors import UsageError, warn
from mbclass.labels import Labels
from mbclass.media.io.inputs import refuse_addresses
from mbclass.progress import with_progress
from mbclass.settings import check_number, parse_x264_options

_FEWEST_IN_TIME = 3  # two rounds give an interval too wide to use


@dataclass(frozen=True)
class Limits:
    precision: float | None = None
    """In per cent, either way."""
    max_time: float | None = None
    rounds: int = 1000

    def __post_init__(self) -> None:
        if self.precision is not None:
            check_number("the precision (per cent)", self.precision, 0.001, 100)
        if self.max_time is not None:
            check_number("the time (seconds)", self.max_time, 0, 1_000_000)

    def reached(self, so_far: Overhead, seconds: float) -> str | None:
        """The name of the limit, if any, that ends the rounds after they have taken this long."""
        done = so_far.rounds
        if self.precision is not None and done >= FEWEST_TO_JUDGE and so_far.precision() <= self.precision:
            return "precision"
        if self.max_time is not None and done >= _FEWEST_IN_TIME and seconds + seconds / done > self.max_time:
            return "max_time"
        return "rounds" if done >= self.rounds else None


DEFAULT_LIMITS = Limits(precision=1, max_time=60)


def measure_overhead(job: Job, limits: Limits, *, at_once: bool = False, progress: bool = False) -> Overhead:
    refuse_addresses("a benchmark", [job.source])
    is_file = os.path.isfile(job.source) or os.path.isdir(job.source) or not os.path.exists(job.source)
    if job.source == "-" or not is_file or job.source == "/dev/stdin":
        raise UsageError("a benchmark reads its input many times, so it needs a file and not a pipe")
    if files := {"pass", "stats", "dump-yuv"} & parse_x264_options(job.coding.x264).keys():
        raise UsageError(f"x264's option {min(files)!r} is for one encode, and a benchmark makes many")
    with tempfile.TemporaryDirectory(prefix="mbclass-") as scratch:
        folder = Path(scratch)
        layers = job.layers(folder)
        # Untimed: it meets any mistake early, and brings the input and the program into memory.
        run(layers[EVERYTHING])
        labels = Labels.load(folder / "labels.json")
        for message in labels.warnings:
            warn(message)
        passes, left_out = separate_passes(job.source, job.options)
        commands = layers | {name: one.command for name, one in passes.items()}
        checksum = clip_checksum(job.source, job.options)
        empty = Overhead(job, labels.video, {name: [] for name in commands}, at_once, checksum, passes, left_out)
        timed = (together if at_once else in_turn)(commands, limits.rounds)
        total = limits.rounds * len(commands) if limits == Limits(rounds=limits.rounds) else None
        with with_progress(timed, total, " runs", progress) as shown:
            return gather(empty, shown, limits)


def gather(empty: Overhead, timed: Iterable[tuple[str, Cost]], limits: Limits) -> Overhead:
    """Takes whole rounds from `timed`, and no more of them than the limits allow."""
    costs: dict[str, list[Cost]] = {name: [] for name in empty.costs}
    overhead, began = replace(empty, costs=costs, limits=asdict(limits)), time.monotonic()
    for number, (name, cost) in enumerate(timed, 1):
        costs[name].append(cost)
        if number % len(costs) == 0 and (limit := limits.reached(overhead, time.monotonic() - began)):
            return replace(overhead, stopped_by=limit)
    return overhead
