"""The facts that a labels file keeps about its video."""

import re
from dataclasses import dataclass
from fractions import Fraction

from mbclass.files.jsonfile import Node

_RATIO = re.compile(r"[0-9]{1,18}(/0*[1-9][0-9]{0,17}|\.[0-9]{1,18})?")
_LARGEST_RATIO = 10**6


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


def parse_video(node: Node) -> Video:
    return Video(
        width=node["width"].integer(1),
        height=node["height"].integer(1),
        frames=node["frames"].integer(),
        fps=node.get("fps").unless_null(_ratio),
        duration=node.get("duration").unless_null(Node.number),
        pixel_aspect=node.get("pixel_aspect").unless_null(_ratio) or Fraction(1),
        path=node.get("path").unless_null(Node.text),
    )


def _ratio(node: Node) -> Fraction:
    written = str(node.value)
    if not _RATIO.fullmatch(written) or not 1 / _LARGEST_RATIO <= Fraction(written) <= _LARGEST_RATIO:
        node.reject('a positive number or a ratio such as "30000/1001"')
    return Fraction(written)
