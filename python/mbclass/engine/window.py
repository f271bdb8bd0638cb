"""A column for a video that may never end."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mbclass.labels.columns import Column


class Window(Sequence[Any]):
    """Counts from the video's first frame, but can forget the early ones. Slices must lie in what is left."""

    def __init__(self, typecode: str, width: int | None = None) -> None:
        self._rows, self._first = Column(typecode, width), 0
        self._pinned: dict[int, Any] = {}
        self._unknown = 0  # among the forgotten

    def __len__(self) -> int:
        return self._first + len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        """What is left."""
        return iter(self._rows)

    def __getitem__(self, index: Any) -> Any:
        """A forgotten number is interpolated, unless it was pinned."""
        frames, first = range(len(self))[index], self._first
        if isinstance(frames, range):
            return self._rows[frames.start - first : frames.stop - first] if frames else []
        if frames >= first:
            return self._rows[frames - first]
        if frames in self._pinned:
            return self._pinned[frames]
        known, values = zip(*sorted({**self._pinned, first: self._rows[0]}.items()), strict=True)
        return round(float(np.interp(frames, known, values)), 6)

    def __setitem__(self, index: int, item: Any) -> None:
        self._rows[index - self._first] = item

    def count(self, value: Any) -> int:
        """Of None, even those that are forgotten."""
        return sum(item == value for item in self._rows) + (self._unknown if value is None else 0)

    def extend(self, items: list[Any]) -> None:
        self._rows.extend(items)

    def pin(self, index: int) -> None:
        if self._first <= index < len(self):
            self._pinned[index] = self[index]

    def forget(self, before: int) -> None:
        if (gone := min(before - self._first, len(self._rows))) > 0:
            self._unknown += self._rows[:gone].count(None)
            self._rows, self._first = self._rows.refilled(self._rows[gone:]), self._first + gone

    def snapshot(self) -> Sequence[Any]:
        return self if self._first else self._rows.snapshot()
