"""Runs the tasks on Dask. The workers need mbclass, and must see the files under the same paths."""

import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from mbclass.errors import Error
from mbclass.workers import Finished, Function, Lost, Result, Task


def run_on_dask(function: Function[Task, Result], tasks: Sequence[Task], address: str) -> Finished[Task, Result]:
    try:
        import distributed
    except ImportError:
        raise Error("--scheduler needs Dask: install mbclass with its extra 'dask'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    lost = Error(f"lost the Dask scheduler at {address!r}; run the command again to go on where it stopped")
    with _quiet_logs(), client:
        try:
            running = {client.submit(function, task, pure=False): task for task in tasks}
        except Exception as error:
            raise lost from error
        completed = dask.as_completed(running, loop=client.loop)
        while running:
            if client.status != "running":
                raise lost
            if not completed.has_ready():
                time.sleep(0.05)
            for future in completed.next_batch(block=False):
                task = running.pop(future)
                try:
                    outcome = future.result()
                except dask.KilledWorker:
                    outcome = Lost("every worker that tried it died")
                except (Exception, CancelledError) as error:
                    if client.status != "running":
                        raise lost from error
                    outcome = Lost(f"Dask failed: {type(error).__name__}: {error}")
                # A result that is still wanted would be worked out again if the worker that holds it died.
                future.release()
                yield task, outcome


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each connection that it loses. What they mean reaches the user as an error of ours."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
