"""A pool of local processes in which a worker's death costs only its own task.

The standard library's pools give up on every waiting task when one worker dies.
"""

import multiprocessing
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from mbclass.errors import MbclassWarning
from mbclass.files.staging import discard_all_scratch
from mbclass.workers import Finished, Function, Lost, Result, Task
from mbclass.workers.cluster import run_on_dask


def run_all(
    function: Function[Task, Result], tasks: Sequence[Task], jobs: int, scheduler: str | None
) -> Finished[Task, Result]:
    """On the Dask scheduler at that address, or else in up to `jobs` local processes."""
    return run_on_dask(function, tasks, scheduler) if scheduler and tasks else _run_locally(function, tasks, jobs)


def _run_locally(function: Function[Task, Result], tasks: Sequence[Task], jobs: int) -> Finished[Task, Result]:
    waiting = deque(tasks)
    busy: dict[Connection, tuple[_Worker, Task]] = {}
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                worker, task = idle.pop() if idle else _Worker(function), waiting.popleft()
                busy[worker.connection] = worker, task
                with suppress(OSError):  # if it has died, `recv` says so
                    worker.connection.send(task)
            ready = wait(list(busy))[0]
            assert isinstance(ready, Connection)
            worker, task = busy.pop(ready)
            try:
                outcome = ready.recv()
                idle.append(worker)
            except (EOFError, OSError):
                worker.stop()
                outcome = Lost.by_exit(worker.process.exitcode)
            yield task, outcome
    finally:
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.stop()


class _Worker:
    def __init__(self, function: Function[Any, Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        lifeline, self._lifeline = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(function, theirs, lifeline), daemon=True)
        self.process.start()
        theirs.close()
        lifeline.close()

    def stop(self) -> None:
        self._lifeline.close()
        self.process.join()
        self.connection.close()


def _serve(function: Function[Any, Any], connection: Connection, lifeline: Connection) -> None:
    def exit_with_the_parent() -> None:
        wait([lifeline])
        discard_all_scratch()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    warnings.simplefilter("ignore", MbclassWarning)  # they travel in the result
    threading.Thread(target=exit_with_the_parent, name="mbclass-lifeline", daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            connection.send(function(connection.recv()))
