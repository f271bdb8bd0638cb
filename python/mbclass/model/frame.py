"""One frame's results, as the detectors and as users see them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mbclass.model.events import Affine

Macroblocks = NDArray[np.void]
FrameType = Literal["I", "P", "B"]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Motion:
    affine: Affine | None = None
    """Maps a source pixel of this frame to the frame before; None where that is unknown."""
    confidence: float | None = None
    """From 0 to 1. The paper's method has none."""
    foreground: NDArray[np.bool_] | None = None
    """The blocks that do not follow the camera, on a grid that spans the picture. Under `paper`, Eq. 6's mask."""

    def __repr__(self) -> str:
        affine = "unknown" if self.affine is None else " ".join(f"{value:.4g}" for value in self.affine)
        confidence = "" if self.confidence is None else f", confidence {self.confidence:.2f}"
        return f"<Motion {affine}{confidence}>"


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class FrameRecords:
    """What a detector reads."""

    index: int
    """In display order, from 0."""
    time: float
    """Seconds from the first frame."""
    macroblocks: Macroblocks
    """`(rows, columns)` records, valid for as long as they are held. Empty when analysis is off."""
    class_counts: tuple[int, ...] | None
    """How many of `macroblocks` are in Class 1, 2, 3...; None where there is no reference."""


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class Frame(FrameRecords):
    """A finished frame."""

    coding_index: int
    type: FrameType
    keyframe: bool
    data: bytes
    """One Annex B access unit. Joined in the order that frames arrive, they make a playable stream."""
    pts: int
    dts: int
    qp: float | None = None
    """The mean over the macroblocks."""
    psnr: float | None = None
    """Of luma, in dB; measured with a controller or with x264's option `psnr`."""
    ssim: float | None = None
    """Of luma; measured with x264's option `ssim`."""
    motion: Motion | None = None
    """The global motion, unless that application is off."""

    @property
    def bits(self) -> int:
        return 8 * len(self.data)

    def __repr__(self) -> str:
        return f"<Frame {self.index}: {self.type} at {self.time:.3f} s, {self.bits} bits, classes {self.class_counts}>"
