"""What the detectors find. Frames count from 0 in display order, and ranges are half-open."""

from dataclasses import KW_ONLY, InitVar, dataclass
from typing import TYPE_CHECKING, Literal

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
class ShotQuality:
    """What an encode made of a shot's clean frames, or of one of `split`'s clips. The last five are means of frames."""

    output: int
    """Which of the outputs, from 0."""
    height: int
    start: int
    end: int
    bytes: int
    encodes: float = 1
    """How many times a frame was coded."""
    crf: float | None = None
    vmaf: float | None = None
    psnr: float | None = None
    ssim: float | None = None


@dataclass(frozen=True, slots=True)
class Discontinuity:
    """The frames over which the camera changes its motion."""

    start: int
    end: int


MOVE_DETAILS = ("pan", "tilt", "zoom", "roll", "shake")

# Not fields, so that `==`, `asdict` and `astuple` give what programs that know only the first four expect.
if TYPE_CHECKING:
    _Detail = float | None
else:
    _Detail = InitVar[float | None]


@dataclass(frozen=True, repr=False)
class CameraMove:
    """One unbroken motion of the camera within a shot. Its parts and `shake` do not count in comparisons."""

    move: Move
    start: int
    end: int
    speed: float | None = None
    _: KW_ONLY
    pan: _Detail = None
    """Pixels a second, positive to the right."""
    tilt: _Detail = None
    """Pixels a second, positive downwards."""
    zoom: _Detail = None
    """Percent a second, positive inwards."""
    roll: _Detail = None
    """Degrees a second, positive clockwise."""
    shake: _Detail = None
    """How far the velocity usually strays from its course, in percent of the diagonal a second."""

    def __post_init__(self, *details: float | None) -> None:
        vars(self).update((name, value) for name, value in zip(MOVE_DETAILS, details, strict=True) if value is not None)

    def __repr__(self) -> str:
        return f"CameraMove({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


@dataclass(frozen=True, slots=True)
class Marker:
    """Frames that an application of the user's has named."""

    name: str
    start: int
    end: int


Event = Transition | Discontinuity | CameraMove | Marker
