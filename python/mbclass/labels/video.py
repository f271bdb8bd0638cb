"""The facts that a labels file keeps about its video."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, slots=True, repr=False)
class Video:
    """The video as it was analysed: upright, and after any cropping."""

    width: int
    height: int
    frames: int
    fps: Fraction | None = None
    """Frames per second; the average where the rate varies."""
    duration: float | None = None
    """When the last frame ends, in seconds from the first."""
    pixel_aspect: Fraction = Fraction(1)
    path: str | None = None

    def __repr__(self) -> str:
        name = "" if self.path is None else f"{self.path!r}, "
        rate = "" if self.fps is None else f" at {float(self.fps):.5g} fps"
        return f"<Video {name}{self.width}x{self.height}, {self.frames} frames{rate}>"
