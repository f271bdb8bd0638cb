"""The camera's velocity over a stretch of frames, split into a trend and the jitter around it.

A velocity is `(pan, tilt, zoom, roll)` in picture diagonals per second, so that thresholds hold at any size and
rate. It is positive for a camera that turns right, turns down, zooms in or rolls clockwise.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mbclass._core import motion as native
from mbclass.model.picture import VideoInfo

Floats = NDArray[np.float64]

STILL_SPEED = 0.006
"""A slower camera looks still from one moment to the next. At 1280x720 this is 9 pixels a second."""
RADIUS = 0.35
"""Zoom and roll count as the speed they give a point this many diagonals from the centre."""

_LONGEST_REPEAT_SECONDS = 0.3
_TREND_SECONDS = 0.13
_DRIFT_SECONDS = 0.5
_STEADY_SECONDS = 0.35
_MOST_TAPS = 15


def diagonal(info: VideoInfo) -> float:
    """The length of the displayed picture's diagonal, in pixel heights."""
    return float(np.hypot(info.width * float(info.pixel_aspect), info.height))


def camera_steps(affines: Floats, info: VideoInfo, depth: bool = True) -> Floats:
    """How far the camera moved, in diagonals, for each row of global motion.

    With `depth`, a zoom may be stronger along one axis, as on the ground ahead of a travelling camera.
    """
    a, b, c, d, e, f = affines.T
    x, y, aspect = (info.width - 1) / 2, (info.height - 1) / 2, float(info.pixel_aspect)
    pan, tilt = (a * x + b * y + c - x) * aspect, d * x + e * y + f - y
    # The ground shears or stretches past a travelling camera. Only what both axes share is a zoom or a roll.
    scale = shared(a - 1, e - 1)
    if depth:
        scale = np.sign(scale) * np.sqrt(np.abs((a - 1) * (e - 1)))
    cosine, sine = 1 + scale, shared(d / aspect, -b * aspect)
    zoom, roll = -np.log(np.maximum(np.hypot(cosine, sine), 1e-3)), np.arctan2(sine, cosine)
    pixels = diagonal(info)
    return np.column_stack([pan / pixels, tilt / pixels, zoom * RADIUS, roll * RADIUS])


def shared(first: Floats, second: Floats) -> Floats:
    """The value nearest to zero between the two."""
    result: Floats = np.minimum(np.maximum(np.minimum(first, second), 0), np.maximum(first, second))
    return result


def lengths(vectors: Floats) -> Floats:
    result: Floats = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return result


def median(values: Floats) -> Floats:
    """The upper median along the first axis, at a fraction of `np.median`'s overhead."""
    ordered = values.copy()
    ordered.sort(axis=0)
    result: Floats = ordered[len(values) // 2]
    return result


def mirrored(values: Floats, before: int, after: int) -> Floats:
    """Padded with its own rows in reverse, at a fraction of `np.pad`'s overhead."""
    count = len(values)
    if max(before, after) <= count:
        return np.concatenate([values[:before][::-1], values, values[::-1][:after]])
    return np.concatenate([values, values[::-1]]).take(np.arange(-before, count + after), axis=0, mode="wrap")


def extended(values: Floats, before: int, after: int) -> Floats:
    """Padded with its first and last rows."""
    return values.take(np.arange(-before, len(values) + after), axis=0, mode="clip")


def running_median(values: Floats, reach: int) -> Floats:
    """The median over `reach` rows either side. It drops spikes, and leaves steps and ramps where they are."""
    stride = -(-reach // _MOST_TAPS)
    return native.running_median(values, reach // stride, stride)


def running_mean(values: Floats, reach: int) -> Floats:
    sums = mirrored(values, reach + 1, reach).cumsum(axis=0)
    result: Floats = (sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)
    return result


def least_spread(values: Floats, rows: int) -> Floats:
    """For each row, the smallest standard deviation of any window of `rows` rows that holds it."""
    rows = min(rows, len(values))
    sums = np.zeros((len(values) + 1, 5))
    sums[1:, :4], sums[1:, 4] = values, lengths(values) ** 2
    sums = sums.cumsum(axis=0)
    means = (sums[rows:] - sums[:-rows]) / rows
    variances = np.maximum(means[:, 4] - lengths(means[:, :4]) ** 2, 0)
    windows = variances.take(np.arange(len(values)) - np.arange(rows)[:, None], mode="clip")
    result: Floats = np.sqrt(windows.min(axis=0))
    return result


def fresh_frames(speeds: Floats, seconds: Floats, noise: float) -> NDArray[np.bool_]:
    """False for repeated frames: short stops with far faster motion on both sides, which is more than `noise`."""
    count = len(speeds)
    fresh = np.ones(count, dtype=bool)
    if speeds.min() >= min(speeds.max() / 4, 3 * STILL_SPEED):
        return fresh
    elapsed = np.concatenate([[0], seconds.cumsum()])
    limits = np.concatenate([[speeds[: np.searchsorted(elapsed, _LONGEST_REPEAT_SECONDS)].max()], speeds[:-1]]) / 4
    speed, time = speeds.tolist(), elapsed.tolist()
    for start in np.flatnonzero((speeds < np.minimum(limits, 3 * STILL_SPEED)) & (4 * limits >= noise)).tolist():
        end, slow = start + 1, float(limits[start])
        while end < count and speed[end] < slow and time[end] - time[start] <= _LONGEST_REPEAT_SECONDS:
            end += 1
        # A stop at either end has only one side to show that the camera kept moving.
        longest = _LONGEST_REPEAT_SECONDS if start > 0 and end < count else _LONGEST_REPEAT_SECONDS / 2
        limit = min(speed[end] / 4 if end < count else np.inf, 3 * STILL_SPEED)
        if time[end] - time[start] <= longest and max(speed[start:end]) < limit:
            fresh[start:end] = False
    return fresh


@dataclass(frozen=True, slots=True)
class Track:
    """One row for each frame that has a known motion and is not a repeat."""

    frames: NDArray[np.int64]
    period: float
    """The usual seconds from one row to the next."""
    velocity: Floats
    trend: Floats
    """The velocity without its spikes."""
    drift: Floats
    """The velocity without anything shorter than half a second."""
    jitter: Floats
    """How far the velocity usually is from the drift. It is near zero on a tripod, even where the motion changes."""
    irregular: Floats
    """The share of Class 2 macroblocks."""
    confidence: Floats

    @classmethod
    def of(
        cls,
        frames: NDArray[np.int64],
        seconds: Floats,
        steps: Floats,
        irregular: Floats,
        confidence: Floats,
        noise: float,
    ) -> Self:
        velocity = steps / seconds[:, None]
        fresh = fresh_frames(lengths(velocity), seconds, noise)
        velocity = velocity[fresh]
        period = float(seconds.sum()) / len(velocity)
        trend = running_median(velocity, _rows(_TREND_SECONDS, period))
        drift = running_median(velocity, _rows(_DRIFT_SECONDS, period))
        jitter = running_median(lengths(velocity - drift), _rows(_DRIFT_SECONDS, period))
        # Between two other moves the drift strays, and a short steady move would pass for jitter.
        jitter = np.minimum(jitter, 2.5 * least_spread(velocity, _rows(_STEADY_SECONDS, period) + 1))
        return cls(frames[fresh], period, velocity, trend, drift, jitter, irregular[fresh], confidence[fresh])

    def rows(self, seconds: float) -> int:
        """How many rows last about this long; at least one."""
        return _rows(seconds, self.period)


@lru_cache(maxsize=64)
def _rows(seconds: float, period: float) -> int:
    return max(1, round(min(seconds / period, 1000)))
