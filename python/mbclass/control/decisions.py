"""Checks a controller's decisions, and turns them into what x264 takes."""

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mbclass.control.controller import Decision
from mbclass.errors import UsageError
from mbclass.records.x264 import Plan

if TYPE_CHECKING:
    from mbclass._core.encoder import Effective

MAX_OFFSET = 51


def check_not_lossless(effective: "Effective") -> None:
    if effective["mode"] == "qp" and effective["qp"] == 0:
        raise UsageError("a controller cannot change the QPs of a lossless encode (qp or crf 0)")


def to_plan(decision: object, index: int, grid: tuple[int, int], effective: "Effective") -> Plan | None:
    if decision is None:
        return None
    where = f"the controller's decision for frame {index}"
    if not isinstance(decision, Decision):
        raise UsageError(f"{where} must be an mbclass.Decision or None, not {type(decision).__name__}")
    if decision.qp is None and decision.offsets is None:
        return None
    check_not_lossless(effective)
    offsets = None if decision.offsets is None else _checked_offsets(decision.offsets, grid, where)
    if decision.qp is None:
        return (None, _rounded(offsets)) if offsets is not None and offsets.any() else None

    qp = _checked_qp(decision.qp, effective, where)
    whole = math.floor(qp + 0.5)
    if offsets is None:
        return whole, None
    offsets = _rounded(offsets + (qp - whole))
    for extreme in (whole + int(offsets.min()), whole + int(offsets.max())):
        if not effective["qp_min"] <= extreme <= effective["qp_max"]:
            raise UsageError(f"{where}: QP {qp:g} and its offsets give a macroblock QP {extreme}; {_range(effective)}")
    return whole, offsets


def _checked_qp(qp: object, effective: "Effective", where: str) -> float:
    if effective["vbv"]:
        raise UsageError("a controller cannot set a frame's QP under VBV, which must be free to change it; use offsets")
    if effective["second_pass"]:
        raise UsageError("a controller cannot set a frame's QP in a second pass, which has planned it; use offsets")
    if isinstance(qp, np.ndarray) and qp.ndim == 0:
        qp = qp.item()
    if not isinstance(qp, Real) or isinstance(qp, bool):
        raise UsageError(f"{where}: the QP must be one number, not {type(qp).__name__}")
    if not effective["qp_min"] <= float(qp) <= effective["qp_max"]:
        raise UsageError(f"{where}: the QP is {float(qp):g}; {_range(effective)}")
    return float(qp)


def _checked_offsets(offsets: object, grid: tuple[int, int], where: str) -> NDArray[Any]:
    try:
        array = np.asarray(offsets)
    except ValueError:
        raise UsageError(f"{where}: the offsets must have the shape {grid}, not rows of unequal length") from None
    if array.shape != grid:
        raise UsageError(f"{where}: the offsets must have the shape {grid} (rows, columns), not {array.shape}")
    if array.dtype.kind not in "iuf":
        raise UsageError(f"{where}: the offsets must be real numbers, not {array.dtype}")
    if not -MAX_OFFSET <= array.min() <= array.max() <= MAX_OFFSET:
        row, column = np.argwhere(~(np.abs(array.astype(float)) <= MAX_OFFSET))[0]
        raise UsageError(
            f"{where}: the offset in row {row}, column {column} is {array[row, column]}; "
            f"it must be from -{MAX_OFFSET} to {MAX_OFFSET}"
        )
    return array


def _rounded(offsets: NDArray[Any]) -> NDArray[np.int8]:
    # Halves go up, as a frame's QP does, so that the sum rounds the same way however it is split.
    whole = np.floor(offsets + 0.5) if offsets.dtype.kind == "f" else offsets
    return np.ascontiguousarray(whole, np.int8)


def _range(effective: "Effective") -> str:
    limits = effective["qp_min"], effective["qp_max"]
    return "it must be from {} to {}".format(*limits) + ("" if limits == (0, 51) else " (x264's qpmin and qpmax)")
