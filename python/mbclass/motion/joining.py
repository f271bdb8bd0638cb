"""Decides which pieces of a shot a viewer would take for one move."""

import math
from collections.abc import Sequence

from mbclass.motion.changes import plateaus
from mbclass.motion.naming import SHAKE, STATIC
from mbclass.motion.segments import Boundary
from mbclass.motion.stretch import Stretch
from mbclass.motion.velocity import STILL_SPEED, Track, median

_LONGEST_ABRUPT_SECONDS = 0.45
_SUDDEN_SECONDS = 0.15
_SUDDEN_CONTRAST = 12.0
_EASED_CONTRAST = 20.0
_JITTER_CONTRAST = 5.0
_SIDE_SECONDS = 0.4
_TRUSTED_CONFIDENCE = 0.4
_TRUSTED_AT_A_CORNER = 0.3
_DIP = 0.35  # of the confidence either side

_BRIEF_SECONDS = 0.8
_SLIVER_SECONDS = 0.25
_LONG_REST_SECONDS = 5.0
_BURST = 2.0  # times its neighbour's speed: a brief piece that is faster counts
_VISIBLE_TRAVEL = 0.02
_SAME_HEADING = 0.3  # a cosine
_CREEP = 0.12  # of its neighbour's speed: a faster drift the same way is part of that move
_SHAKIER = 2.0


def is_trusted(track: Track, boundary: Boundary) -> bool:
    """A doubtful estimate jumps from one depth or object to another, which looks like a change of the camera."""
    reach, row = track.rows(_SIDE_SECONDS), boundary.row
    sides = track.confidence[max(row - reach, 0) : max(row, 1)], track.confidence[row : row + reach]
    usual = min(float(median(side)) for side in sides)
    start, end = boundary.change or (row, row + 1)
    least = _TRUSTED_AT_A_CORNER if boundary.sharp else _TRUSTED_CONFIDENCE
    return usual >= least and bool(track.confidence[start:end].min() > _DIP * usual)


def is_abrupt(track: Track, boundary: Boundary) -> bool:
    """A quick step between two steady velocities, or a steady camera that starts or stops shaking."""
    if boundary.sharp or boundary.change is None:
        return boundary.sharp
    start, end = boundary.change
    if end - start > track.rows(_LONGEST_ABRUPT_SECONDS) + 1 or not is_trusted(track, boundary):
        return False
    reach = track.rows(_SIDE_SECONDS)
    if reach <= start <= len(track.jitter) - reach:
        before, after = track.jitter[start - reach : start], track.jitter[start : start + reach]
        calmer, rougher = sorted([float(median(before)), float(median(after))])
        if rougher > max(2 * STILL_SPEED, _JITTER_CONTRAST * calmer):
            return True
    sides = plateaus(track, start, end)
    contrast = _SUDDEN_CONTRAST if end - start <= track.rows(_SUDDEN_SECONDS) else _EASED_CONTRAST
    return sides is not None and sides.step > contrast * sides.wander


def breaks_among(pieces: Sequence[Stretch], abrupt: Sequence[bool]) -> list[int]:
    """Which of the boundaries between the pieces end a move. The most alike are joined first."""
    pieces, places = list(pieces), list(range(len(abrupt)))

    def cost(left: int) -> float:
        first, second = pieces[left : left + 2]
        if abrupt[places[left]] or _differ(first, second):
            return math.inf
        return math.dist(first.velocity, second.velocity) ** 2 / (1 / first.seconds + 1 / second.seconds)

    costs = [cost(left) for left in places]
    while costs and (least := min(costs)) < math.inf:
        left = costs.index(least)
        pieces[left : left + 2] = [pieces[left] + pieces[left + 1]]
        del places[left], costs[left]
        for beside in range(max(left - 1, 0), min(left + 1, len(costs))):
            costs[beside] = cost(beside)
    return places


def _differ(first: Stretch, second: Stretch) -> bool:
    """Whether the two are different kinds of move, and each is enough to be one."""
    if _is_minor(first, second) or _is_minor(second, first):
        return False
    (one, low), (other, high) = sorted(((piece.state(), piece) for piece in (first, second)), key=lambda pair: pair[0])
    if one == other:
        return False
    if (one, other) == (STATIC, SHAKE):
        return high.jitter > _SHAKIER * low.jitter
    along = sum(a * b for a, b in zip(low.velocity, high.velocity, strict=True)) / math.hypot(*high.velocity)
    # A hand's wandering goes somewhere for a moment, but not far.
    wandering = _VISIBLE_TRAVEL + low.jitter + high.jitter
    if one in (STATIC, SHAKE):
        visible = math.hypot(*high.travel) > wandering
        # Only the start of a slow move is in view when it is judged, and a long rest must not swallow it.
        rested = low.seconds > _LONG_REST_SECONDS and low.jitter < STILL_SPEED / 3
        visible = visible or (rested and high.seconds > 2 * _BRIEF_SECONDS)
        return visible and along < _CREEP * math.hypot(*high.velocity)
    return along < _SAME_HEADING * math.hypot(*low.velocity) and min(low.path, high.path) > wandering


def _is_minor(piece: Stretch, neighbour: Stretch) -> bool:
    """Brief, and no burst: the run-up to a move, a pause or a wobble. A sliver is too short even for a burst."""
    brief = piece.seconds < min(_BRIEF_SECONDS, neighbour.seconds)
    burst = piece.path / piece.seconds >= _BURST * neighbour.path / neighbour.seconds
    return brief and (piece.seconds < _SLIVER_SECONDS or not burst)
