"""The tables of shots and frames, for NumPy and pandas."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mbclass.errors import Error, UsageError
from mbclass.labels.tables import SHOT_COLUMNS, frame_columns, shot_rows

if TYPE_CHECKING:
    from mbclass.labels import Labels


def structured_array(labels: "Labels", table: str) -> NDArray[np.void]:
    arrays = {name: _array(kind, values) for name, (kind, values) in _columns(labels, table).items()}
    result = np.empty(len(arrays["shot"]), [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        result[name] = array
    return result


def data_frame(labels: "Labels", table: str) -> Any:
    columns = _columns(labels, table)
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise Error("to_pandas needs pandas: install it with `pip install pandas`, or use to_numpy") from None
    series = {}
    for name, (kind, values) in columns.items():
        # Plain types where they will do: a filter on a nullable one can itself be unknown.
        dtype = "boolean" if kind is bool and None in values else object if kind is str else kind
        series[name] = pandas.Series(values, dtype=dtype)
    return pandas.DataFrame(series)


def _columns(labels: "Labels", table: str) -> dict[str, tuple[type, Sequence[object]]]:
    if table == "frames":
        return frame_columns(labels)
    if table != "shots":
        raise UsageError(f"there is no table {table!r}; choose from shots, frames")
    rows = shot_rows(labels)
    return {name: (kind, [row[name] for row in rows]) for name, kind in SHOT_COLUMNS.items()}


def _array(kind: type, values: Sequence[object]) -> NDArray[Any]:
    if kind is str:
        return np.array([value or "" for value in values], str)
    return np.array(values, float if None in values else kind)  # only a float can be unknown
