"""Times commands, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

from mbclass.errors import Error, UsageError

MBCLASS = (sys.executable, "-P", "-m", "mbclass")  # -P: not a folder of that name in the working directory

Command = Sequence[str | Path]
Measure = Literal["cpu", "wall"]


@dataclass(frozen=True)
class Cost:
    """Times are in seconds."""

    cpu: float
    wall: float
    megabytes: float


class Spread(NamedTuple):
    median: float
    lowest: float
    highest: float


def run(command: Command) -> Cost:
    return _run_at_once([command])[0]


def in_turn(commands: Mapping[str, Command], rounds: int) -> Iterator[tuple[str, Cost]]:
    """Every other round runs backwards, so that a drift in the machine's speed favours nobody."""
    for number in range(rounds):
        for name in reversed(list(commands)) if number % 2 else commands:
            yield name, run(commands[name])


def together(commands: Mapping[str, Command], rounds: int) -> Iterator[tuple[str, Cost]]:
    """All at once on one core, where all meet the same noise. That resolves small differences, of CPU time only."""
    for _ in range(rounds):
        with _on_one_core():
            costs = _run_at_once(list(commands.values()))
        yield from zip(commands, costs, strict=True)


def by_name(timed: Iterable[tuple[str, Cost]]) -> dict[str, list[Cost]]:
    costs: dict[str, list[Cost]] = {}
    for name, cost in timed:
        costs.setdefault(name, []).append(cost)
    return costs


def ratios(costs: Sequence[Cost], baseline: Sequence[Cost], measure: Measure) -> Spread:
    """Of each round's cost to the baseline's in the same round."""
    each = [getattr(one, measure) / getattr(base, measure) for one, base in zip(costs, baseline, strict=True)]
    return Spread(median(each), min(each), max(each))


def as_change(ratio: Spread) -> str:
    return "{:+.1%} ({:+.1%} to {:+.1%})".format(*(value - 1 for value in ratio))


def _run_at_once(commands: Sequence[Command]) -> list[Cost]:
    with ExitStack() as running:
        start, started = time.perf_counter(), []
        for command in commands:
            messages = running.enter_context(tempfile.TemporaryFile())
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=messages)
            running.enter_context(process)
            running.callback(process.kill)  # it does nothing to a process that has ended
            started.append((process, messages))
        costs = []
        for process, messages in started:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                messages.seek(0)
                raise _failure(process.returncode, messages.read().decode(errors="replace"))
            costs.append(Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024))
        return costs


def _failure(status: int, messages: str) -> Error:
    last = messages.rstrip().rpartition("\n")[2]
    _, ours, cause = last.partition("mbclass: error: ")
    if ours:
        return UsageError(cause) if status == 2 else Error(cause)
    return Error(f"a timed command ended with status {status}" + (f": {last}" if last else ""))


@contextmanager
def _on_one_core() -> Iterator[None]:
    """Processes that start meanwhile inherit it."""
    if not hasattr(os, "sched_setaffinity"):
        raise UsageError("this system cannot hold processes to one core, so they can only be timed in turn")
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
