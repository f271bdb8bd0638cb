"""Progress bars on standard error."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(
    items: Iterable[Item], total: int | None, unit: str, shown: bool
) -> AbstractContextManager[Iterable[Item]]:
    if not shown:
        return nullcontext(items)
    from tqdm import tqdm  # slow to import

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # the monitor is a thread that never ends

    return Bar(items, total=total, unit=unit, leave=False)
