"""Frames for users' code, through which it cannot reach anyone else's results."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from mbclass.model.frame import Frame, Motion, Observed
from mbclass.model.picture import Picture

Shared = TypeVar("Shared", Frame, Observed, Motion, Picture)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Unlike a plain view, it cannot be made writeable again."""
    return as_strided(array, writeable=False)


def view_of(frame: Shared) -> Shared:
    """It may be kept. Its arrays are shared, and read-only."""
    return _with_arrays(frame, read_only)


def copy_of(frame: Shared) -> Shared:
    """It may be changed, but for an array that is read-only anyway."""
    return _with_arrays(frame, lambda array: array.copy() if array.flags.writeable else read_only(array))


def _with_arrays(record: Shared, make: Callable[[NDArray[Any]], NDArray[Any]]) -> Shared:
    changes: dict[str, Any] = {}
    for field in fields(record):
        if isinstance(value := getattr(record, field.name), np.ndarray):
            changes[field.name] = make(value)
        elif isinstance(value, Frame | Motion | Picture):
            changes[field.name] = _with_arrays(value, make)  # type: ignore[type-var]
    return replace(record, **changes)
