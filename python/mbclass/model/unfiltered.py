"""What exports need to point into a source whose labels are of the filtered video."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, slots=True)
class Unfiltered:
    """What a video was before its filters. Each field means what it does in the labels' `Video`."""

    width: int
    height: int
    pixel_aspect: Fraction = Fraction(1)
    fps: Fraction | None = None
    nominal_fps: Fraction | None = None
    timecode: str | None = None
    retimed: bool = False
    """The filters moved frames in time, as for slow motion."""
