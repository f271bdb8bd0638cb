"""Finds the rows of a track over which the camera goes from one velocity to another."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mbclass.motion.velocity import STILL_SPEED, Floats, Track, extended, lengths, median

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


class Plateaus(NamedTuple):
    """The usual velocities before and after a change."""

    step: float
    speed: float
    """Of the faster."""
    wander: float


def find_changes(track: Track) -> list[Change]:
    """Every ramp or step in the trend, in order and without overlap."""
    reach, count = track.rows(_COMPARE_SECONDS), len(track.trend)
    sums = extended(track.trend, reach + 1, reach).cumsum(axis=0)
    differences = (sums[2 * reach :][:count] - 2 * sums[reach:][:count] + sums[:count]) / reach
    sizes = lengths(differences)
    rising = np.concatenate([[False], sizes[1:] > sizes[:-1], [True]])
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:] & (sizes > STILL_SPEED / 3))
    if not len(peaks):
        return []

    increments = track.trend - extended(track.trend, 1, -1)
    taken = np.zeros(count, dtype=bool)
    changes = []
    for peak in peaks[np.argsort(-sizes[peaks], kind="stable")].tolist():
        if taken[peak]:
            continue
        start, steepest, end = _ramp(increments @ differences[peak], peak, track)
        if start > 0 and not taken[start:end].any():
            taken[start:end] = True
            changes.append(Change(start, steepest, end, _is_distinct(track, start, end)))
    return sorted(changes, key=lambda change: change.start)


def _is_distinct(track: Track, start: int, end: int) -> bool:
    sides = plateaus(track, start, end)
    # Most changes fail even the lower bars, and need no look at Class 2.
    if not (surge := _is_surge(track, start, end)) and not _parts(sides, sudden=True, confirmed=True):
        return False
    confirmed = _class_2_rises(track, start, end)
    sudden = end - start <= track.rows(_SUDDEN_SECONDS) * (2 if confirmed else 1)
    return (confirmed and surge) or _parts(sides, sudden, confirmed)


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
    old, new = track.trend[start - 1].tolist(), track.trend[end - 1].tolist()
    size, reach = math.dist(old, new), track.rows(_SUDDEN_SECONDS)
    if size <= max(_SURGE_SPEED, _SURGE_SHARE * math.hypot(*old), _SURGE_SHARE * math.hypot(*new)):
        return False
    lasting = math.dist(track.drift[max(start - reach, 0)], track.drift[min(end + reach, len(track.drift) - 1)])
    return lasting > size / 3


def plateaus(track: Track, start: int, end: int) -> Plateaus | None:
    """Either side of these rows; None if a side is too short to tell, or the two are much the same."""
    reach = track.rows(_PLATEAU_SECONDS)
    before, after = track.velocity[max(start - reach, 0) : start], track.velocity[end - 1 : end - 1 + reach]
    if min(len(before), len(after)) < max(reach // 2, 2):
        return None
    old, new = median(before), median(after)
    step, speed = math.dist(old.tolist(), new.tolist()), max(math.hypot(*old.tolist()), math.hypot(*new.tolist()))
    if step <= max(STILL_SPEED, _SHARE_OF_SPEED_IF_SUDDEN * speed):
        return None
    return Plateaus(step, speed, float(median(lengths(before - old)) + median(lengths(after - new))) / 2)


def _parts(sides: Plateaus | None, sudden: bool, confirmed: bool) -> bool:
    """Compares the velocities either side with how much they wander. A rise in Class 2 lowers the bar."""
    share = _SHARE_OF_SPEED_IF_SUDDEN if sudden else _SHARE_OF_SPEED
    contrast = _CONTRAST_WITH_CLASS_2 if confirmed else _CONTRAST
    return sides is not None and sides.step > max(share * sides.speed, contrast * sides.wander)


def find_jolts(track: Track) -> list[tuple[int, int]]:
    """Ranges of rows where a steady camera is knocked, too briefly to change the trend.

    Class 2 must rise too, which tells a knock from a bad estimate.
    """
    kicks = track.velocity - track.trend
    # No jolt is larger than its kick.
    if not (lengths(kicks) > 0.99 * np.maximum(3 * STILL_SPEED, 8 * track.jitter)).any():
        return []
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
