"""Decoded pictures, and the facts about a video that they share."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]

UNSPECIFIED = 2  # ITU-T H.273's code for unknown primaries, transfer and matrix


@dataclass(frozen=True, slots=True)
class Picture:
    """An 8-bit 4:2:0 picture, upright as displayed.

    Rows may be padded, but the pixels of a row are adjacent. With an odd size the chroma planes round up.
    """

    y: Plane
    u: Plane
    v: Plane
    pts: int = 0
    """In units of `VideoInfo.time_base`: 0 for the first picture, and strictly increasing."""
    _coded: Any = None
    """What a bitstream says of the picture. It then has only luma, and that as coded: neither cropped nor turned."""
    _until: float | None = None
    """When it ends, in seconds, if it is a held frame that no other follows."""


@dataclass(frozen=True, slots=True)
class Orientation:
    """Transposing and then flipping, as set here, turns a stored picture into the displayed one."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False
    ignored_degrees: int = 0
    """How far the stated rotation is from the quarter turn that stands in for it."""

    def displayed(self, stored: NDArray[Any]) -> NDArray[Any]:
        """A view of an array that spans the stored picture."""
        return (stored.T if self.transpose else stored)[:: -1 if self.flip_y else 1, :: -1 if self.flip_x else 1]


@dataclass(frozen=True, slots=True)
class Colour:
    """Colour tags as ITU-T H.273 codes, which FFmpeg and x264 both use."""

    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    matrix: int = UNSPECIFIED
    full_range: bool = False


@dataclass(frozen=True, slots=True)
class VideoInfo:
    """Describes the pictures as delivered: after rotation, cropping and conversion."""

    width: int
    height: int
    rate: Fraction
    """Frames per second; the average where `variable_rate` is set."""
    time_base: Fraction
    variable_rate: bool = False
    pixel_aspect: Fraction = Fraction(1)
    colour: Colour = Colour()
    field_order: Literal["tff", "bff"] | None = None
    expected_frames: int | None = None
    """An estimate, for progress bars only."""
    nominal_rate: Fraction | None = None
    """The rate for a timeline or a timecode; None means `rate`."""
    orientation: Orientation = Orientation()
    """The turn that the pictures still lack, which only those of a bitstream do."""


@dataclass(frozen=True, slots=True)
class CodedStream:
    """What a container must say of an H.264 stream."""

    shown: VideoInfo
    """The pictures as a decoder gives them, which x264's options can make unlike those that went in."""
    headers: bytes
    """The SPS and PPS, in Annex B form."""
    repeats_headers: bool = True
    """If not, only the first frame holds them."""
