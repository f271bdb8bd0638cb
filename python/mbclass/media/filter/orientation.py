"""Which way up a frame is displayed, and which of its fields comes first."""

import math
import struct
from typing import Literal

import av
from av.sidedata.sidedata import SideDataContainer

from mbclass.media.demux.margins import Margins
from mbclass.media.filter.chain import FilterChain
from mbclass.media.filter.convert import plane_view
from mbclass.media.filter.syntax import Step
from mbclass.model.picture import Orientation

_TRANSPOSITIONS = {
    (False, False): "cclock_flip",
    (True, False): "clock",
    (False, True): "cclock",
    (True, True): "clock_flip",
}


def orientation_of(frame: av.VideoFrame) -> Orientation:
    # frame.side_data would keep the frame until the next garbage collection.
    matrix = SideDataContainer(frame).get("DISPLAYMATRIX")  # type: ignore[call-arg]
    if matrix is None:
        return Orientation()
    a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))  # x' = ax + cy, y' = bx + dy
    rest = round(math.degrees(math.atan2(min(abs(a), abs(b)), max(abs(a), abs(b)))))
    return Orientation(True, c < 0, b < 0, rest) if abs(b) > abs(a) else Orientation(False, a < 0, d < 0, rest)


def displayed_margins(stored: Margins, turn: Orientation) -> Margins:
    left, top, right, bottom = (stored.top, stored.left, stored.bottom, stored.right) if turn.transpose else stored
    left, right = (right, left) if turn.flip_x else (left, right)
    top, bottom = (bottom, top) if turn.flip_y else (top, bottom)
    return Margins(left, top, right, bottom)


def steps_for(turn: Orientation) -> list[Step]:
    if turn.transpose:
        return [("transpose", _TRANSPOSITIONS[turn.flip_x, turn.flip_y])]
    return [(name, None) for name, wanted in (("hflip", turn.flip_x), ("vflip", turn.flip_y)) if wanted]


def upright(frame: av.VideoFrame) -> av.VideoFrame:
    steps = steps_for(orientation_of(frame))
    return FilterChain(frame, [*steps, ("sidedata", "delete:DISPLAYMATRIX")])(frame) if steps else frame


def field_order(frame: av.VideoFrame) -> Literal["tff", "bff"] | None:
    """PyAV hides the frame's field-order flag, so see which field a filter takes first from a striped copy."""
    if not frame.interlaced_frame:
        return None
    probe = frame.reformat(16, 32 if frame.height == 16 else 16, "gray", src_colorspace="ITU601", threads=1)
    stripes = plane_view(probe.planes[0])
    stripes[0::2], stripes[1::2] = 1, 0
    first_field = FilterChain(probe, [("separatefields", None)])(probe)
    return "tff" if plane_view(first_field.planes[0])[0, 0] else "bff"
