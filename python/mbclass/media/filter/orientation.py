"""Which way up a frame is displayed, and which of its fields comes first."""

import math
import struct
from dataclasses import dataclass
from typing import Any, Literal, Self

import av
from numpy.typing import NDArray

from mbclass.media.demux.margins import Margins
from mbclass.media.filter.chain import FilterChain, Step
from mbclass.media.filter.convert import plane_view

_TRANSPOSITIONS = {
    (False, False): "cclock_flip",
    (True, False): "clock",
    (False, True): "cclock",
    (True, True): "clock_flip",
}


@dataclass(frozen=True, slots=True)
class Orientation:
    """Transposing and then flipping, as set here, turns a stored picture into the displayed one."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False
    ignored_degrees: int = 0
    """How far the stated rotation is from the quarter turn that stands in for it."""

    @classmethod
    def of(cls, frame: av.VideoFrame) -> Self:
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))  # x' = ax + cy, y' = bx + dy
        rest = round(math.degrees(math.atan2(min(abs(a), abs(b)), max(abs(a), abs(b)))))
        return cls(True, c < 0, b < 0, rest) if abs(b) > abs(a) else cls(False, a < 0, d < 0, rest)

    def displayed(self, stored: NDArray[Any]) -> NDArray[Any]:
        """A view of an array that spans the stored picture."""
        return (stored.T if self.transpose else stored)[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]

    def displayed_margins(self, stored: Margins) -> Margins:
        left, top, right, bottom = (stored.top, stored.left, stored.bottom, stored.right) if self.transpose else stored
        left, right = (right, left) if self.flip_x else (left, right)
        top, bottom = (bottom, top) if self.flip_y else (top, bottom)
        return Margins(left, top, right, bottom)

    def steps(self) -> list[Step]:
        if self.transpose:
            return [("transpose", _TRANSPOSITIONS[self.flip_x, self.flip_y])]
        return [(name, None) for name, wanted in (("hflip", self.flip_x), ("vflip", self.flip_y)) if wanted]


def field_order(frame: av.VideoFrame) -> Literal["tff", "bff"] | None:
    """PyAV hides the frame's field-order flag, so see which field a filter takes first from a striped copy."""
    if not frame.interlaced_frame:
        return None
    probe = frame.reformat(16, 32 if frame.height == 16 else 16, "gray", src_colorspace="ITU601", threads=1)
    stripes = plane_view(probe.planes[0])
    stripes[0::2], stripes[1::2] = 1, 0
    first_field = FilterChain(probe, [("separatefields", None)])(probe)
    return "tff" if plane_view(first_field.planes[0])[0, 0] else "bff"
