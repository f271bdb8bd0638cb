"""Joins the names of a track's rows with its changes of velocity, into the boundaries between pieces of moves."""

import math
from dataclasses import dataclass

from mbclass.motion.changes import Change, find_changes, find_jolts
from mbclass.motion.naming import SHAKE, STATIC, name_rows
from mbclass.motion.velocity import STILL_SPEED, Track

_SLACK_SECONDS = 0.1
_SHORTEST_MOVE_SECONDS = 0.25
_SIDE_SECONDS = 0.4


@dataclass(frozen=True, slots=True)
class Boundary:
    """Something that happens to the camera at a row."""

    row: int
    state: int | None
    """The state of the move that starts here; None if the old move goes on."""
    change: tuple[int, int] | None
    """The rows of the discontinuity; None if one move drifts into the next."""
    distinct: bool
    """The change stands out by itself, whatever the names either side."""
    sharp: bool = False
    """The path turns a corner here."""


def find_boundaries(track: Track, first: int, state: int | None) -> tuple[int, list[Boundary]]:
    """The state before row `first` (`state`, if that is given), and the boundaries from there on, in order."""
    named = name_rows(track, first, state)
    opening = named[0] if state is None else state
    states = [opening] * first + named
    # Changes only matter to a camera that moves or takes another name.
    changes = [] if opening in (STATIC, SHAKE) and len(set(states)) == 1 else find_changes(track)

    boundaries = [
        _renaming(track, changes, row, states[row - 1], states[row])
        for row in range(max(first, 1), len(states))
        if states[row] != states[row - 1]
    ]

    def is_clear(start: int, end: int) -> bool:
        """The rows neither touch another discontinuity nor cut a very short move."""
        shortest, slack = track.rows(_SHORTEST_MOVE_SECONDS), track.rows(_SLACK_SECONDS)
        spans = [other.change for other in boundaries if other.change]
        return (
            start >= first
            and all(abs(other.row - (start + end) // 2) >= shortest for other in boundaries)
            and all(end + slack <= low + 1 or high + slack <= start + 1 for low, high in spans)
        )

    for change in changes:
        current = states[change.steepest]
        if change.distinct and current not in (STATIC, SHAKE) and is_clear(change.start, change.end):
            boundaries.append(Boundary((change.start + change.end) // 2, current, (change.start, change.end), True))
    for start, end in find_jolts(track):
        if states[start] != SHAKE and is_clear(start, end):
            boundaries.append(Boundary(start, None, (start, end), True))
    return opening, sorted(boundaries, key=lambda boundary: boundary.row)


def _renaming(track: Track, changes: list[Change], row: int, old: int, new: int) -> Boundary:
    extent = _extent(track, changes, row, {old, new})
    within = (change for change in changes if extent and extent[0] <= change.start and change.end <= extent[1])
    return Boundary(row, new, extent, any(change.distinct for change in within))


def _extent(track: Track, changes: list[Change], row: int, states: set[int]) -> tuple[int, int] | None:
    """The rows over which the velocity changes, given that the name changes at `row`."""
    reach, slack = track.rows(_SIDE_SECONDS), track.rows(_SLACK_SECONDS)
    if SHAKE in states:
        calmer, rougher = sorted(track.jitter[[max(row - reach, 0), min(row + reach, len(track.jitter) - 1)]])
        dies_away = STATIC in states and rougher < 2 * calmer
        return None if dies_away else (row, row + 1)
    before, after = track.trend[max(row - reach, 0) : row].mean(axis=0), track.trend[row : row + reach].mean(axis=0)
    near = [change for change in changes if change.start - slack <= row < change.end + slack]
    nearest = min(near, key=lambda change: max(change.start - row, row + 1 - change.end), default=None)
    if nearest is None or not nearest.distinct:
        if math.dist(before, after) < max(STILL_SPEED / 2, math.hypot(*before) / 4, math.hypot(*after) / 4):
            return None
        if nearest is None:
            return row, row + 1
    return min(nearest.start, row), max(nearest.end, row + 1)
