"""Runs one function on many tasks, in local processes or on Dask."""

import signal
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Lost:
    """In place of a result, when a task's worker died."""

    reason: str

    @classmethod
    def by_exit(cls, status: int | None) -> "Lost":
        cause = signal.strsignal(-status) or "" if status and status < 0 else f"status {status}"
        return cls(f"its worker died ({cause})")


Function: TypeAlias = Callable[[Task], Result]
"""At the top level of a module, so that another process can import it. It must raise nothing."""
Finished: TypeAlias = Generator[tuple[Task, Result | Lost], None, None]
"""Each task with its result, as they finish. Closing it stops the workers."""
