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

    bar = type("Bar", (tqdm,), {"monitor_interval": 0})  # its monitor is a thread that never ends
    return bar(items, total=total, unit=unit, leave=False)
