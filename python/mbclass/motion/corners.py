"""Finds where the camera's path turns sharply between two straight runs, as a scripted or digital move does.

Editors round a digital move to whole pixels, so its velocity stutters, which hides a change. Its path stays within a
pixel or so of a straight line, so the path is what is fitted.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mbclass.motion.velocity import Floats, Track, lengths

_RUN_SECONDS = (0.33, 0.67)  # a short run fits a brief move, and a long one shows a small turn
_FEWEST_ROWS = 6
_MOST_ROWS = 40
_LEAST_STEP = 0.025
_SHARE_OF_SPEED = 0.4
_PRECISION = 2e-5  # diagonals: no path is measured better
_CONTRAST = 115.0
_ROUGHNESS = (0.7, 3.0)  # a hand has about 1, and rounding 2.4 or more
_STUTTER = 2.0


class Corner(NamedTuple):
    row: int
    """The first at the new velocity."""
    stutters: bool


def find_corners(track: Track) -> list[Corner]:
    """In order."""
    if np.ptp(track.trend, axis=0).max() < _LEAST_STEP / 2:
        return []
    path = np.concatenate([np.zeros((1, 4)), track.velocity.cumsum(axis=0)])
    found: list[Corner] = []
    for seconds in _RUN_SECONDS:
        run = min(max(track.rows(seconds), _FEWEST_ROWS), _MOST_ROWS)
        for corner in _candidates(path, run, track.period):
            if all(abs(corner.row - other.row) >= 0.8 * run for other in found):
                found.append(corner)
    return sorted(found)


def _candidates(path: Floats, run: int, period: float) -> list[Corner]:
    """The rows at which two lines of `run` rows part by far more than the path strays from them, best first."""
    if len(path) <= 2 * run:
        return []
    windows = sliding_window_view(path, 2 * run + 1, axis=0)
    to_slopes, to_residuals = _fit(run)
    before, after = np.moveaxis(windows @ to_slopes, -1, 0)
    steps = np.abs(after - before)
    sizes, speeds = lengths(steps), np.maximum(lengths(before), lengths(after))
    rows = np.flatnonzero(sizes > np.maximum(_LEAST_STEP, _SHARE_OF_SPEED * speeds))
    if not len(rows):
        return []

    residuals, steps = windows[rows] @ to_residuals, steps[rows]
    scatter = lengths(residuals) + _PRECISION / period * np.sqrt(2 * run + 1)
    # A digital zoom stutters sideways far more than along its axis, so each main part is judged alone.
    contrast = (steps / scatter * (steps > sizes[rows, None] / 2)).max(axis=1) * run * np.sqrt(2 * run + 1)
    # A hand makes rough corners by chance, but strays smoothly from them.
    roughness = lengths(lengths(np.diff(residuals, 2))) / lengths(scatter)
    chosen = np.flatnonzero(contrast * np.clip(roughness, *_ROUGHNESS) ** 1.5 > _CONTRAST)
    ranked = chosen[np.argsort(-contrast[chosen], kind="stable")]
    return [Corner(int(rows[place]) + run, bool(roughness[place] > _STUTTER)) for place in ranked]


@lru_cache(maxsize=8)
def _fit(run: int) -> tuple[Floats, Floats]:
    """Least squares for two lines that meet in the middle of a window: what gives their slopes, and what is left."""
    time = np.arange(-run, run + 1)
    terms = np.column_stack([np.minimum(time, 0), np.maximum(time, 0), np.ones(len(time))])
    solver = np.linalg.pinv(terms)
    return solver[:2].T, np.eye(len(time)) - terms @ solver
