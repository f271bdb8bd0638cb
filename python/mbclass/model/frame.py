"""One frame's results, as the detectors and as users see them."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbclass._core.classes import tally
from mbclass.errors import UsageError
from mbclass.model.events import Affine
from mbclass.model.flow import Field, Flow
from mbclass.model.picture import Picture

Macroblocks = NDArray[np.void]
FrameType = Literal["I", "P", "B"]
Seen = TypeVar("Seen", bound="Observed")


class Tally(NamedTuple):
    """Counts over a frame's records. Classes start at 1, and `refreshed` means under intra refresh."""

    classes: tuple[int, ...]
    refreshed_classes: tuple[int, ...]
    intra: int
    refreshed: int
    qp_sum: int


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Motion:
    affine: Affine | None = None
    """Maps a source pixel of this frame to the frame before; None where that is unknown."""
    confidence: float | None = None
    """From 0 to 1. The paper's method has none."""
    foreground: NDArray[np.bool_] | None = None
    """The blocks that do not follow the camera, on a grid that spans the picture. Under `paper`, Eq. 6's mask."""
    _subject: float | None = None
    """How far the picture strays from `affine` on average, in diagonals."""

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
    _tally: Tally | None = None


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
    crf: float | None = None
    """The encode's, or with a target VMAF the shot's. None in the other modes."""
    vmaf: float | None = None
    """Only if it is in `measure`, or a target has retries."""
    psnr: float | None = None
    """Of luma, in dB; measured with a controller, with x264's option `psnr`, or if it is in `measure`."""
    chroma_psnr: tuple[float, float] | None = None
    """Of U and V, likewise."""
    ssim: float | None = None
    """Of luma; measured with x264's option `ssim`, or if it is in `measure`."""
    search_work: NDArray[np.int32] | None = None
    """For each macroblock, how many luma pixels the motion search compared. None where `macroblocks` is empty."""
    motion: Motion | None = None
    """The global motion, unless that application is off."""
    reconstruction: NDArray[np.uint8] | None = None
    """Its luma as a decoder will give it; only with `pixels`."""
    distortion: NDArray[np.int32] | None = None
    """For each macroblock, the sum of squared luma errors; only with `pixels`."""
    _flow: Flow | None = None
    _attempts: int = 1

    @property
    def bits(self) -> int:
        return 8 * len(self.data)

    def flow(self, *, onto: ArrayLike | None = None) -> Field:
        """x and y in pixels from each pixel to its place in the frame displayed before; NaN where no vector tells.

        The shape is `(height, width, 2)`, of the video as displayed. With `onto` the motion is summed back to the
        keyframe instead, and is never NaN: give the sum for the frame displayed before, or 0 to begin.
        """
        if not self.macroblocks.size:
            raise UsageError("a frame has no flow when the analysis is off")
        flow = self._flow or Flow.of(self.macroblocks)
        return flow.dense() if onto is None else flow.summed(onto, restart=self.keyframe)

    def __repr__(self) -> str:
        return f"<Frame {self.index}: {self.type} at {self.time:.3f} s, {self.bits} bits, classes {self.class_counts}>"


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class Observed(FrameRecords):
    """A frame as an application sees it."""

    coded: Frame
    """The frame whose records these are: the scout's, the encode's under "paper", or the input's own."""
    picture: Picture | None
    """At full size and as displayed. Never None for a user's application."""
    block_size: tuple[float, float] = (16, 16)
    """The width and height of a macroblock, in the picture's pixels."""
    motion: Motion | None = None
    """The global motion, unless that application is off."""
    shot: int = 0
    """Counts from 0. The mixed frames of a transition belong to the shot before. The shot method always sees 0."""
    shot_start: int = 0
    """The index of that shot's first frame."""

    def __repr__(self) -> str:
        return f"<Observed {self.index} at {self.time:.3f} s, classes {self.class_counts}>"


def observed(frame: Frame, kind: type[Seen], **more: Any) -> Seen:
    return kind(
        index=frame.index,
        time=frame.time,
        macroblocks=frame.macroblocks,
        class_counts=frame.class_counts,
        _tally=frame._tally,
        coded=frame,
        **more,
    )


def recount(frame: FrameRecords, known: tuple[Any, ...] | None = None) -> Tally:
    """Bring the counts up to date with the frame's records, whose tally may be `known`."""
    frame._tally = counts = Tally._make(known or tally(frame.macroblocks))
    frame.class_counts = counts.classes if any(counts.classes) else None
    return counts


def tally_of(frame: FrameRecords) -> Tally:
    return frame._tally or Tally(*tally(frame.macroblocks))
