"""Chooses where tasks run."""

from collections.abc import Sequence

from mbclass.workers import Finished, Function, Result, Task
from mbclass.workers.cluster import run_on_dask
from mbclass.workers.local import run_locally


def run_all(
    function: Function[Task, Result], tasks: Sequence[Task], jobs: int, scheduler: str | None
) -> Finished[Task, Result]:
    """On the Dask scheduler at that address, or else in up to `jobs` local processes."""
    return run_on_dask(function, tasks, scheduler) if scheduler and tasks else run_locally(function, tasks, jobs)
