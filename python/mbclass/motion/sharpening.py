"""Corrects the boundaries that the velocity gave by what the camera's path shows."""

import math
from dataclasses import replace

from mbclass.motion.changes import plateaus
from mbclass.motion.corners import Corner, find_corners
from mbclass.motion.joining import is_trusted
from mbclass.motion.segments import Boundary
from mbclass.motion.velocity import Track

_CLOSE_SECONDS = 0.15
_CLOSE_SHARE = 0.6
_SAME_CHANGE_SECONDS = 0.25


def sharpened(track: Track, first: int, state: int, boundaries: list[Boundary]) -> list[Boundary]:
    """With a boundary at each corner from row `first` on, and without false steps. `state` is that before `first`."""
    boundaries = [replace(one, change=None, distinct=False) if _is_false(track, one) else one for one in boundaries]
    for corner in find_corners(track):
        if corner.row >= first:
            boundaries = _with_corner(track, corner, state, boundaries)
    return boundaries


def _is_false(track: Track, boundary: Boundary) -> bool:
    """The usual velocities either side differ, but the means close by do not.

    That happens just beside a real change, and where a stuttering move goes from one rounding to the other.
    """
    if boundary.change is None or not boundary.distinct or (sides := plateaus(track, *boundary.change)) is None:
        return False
    (start, end), reach = boundary.change, track.rows(_CLOSE_SECONDS)
    before, after = track.velocity[max(start - reach, 0) : start], track.velocity[end - 1 : end - 1 + reach]
    return math.dist(before.mean(axis=0), after.mean(axis=0)) < _CLOSE_SHARE * sides.step


def _with_corner(track: Track, corner: Corner, state: int, boundaries: list[Boundary]) -> list[Boundary]:
    """The corner takes the place of the boundaries that stand for the same change."""
    row, reach = corner.row, track.rows(_SAME_CHANGE_SECONDS)
    sharp = Boundary(row, state, (row, row + 1), distinct=True, sharp=True)
    if not is_trusted(track, sharp):
        return boundaries
    others = []
    for one in boundaries:
        start, end = one.change or (one.row, one.row + 1)
        same = abs(one.row - row) < reach or start <= row < end
        if one.state is not None and (same or one.row < row):
            sharp = replace(sharp, state=one.state)
        if not same:
            others.append(one)
        elif not corner.stutters and abs(start + end - 1 - 2 * row) <= 3:
            # The corner of an eased change lies in its middle, and only the velocity shows its ends.
            sharp = replace(sharp, change=(min(start, row), max(end, row + 1)))
    return sorted([*others, sharp], key=lambda one: one.row)
