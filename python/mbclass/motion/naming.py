"""Names what the camera does in each frame, switching names as seldom as the evidence allows."""

import numpy as np

from mbclass._core.motion import cheapest_states
from mbclass.model.events import Move
from mbclass.motion.velocity import STILL_SPEED, Floats, Track, lengths, median, running_mean, running_median, shared

MOVES: tuple[Move, ...] = (
    *("static", "shake"),
    *("pan-right", "tilt-down", "zoom-in", "roll"),
    *("pan-left", "tilt-up", "zoom-out", "roll"),
)
"""The states. The last eight are the axes of a velocity, forwards and then backwards."""
STATIC, SHAKE = 0, 1

_SHAKE_SPEED = 0.02
_SWITCH_SECONDS = 0.07
_SHAKY_SWITCH_SECONDS = 0.3
_EDGE_SECONDS = 0.4
_TREMOR_SECONDS = 0.5
_QUICK_SECONDS = 0.2


def name_rows(track: Track, first: int, state: int | None) -> list[int]:
    """The cheapest sequence of states for the rows from `first`, which follow a row in `state`."""
    states = cheapest_states(_misfits(track)[first:], state)
    if SHAKE not in states:
        return states
    return _with_sharp_shakes(states, track.velocity[first:], track.rows(_EDGE_SECONDS))


def _with_sharp_shakes(states: list[int], velocity: Floats, reach: int) -> list[int]:
    """Moves each end of a shake to where the steady velocity beside it stops, since jitter is known only roughly."""
    edges = [0, *(row for row in range(1, len(states)) if states[row] != states[row - 1]), len(states)]
    sharp = states.copy()
    for low, row, high in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = states[row - 1], states[row]
        if SHAKE not in (before, after):
            continue
        start, end = max(row - reach, (low + row) // 2), min(row + reach, (row + high) // 2)
        if start == row or end == row:
            continue
        steady = slice(row, end) if before == SHAKE else slice(start, row)
        distances = np.log(lengths(velocity[start:end] - median(velocity[steady])) + STILL_SPEED / 4)
        split = start + 1 + _best_split(distances if after == SHAKE else -distances)
        sharp[start:end] = [before] * (split - start) + [after] * (end - split)
    return sharp


def _best_split(values: Floats) -> int:
    """The last index before the rise, for the least-squares step upwards through `values`."""
    counts = np.arange(1, len(values))
    shortfall = np.cumsum(values.mean() - values)[:-1]
    return int(np.argmax(shortfall / np.sqrt(counts * counts[::-1])))


def _tremor(track: Track, smoothed: Floats) -> Floats:
    """The jitter, as far as it is quick and goes to and fro. A whip pan or a wandering pan has little."""
    reach = track.rows(_TREMOR_SECONDS)
    means = running_mean(np.column_stack([track.velocity, lengths(track.velocity)]), reach)
    backtracking = means[:, 4] - lengths(means[:, :4])
    quick = lengths(track.velocity - smoothed)
    limit = np.minimum(2 * np.maximum(backtracking, 0), 1.4 * running_median(quick, reach))
    tremor: Floats = np.minimum(track.jitter, limit)
    return tremor


def _misfits(track: Track) -> Floats:
    """The evidence against each state in each row. Switching between states costs 1."""
    smoothed = running_mean(track.velocity, track.rows(_QUICK_SECONDS))
    tremor = _tremor(track, smoothed)
    # In a short shake the drift leans towards the moves on either side, and the local mean does not.
    drift = shared(track.drift, smoothed)
    # A swing away from the drift counts only as far as it stands out from the tremor.
    swing = track.trend - drift
    standing_out = np.maximum(1 - (2.5 * tremor / np.maximum(lengths(swing), 1e-12)) ** 2, 0)
    intended = drift + swing * standing_out[:, None]

    still = np.maximum(STILL_SPEED, 1.5 * np.minimum(tremor, _SHAKE_SPEED))
    shake = 1.5 * tremor * np.minimum(tremor / _SHAKE_SPEED, 1)  # overtakes `still` at the threshold
    scores = np.column_stack([still, shake, np.maximum(intended, 0), np.maximum(-intended, 0)])
    best = scores.max(axis=1)
    shakiness = np.minimum((2.5 * track.jitter / best) ** 2, 1)
    switch_seconds = _SWITCH_SECONDS + shakiness * (_SHAKY_SWITCH_SECONDS - _SWITCH_SECONDS)
    # However slow the frame rate, one row is not a move.
    misfits: Floats = (1 - scores / best[:, None]) * np.minimum(track.period / switch_seconds, 1.5)[:, None]
    return misfits
