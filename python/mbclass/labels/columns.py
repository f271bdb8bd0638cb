"""Per-frame results in flat arrays, at a sixth of the memory of lists."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import islice
from typing import Any, Self

MEASURES = ("motion_confidence", "subject_motion", "contrast", "change")
"""The columns of `Labels` that an analysis may lack."""

_CHUNK = 1024


class Column(Sequence[Any]):
    """Each item is a number, or with `width` a tuple of them, or None. Whole numbers are never negative."""

    def __init__(self, typecode: str, width: int | None = None) -> None:
        self._values, self._width = array(typecode), width
        self._unknown: Any = math.nan if typecode == "d" else -1

    def __len__(self) -> int:
        return len(self._values) // (self._width or 1)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items(self._values))

    def __getitem__(self, index: Any) -> Any:
        width, rows = self._width or 1, range(len(self))[index]
        if isinstance(rows, int):
            return next(iter(self._items(self._values[rows * width : (rows + 1) * width])))
        if rows.step != 1:
            return [self[row] for row in rows]
        return list(self._items(self._values[rows.start * width : rows.stop * width]))

    def __setitem__(self, index: int, item: Any) -> None:
        """The column grows to reach `index`, with unknown items."""
        self.extend([None] * (index + 1 - len(self)))
        width = self._width or 1
        self._values[index * width : (index + 1) * width] = array(self._values.typecode, self._flat([item]))

    def extend(self, items: list[Any]) -> None:
        """A longer tuple than any before widens them all with zeros."""
        if self._width and (widest := max(map(len, filter(None, items)), default=0)) > self._width:
            items = [*self, *items]
            self._values, self._width = array(self._values.typecode), widest
        self._values.extend(self._flat(items))

    def refilled(self, items: Iterable[Any]) -> Self:
        """A column of the same kind, with other items."""
        other, rest = copy(self), iter(items)
        other._values = array(self._values.typecode)
        while chunk := list(islice(rest, _CHUNK)):
            other.extend(chunk)
        return other

    def snapshot(self) -> Self:
        other = copy(self)
        other._values = self._values[:]
        return other

    def _flat(self, items: list[Any]) -> list[Any]:
        if not self._width:
            return [self._unknown if item is None else item for item in items]
        flat: list[Any] = []
        for item in items:
            flat += (self._unknown,) * self._width if item is None else item + (0,) * (self._width - len(item))
        return flat

    def _items(self, values: "array[Any]") -> Iterable[Any]:
        unknown = math.isnan if values.typecode == "d" else (-1).__eq__
        if not self._width:
            return (None if unknown(value) else value for value in values)
        return (None if unknown(row[0]) else row for row in zip(*[iter(values)] * self._width, strict=True))


class Listed:
    """An attribute that may be given a `Column`, and turns it into a plain list once someone reads it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, owner: object, kind: type | None = None) -> Any:
        if owner is None:
            return None
        if isinstance(value := vars(owner)[self._name], Column):
            value = vars(owner)[self._name] = list(value)
        return value

    def __set__(self, owner: object, value: object) -> None:
        vars(owner)[self._name] = value


def stored(owner: object, name: str) -> Any:
    """A `Listed` attribute as it is held, for code that only goes through it."""
    return vars(owner)[name]
