"""Holds figures against their floors, and errors against the known ones."""

from collections.abc import Mapping, Sequence
from typing import Any

from benchmarks.accuracy.outcome import Outcome, figure, interval


def report(measures: Mapping[str, Sequence[Outcome]], floors: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The lines to show, and the measures that fail. So does one that lacks a floor, or was not measured."""
    table = ["| Measure | Figure | 95% interval | Floor | Counts | Sources |", "|---" * 6 + "|"]
    changes, fallen = [], []
    for name in {**floors, **measures}:
        if name not in floors or not measures.get(name):
            fallen.append(f"{name} ({'not measured' if name in floors else 'it has no floor'})")
            continue
        outcomes, floor, known = measures[name], floors[name]["floor"], floors[name].get("errors", [])
        counts = f"{sum(one.right for one in outcomes)} of {sum(one.total for one in outcomes)}"
        cells = (name, f"{figure(outcomes):.3f}", "{:.3f} to {:.3f}".format(*interval(outcomes)), floor, counts)
        table.append(f"| {' | '.join(map(str, cells))} | {len({one.source for one in outcomes})} |")
        errors = [error for one in outcomes for error in one.errors]
        changes += [f"new   ({name}) {error}" for error in errors if error not in known]
        changes += [f"gone  ({name}) {error}" for error in known if error not in errors]
        if figure(outcomes) < floor:
            fallen.append(name)
    return [*table, "", *(changes or ["The errors are the known ones."])], fallen
