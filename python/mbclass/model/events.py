"""What the detectors find. Frames count from 0 in display order, and ranges are half-open."""

from dataclasses import dataclass, field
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
    """One unbroken motion of the camera within a shot.

    Its parts and `shake` only describe it further, so they do not count in comparisons.
    """

    move: Move
    start: int
    end: int
    speed: float | None = None
    pan: float | None = field(default=None, compare=False, kw_only=True)
    """Pixels a second, positive to the right."""
    tilt: float | None = field(default=None, compare=False, kw_only=True)
    """Pixels a second, positive downwards."""
    zoom: float | None = field(default=None, compare=False, kw_only=True)
    """Percent a second, positive inwards."""
    roll: float | None = field(default=None, compare=False, kw_only=True)
    """Degrees a second, positive clockwise."""
    shake: float | None = field(default=None, compare=False, kw_only=True)
    """How far the velocity usually strays from its course, in percent of the diagonal a second."""


MOVE_DETAILS = ("pan", "tilt", "zoom", "roll", "shake")


@dataclass(frozen=True, slots=True)
class Marker:
    """Frames that an application of the user's has named."""

    name: str
    start: int
    end: int


Event = Transition | Discontinuity | CameraMove | Marker
