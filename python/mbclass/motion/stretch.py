"""What the camera does over a stretch of frames as a whole, and what that is called."""

import math
from dataclasses import dataclass
from operator import add
from typing import Self

import numpy as np

from mbclass.model.events import MOVE_DETAILS
from mbclass.model.picture import VideoInfo
from mbclass.motion.naming import SHAKE, STATIC
from mbclass.motion.velocity import RADIUS, Floats, diagonal, lengths

Parts = tuple[float, ...]
"""Pan, tilt, zoom and roll, in diagonals."""

# Depth hides much of a travel forward from a flat fit, and a roll is seldom what a move is about.
_PROMINENCE = (1.0, 1.0, 1.5, 0.7)
_SLOWEST = 0.0022
_SHORTEST_TRAVEL = 0.008
_PLAIN_SPEED = 0.02  # is seen however briefly it lasts
_DRIFT_PER_JITTER = (0.8, 0.8, 0.25, 0.8)  # a hand that trembles also drifts, but hardly along the lens's axis
_LARGEST_DRIFT = 0.015
_PERSISTENCE = 0.5
_BACKTRACKING = 0.5
_SHAKY = 0.02


@dataclass(frozen=True, slots=True)
class Stretch:
    """Sums over frames, so a move of any length takes no more room."""

    seconds: float = 0.0
    path: float = 0.0
    travel: Parts = (0.0,) * 4
    paths: Parts = (0.0,) * 4
    """Along each axis, both ways."""
    persistence: Parts = (0.0,) * 4
    """Along each axis, the seconds spent going forwards less those spent going backwards."""
    jitter_path: float = 0.0

    @staticmethod
    def terms(steps: Floats, seconds: Floats, drift: Floats, jitter: Floats) -> Floats:
        """A row for each frame, for `of` to add up."""
        going = np.minimum(np.maximum(drift * (2 / _SLOWEST), -1), 1) * seconds[:, None]
        return np.column_stack([seconds, lengths(steps), steps, np.abs(steps), going, jitter * seconds])

    @classmethod
    def of(cls, terms: Floats) -> Self:
        return cls._from(terms.sum(axis=0).tolist())

    @classmethod
    def _from(cls, sums: list[float]) -> Self:
        return cls(sums[0], sums[1], tuple(sums[2:6]), tuple(sums[6:10]), tuple(sums[10:14]), sums[14])

    def _sums(self) -> Parts:
        return self.seconds, self.path, *self.travel, *self.paths, *self.persistence, self.jitter_path

    def __add__(self, other: "Stretch") -> Self:
        return self._from(list(map(add, self._sums(), other._sums())))

    @property
    def velocity(self) -> Parts:
        return tuple(part / self.seconds for part in self.travel)

    @property
    def jitter(self) -> float:
        return self.jitter_path / self.seconds

    def state(self) -> int:
        """The largest part that goes somewhere: further than its own to and fro could have carried it."""
        best, state = 0.0, SHAKE if self.jitter > _SHAKY else STATIC
        shortest = min(_SHORTEST_TRAVEL, _PLAIN_SPEED * self.seconds)
        for axis, (travel, path) in enumerate(zip(self.travel, self.paths, strict=True)):
            size = abs(travel) * _PROMINENCE[axis]
            slowest = _SLOWEST + min(_DRIFT_PER_JITTER[axis] * self.jitter, _LARGEST_DRIFT)
            chance = _BACKTRACKING * (path - abs(travel)) / math.sqrt(self.seconds) * _PROMINENCE[axis]
            # A few frames that follow a subject add up to as much as a slow move, but do not keep it up.
            kept_up = self.persistence[axis] * math.copysign(1, travel) > _PERSISTENCE * self.seconds
            if size > max(best, (slowest if kept_up else _PLAIN_SPEED) * self.seconds, shortest + chance):
                best, state = size, 2 + axis + (4 if travel < 0 else 0)
        return state

    def speed(self, state: int, info: VideoInfo) -> float:
        """That of a `CameraMove` in this state."""
        if state == STATIC:
            distance = math.hypot(*self.travel) * diagonal(info)
        elif state == SHAKE:
            distance = self.path * diagonal(info)
        else:
            axis = (state - 2) % 4
            distance = abs(self.travel[axis]) * _units(info)[axis]
        return round(distance / self.seconds, 2)

    def details(self, info: VideoInfo) -> dict[str, float]:
        """The optional fields of a `CameraMove`."""
        parts = (travel * unit / self.seconds for travel, unit in zip(self.travel, _units(info), strict=True))
        # Adding zero drops the sign of -0.0.
        values = (round(value, 2) + 0.0 for value in (*parts, 100 * self.jitter))
        return dict(zip(MOVE_DETAILS, values, strict=True))


def _units(info: VideoInfo) -> Parts:
    """From diagonals to pixels, pixels, percent and degrees."""
    pixels = diagonal(info)
    return pixels / float(info.pixel_aspect), pixels, 100 / RADIUS, math.degrees(1) / RADIUS
