"""What the detectors find. Frames count from 0 in display order, and ranges are half-open."""

from dataclasses import dataclass
from typing import Literal

TransitionKind = Literal["cut", "dissolve", "fade", "other"]
Move = Literal["static", "pan-left", "pan-right", "tilt-up", "tilt-down", "zoom-in", "zoom-out", "roll", "shake"]

Affine = tuple[float, float, float, float, float, float]
"""`(a, b, c, d, e, f)` maps a pixel of frame t to frame t-1: `x' = ax + by + c`, `y' = dx + ey + f`."""


@dataclass(frozen=True, slots=True)
class Transition:
    """A shot change. `end` is the first clean frame of the new shot, so a cut has `start == end`."""

    kind: TransitionKind
    start: int
    end: int
    confidence: float | None = None


@dataclass(frozen=True, slots=True)
class Shot:
    """The clean frames between two transitions. Times are seconds from the first frame."""

    start: int
    end: int
    start_time: float
    end_time: float


@dataclass(frozen=True, slots=True)
class Discontinuity:
    """The frames over which the camera changes its motion."""

    start: int
    end: int


@dataclass(frozen=True, slots=True)
class CameraMove:
    """One smooth motion of the camera within a shot."""

    move: Move
    start: int
    end: int
    speed: float | None = None


@dataclass(frozen=True, slots=True)
class Marker:
    """Frames that an application of the user's has named."""

    name: str
    start: int
    end: int


Event = Transition | Discontinuity | CameraMove | Marker
