"""Runs the tasks on Dask. The workers need mbclass, and must see the files under the same paths."""

from collections.abc import Generator, Sequence
from typing import Any

from mbclass.batch.task import Outcome, Task, run_task
from mbclass.errors import Error


def run_on_dask(tasks: Sequence[Task], address: str) -> Generator[Outcome, None, None]:
    try:
        import distributed
    except ImportError:
        raise Error("--scheduler needs Dask: install mbclass with its extra 'dask'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Error(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    with client:
        sources = {client.submit(run_task, task, pure=False): task.source for task in tasks}
        for future in dask.as_completed(sources, loop=client.loop):
            try:
                outcome = future.result()
            except dask.KilledWorker:
                outcome = Outcome(sources[future], "every worker that tried it died")
            except Exception as error:
                outcome = Outcome(sources[future], f"Dask failed: {type(error).__name__}: {error}")
            # A result that is still wanted would be worked out again if the worker that holds it died.
            future.release()
            yield outcome
