"""Checks a controller's decisions, and turns them into what x264 takes."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbclass.control.controller import Decision
from mbclass.errors import UsageError
from mbclass.records.x264 import Plan
from mbclass.records.x264_config import Effective

MAX_OFFSET = 51
WIDEST_SEARCH = {"search_range": 1024, "subme": 11, "min_partition": 4}
"""The fields of `mbclass_search`, with the values that limit nothing."""
_MORE_THAN_ANY_FRAME = 2**40


def check_not_lossless(effective: Effective) -> None:
    if effective["mode"] == "qp" and effective["qp"] == 0:
        raise UsageError("a controller cannot change the QPs of a lossless encode (qp or crf 0)")


def to_plan(decision: object, index: int, grid: tuple[int, int], effective: Effective) -> Plan | None:
    if decision is None:
        return None
    where = f"the controller's decision for frame {index}"
    if not isinstance(decision, Decision):
        raise UsageError(f"{where} must be an mbclass.Decision or None, not {type(decision).__name__}")
    search = None
    if limits := search_limits(decision, grid, where):
        search = np.empty((*grid, len(WIDEST_SEARCH)), np.int16)
        for position, (name, widest) in enumerate(WIDEST_SEARCH.items()):
            search[..., position] = limits.get(name, widest)
    if decision.qp is None and decision.offsets is None and decision.max_bits is None:
        return Plan(search=search)
    check_not_lossless(effective)
    return Plan(*_qps(decision, grid, effective, where), search, _checked_max_bits(decision.max_bits, where))


def checked_crf(given: object, method: str, index: int) -> float:
    """Below 1 x264 is lossless, which is another profile."""
    where = f"the controller's {method} for the shot at frame {index}"
    if not 1 <= (crf := _one_number(given, "the CRF", where)) <= 51:
        raise UsageError(f"{where}: the CRF is {crf:g}; it must be from 1 to 51")
    return round(crf, 2)


def search_limits(decision: Decision, shape: tuple[int, ...], where: str) -> dict[str, NDArray[Any]]:
    """Those that are set, each as one number or an array of `shape`."""
    limits = {}
    for name, widest in WIDEST_SEARCH.items():
        if (given := getattr(decision, name)) is None:
            continue
        limits[name] = array = _numbers(given, name, {shape, ()}, where)
        if name == "min_partition":
            _require((array == 4) | (array == 8) | (array == 16), array, name, "4, 8 or 16", where)
        else:
            valid = (array >= 0) & (array <= np.int16(widest)) & (array == np.floor(array))
            _require(valid, array, name, f"a whole number from 0 to {widest}", where)
    return limits


def _qps(
    decision: Decision, grid: tuple[int, int], effective: Effective, where: str
) -> tuple[int | None, NDArray[np.int8] | None]:
    offsets = None
    if decision.offsets is not None:
        offsets = _numbers(decision.offsets, "the offsets", {grid}, where)
        valid = (offsets >= -MAX_OFFSET) & (offsets <= MAX_OFFSET)
        _require(valid, offsets, "the offset", f"from -{MAX_OFFSET} to {MAX_OFFSET}", where)
    if decision.qp is None:
        return None, _rounded(offsets) if offsets is not None and offsets.any() else None

    qp = _checked_qp(decision, effective, where)
    whole = math.floor(qp + 0.5)
    if offsets is None:
        return whole, None
    offsets = _rounded(offsets + (qp - whole))
    for extreme in (whole + int(offsets.min()), whole + int(offsets.max())):
        if not effective["qp_min"] <= extreme <= effective["qp_max"]:
            raise UsageError(f"{where}: QP {qp:g} and its offsets give a macroblock QP {extreme}; {_range(effective)}")
    return whole, offsets


def _checked_qp(decision: Decision, effective: Effective, where: str) -> float:
    if effective["vbv"] and decision.max_bits is None:
        raise UsageError(
            "a controller cannot set a frame's QP under VBV, unless it guards the buffer with max_bits; or use offsets"
        )
    if effective["second_pass"]:
        raise UsageError("a controller cannot set a frame's QP in a second pass, which has planned it; use offsets")
    qp = _one_number(decision.qp, "the QP", where)
    if not effective["qp_min"] <= qp <= effective["qp_max"]:
        raise UsageError(f"{where}: the QP is {qp:g}; {_range(effective)}")
    return qp


def _checked_max_bits(given: object, where: str) -> int | None:
    if given is None:
        return None
    bits = _one_number(given, "max_bits", where)
    if not bits >= 0:
        raise UsageError(f"{where}: max_bits is {bits:g}; it must be 0 or more")
    return int(min(bits, _MORE_THAN_ANY_FRAME))


def _one_number(given: object, name: str, where: str) -> float:
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if not isinstance(given, Real) or isinstance(given, bool):
        raise UsageError(f"{where}: {name} must be one number, not {type(given).__name__}")
    return float(given)


def _numbers(given: object, name: str, shapes: set[tuple[int, ...]], where: str) -> NDArray[Any]:
    wanted = f"have the shape {max(shapes)}" if any(shapes) else "be one number"
    try:
        array = np.asarray(given)
    except ValueError:
        raise UsageError(f"{where}: {name} must {wanted}, not rows of unequal length") from None
    if array.shape not in shapes:
        raise UsageError(f"{where}: {name} must {wanted}{' (rows, columns)' * any(shapes)}, not {array.shape}")
    if array.dtype.kind not in "iuf":
        raise UsageError(f"{where}: {name} must be real numbers, not {array.dtype}")
    return array


def _require(valid: NDArray[np.bool_], array: NDArray[Any], name: str, rule: str, where: str) -> None:
    if not valid.all():
        first = tuple(np.argwhere(~valid)[0])
        place = " in row {}, column {}".format(*first) if first else ""
        raise UsageError(f"{where}: {name}{place} is {array[first]}; it must be {rule}")


def _rounded(offsets: NDArray[Any]) -> NDArray[np.int8]:
    # Halves go up, as a frame's QP does, so that the sum rounds the same way however it is split.
    whole = np.floor(offsets + 0.5) if offsets.dtype.kind == "f" else offsets
    return np.ascontiguousarray(whole, np.int8)


def _range(effective: Effective) -> str:
    limits = effective["qp_min"], effective["qp_max"]
    return "it must be from {} to {}".format(*limits) + ("" if limits == (0, 51) else " (x264's qpmin and qpmax)")
