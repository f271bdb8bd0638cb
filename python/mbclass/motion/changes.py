"""Finds the rows of a track over which the camera goes from one velocity to another."""

import math
from dataclasses import dataclass

import numpy as np

from mbclass.motion.velocity import STILL_SPEED, Floats, Track, lengths, median

_COMPARE_SECONDS = 0.25
_PLATEAU_SECONDS = 0.5
_LONGEST_RAMP_SECONDS = 1.0  # either side of its steepest row
_PAUSE_SECONDS = 0.07
_SUDDEN_SECONDS = 0.15
_SHARE_OF_SPEED = 0.45
_SHARE_OF_SPEED_IF_SUDDEN = 0.22
_CONTRAST = 9.0
_CONTRAST_WITH_CLASS_2 = 6.0
_CLASS_2_RISE = 0.1
_SURGE_SPEED = 0.4
_SURGE_SHARE = 0.65


@dataclass(frozen=True, slots=True)
class Change:
    """Row `start` is the first off the old velocity, and row `end - 1` the first at the new one."""

    start: int
    steepest: int
    end: int
    distinct: bool
    """It stands out enough to end a move even if the name stays the same."""


def find_changes(track: Track) -> list[Change]:
    """Every ramp or step in the trend, in order and without overlap."""
    reach, count = track.rows(_COMPARE_SECONDS), len(track.trend)
    sums = np.cumsum(np.pad(track.trend, [(reach + 1, reach), (0, 0)], mode="edge"), axis=0)
    differences = (sums[2 * reach :][:count] - 2 * sums[reach:][:count] + sums[:count]) / reach
    sizes = lengths(differences)
    rising = np.diff(sizes, prepend=np.inf, append=np.inf) > 0
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:] & (sizes > STILL_SPEED / 3))

    increments = np.diff(track.trend, axis=0, prepend=track.trend[:1])
    taken = np.zeros(count, dtype=bool)
    changes = []
    for peak in peaks[np.argsort(-sizes[peaks], kind="stable")].tolist():
        if taken[peak]:
            continue
        start, steepest, end = _ramp(increments @ differences[peak], peak, track)
        if start > 0 and not taken[start:end].any():
            taken[start:end] = True
            confirmed = _class_2_rises(track, start, end)
            distinct = _parts_plateaus(track, start, end, confirmed) or (confirmed and _is_surge(track, start, end))
            changes.append(Change(start, steepest, end, distinct))
    return sorted(changes, key=lambda change: change.start)


def _ramp(slopes: Floats, near: int, track: Track) -> tuple[int, int, int]:
    """Walks outwards from the steepest row close to `near` for as long as the velocity keeps changing."""
    first = max(near - track.rows(_COMPARE_SECONDS), 0)
    steepest = first + int(slopes[first : near + track.rows(_COMPARE_SECONDS) + 1].argmax())
    limit, least = track.rows(_LONGEST_RAMP_SECONDS), 0.12 * slopes[steepest]
    pause = track.rows(_PAUSE_SECONDS)
    earlier = _rise(slopes[max(steepest - limit, 1) : steepest][::-1].tolist(), least, pause)
    later = _rise(slopes[steepest + 1 : steepest + limit].tolist(), least, pause)
    return steepest - earlier, steepest, steepest + 1 + later


def _rise(slopes: list[float], least: float, pause: int) -> int:
    """How many of the slopes keep up `least`. A slow ramp in compressed video is a staircase, so it may pause."""
    length, surplus = 0, 0.0
    for count, slope in enumerate(slopes, 1):
        surplus += slope - least
        if surplus > 0:
            length, surplus = count, 0.0
        elif count - length > pause:
            break
    return length


def _class_2_rises(track: Track, start: int, end: int) -> bool:
    usual = median(track.irregular[max(start - track.rows(_PLATEAU_SECONDS), 0) : start])
    return bool(track.irregular[start:end].max() > usual + _CLASS_2_RISE)


def _is_surge(track: Track, start: int, end: int) -> bool:
    """A large change that lasts. A camera that follows sport never holds one velocity for long."""
    old, new, reach = track.trend[start - 1], track.trend[end - 1], track.rows(_SUDDEN_SECONDS)
    size = math.dist(old, new)
    lasting = math.dist(track.drift[max(start - reach, 0)], track.drift[min(end + reach, len(track.drift) - 1)])
    large = size > max(_SURGE_SPEED, _SURGE_SHARE * math.hypot(*old), _SURGE_SHARE * math.hypot(*new))
    return large and lasting > size / 3


def _parts_plateaus(track: Track, start: int, end: int, confirmed: bool) -> bool:
    """Compares the velocities either side with how much they wander. A rise in Class 2 lowers the bar."""
    reach = track.rows(_PLATEAU_SECONDS)
    before, after = track.velocity[max(start - reach, 0) : start], track.velocity[end - 1 : end - 1 + reach]
    if min(len(before), len(after)) < max(reach // 2, 2):
        return False
    old, new = median(before), median(after)
    wander = float(median(lengths(before - old)) + median(lengths(after - new))) / 2
    sudden = end - start <= track.rows(_SUDDEN_SECONDS) * (2 if confirmed else 1)
    share = _SHARE_OF_SPEED_IF_SUDDEN if sudden else _SHARE_OF_SPEED
    contrast = _CONTRAST_WITH_CLASS_2 if confirmed else _CONTRAST
    return math.dist(old, new) > max(STILL_SPEED, share * math.hypot(*old), share * math.hypot(*new), contrast * wander)


def find_jolts(track: Track) -> list[tuple[int, int]]:
    """Ranges of rows where a steady camera is knocked, too briefly to change the trend.

    Class 2 must rise too, which tells a knock from a bad estimate.
    """
    kicks = track.velocity - track.trend
    speeds = lengths(track.trend)
    # A dropped frame or an uneven timestamp only scales the velocity, so the part along it does not count.
    along = np.einsum("ij,ij->i", kicks, track.trend) / np.maximum(speeds, STILL_SPEED) ** 2
    across = lengths(kicks - track.trend * np.clip(along, -1, 10)[:, None])
    jolts: list[tuple[int, int]] = []
    for row in np.flatnonzero(across > np.maximum(3 * STILL_SPEED, np.maximum(speeds / 2, 8 * track.jitter))).tolist():
        if jolts and row - jolts[-1][1] < track.rows(_COMPARE_SECONDS):
            jolts[-1] = (jolts[-1][0], row + 1)
        elif row and _class_2_rises(track, row, row + 1):
            jolts.append((row, row + 1))
    return jolts
