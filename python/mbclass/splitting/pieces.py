"""Divides a long shot into pieces."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

_ROUNDING = 1e-5  # seconds
_NEAR = 0.25  # of a piece's length: how far a boundary may move to meet a change of camera move


def reach(times: Sequence[float], start: int, end: int, longest: float) -> int:
    """The furthest end, up to `end`, of a piece that begins at `start`. It has one frame at least."""
    return max(start + 1, bisect_right(times, times[start] + longest + _ROUNDING, start, end + 1) - 1)


def is_shorter(times: Sequence[float], start: int, end: int, seconds: float) -> bool:
    return times[end] - times[start] < seconds - _ROUNDING


def is_longer(times: Sequence[float], start: int, end: int, seconds: float) -> bool:
    return times[end] - times[start] > seconds + _ROUNDING


def fits_whole_frames(rate: Fraction, shortest: float, longest: float) -> bool:
    return max(1, math.floor((longest + _ROUNDING) * rate)) / rate >= shortest - _ROUNDING


def divide(
    times: Sequence[float], start: int, end: int, changes: Iterable[int], shortest: float, longest: float
) -> list[int]:
    """The ends of the fewest pieces of at most `longest` seconds, which are even unless one of `changes` is near.

    `times` includes the time at which frame `end` would start. If that would make a piece shorter than `shortest`,
    they have the full length instead, so that only the last one is.
    """
    for near in (list(changes), []):
        ends = _evenly(times, start, end, near, shortest, longest)
        if not any(is_shorter(times, *piece, shortest) for piece in pairwise([start, *ends])):
            return ends
    ends = [reach(times, start, end, longest)]
    while ends[-1] < end:
        ends.append(reach(times, ends[-1], end, longest))
    return ends


def _evenly(
    times: Sequence[float], start: int, end: int, changes: list[int], shortest: float, longest: float
) -> list[int]:
    # Going back in the longest steps gives the earliest frame at which each piece may end.
    earliest = [end]
    while (frame := earliest[-1]) > start:
        earliest.append(min(frame - 1, bisect_left(times, times[frame] - longest - _ROUNDING, start, frame)))
    ends = []
    for left in range(len(earliest) - 1, 1, -1):
        length = (times[end] - times[start]) / left
        ideal = times[start] + length
        allowed = range(max(earliest[left - 1], start + 1), min(reach(times, start, end, longest), end - left + 1) + 1)
        near = [
            change
            for change in changes
            if change in allowed
            and abs(times[change] - ideal) <= _NEAR * length
            and not is_shorter(times, start, change, shortest)
            and not is_shorter(times, change, end, shortest * (left - 1))
        ]
        start = min((abs(times[frame] - ideal), frame) for frame in near or allowed)[1]
        ends.append(start)
    return [*ends, end]
