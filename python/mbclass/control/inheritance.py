"""How much of each block's distortion later frames will inherit, and so how many bits it deserves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mbclass._core.control import measure_blocks, propagate
from mbclass.control.frames import ScoutedFrame

Floats = NDArray[np.float32]

CLASSES = 4
"""0 stands for no reference. A custom classifier's further classes count as Class 3."""

# Chosen on the development clips of benchmarks/control.
SHARE_BY_CLASS = np.array([0, 0.99, 0.95, 0.97], np.float32)
SHARE_OF_ANY_CLASS = 0.98
SHARE_IN_A_NEW_SHOT = 0.8
DISTORTION_PER_SQUARED_STEP = 0.3
MOST_UNSEEN_FRAMES = 30
SMOOTHING_BLOCKS = 0.5

ClassSource = Literal["scout", "one", "shuffled"]


@dataclass(slots=True, eq=False)
class Measured:
    """A frame on the grid of the scout's 8x8 blocks."""

    time: float
    blocks: Floats
    classes: NDArray[np.uint8]
    share: Floats
    """The most of its reference's distortion that each block takes over."""

    @property
    def intra_error(self) -> Floats:
        return self.blocks[..., 0]

    @property
    def error(self) -> Floats:
        return self.blocks[..., 1]

    def as_keyframe(self) -> "Measured":
        blocks = self.blocks.copy()
        blocks[..., 1] = blocks[..., 0]
        return Measured(self.time, blocks, np.zeros_like(self.classes), np.zeros_like(self.share))


def measure(frame: ScoutedFrame, previous_luma: NDArray[np.uint8] | None, source: ClassSource) -> Measured:
    blocks = measure_blocks(frame.scout_luma, previous_luma, frame.scout_macroblocks)
    classes = np.minimum(frame.scout_macroblocks["mb_class"], CLASSES - 1)
    if source == "shuffled":
        classes = np.random.default_rng(frame.index).permutation(classes.ravel()).reshape(classes.shape)
    classes = classes.repeat(2, 0).repeat(2, 1)
    shares = SHARE_BY_CLASS[classes]
    if source == "one":
        classes = np.minimum(classes, 1)
        shares = classes * np.float32(SHARE_OF_ANY_CLASS)
    return Measured(frame.time, blocks, classes, shares * np.maximum(1 - blocks[..., 1] / (blocks[..., 0] + 1), 0))


def typical_of(frames: Sequence[Measured]) -> Measured | None:
    """What the frames after these may be like: their mean, without keyframes or one that stands out as a cut does."""
    frames = sorted((frame for frame in frames if frame.classes.any()), key=lambda frame: float(frame.error.sum()))
    if len(frames) > 2 and frames[-1].error.sum() > 3 * frames[-2].error.sum():
        frames.pop()
    if not frames:
        return None
    blocks, share = sum(frame.blocks for frame in frames), sum(frame.share for frame in frames)
    return replace(frames[len(frames) // 2], blocks=np.divide(blocks, len(frames)), share=np.divide(share, len(frames)))


def weigh(frames: Sequence[Measured], qp: float, typical: Measured | None, unseen: float) -> Floats:
    """A weight for each block of consecutive frames, where `qp` is that of a block that nothing refers to.

    The last frame is assumed to be followed by `unseen` more like the `typical` one.
    """
    distortion = DISTORTION_PER_SQUARED_STEP * 2 ** ((qp - 4) / 3)
    share = typical.share if typical else np.full_like(frames[-1].share, SHARE_IN_A_NEW_SHOT)
    change = typical.error / distortion if typical else 0
    # The weight w that such frames settle at: w = 1 + share * w / (1 + w * change).
    linear = 1 - share - change
    settled = 2 / (linear + np.sqrt(linear**2 + 4 * change) + 1e-4)
    unseen = min(unseen, MOST_UNSEEN_FRAMES)
    tail = np.clip(1 + (settled - 1) * unseen / (unseen + settled), 1, None, dtype=np.float32)
    return propagate([(frame.blocks, frame.share) for frame in frames], tail, distortion)


def resample(values: Floats, height: int, width: int) -> Floats:
    """From blocks that span a picture to its macroblocks."""
    return _averager(height, values.shape[0]) @ values @ _averager(width, values.shape[1]).T


@lru_cache(maxsize=16)
def _averager(pixels: int, cells: int) -> Floats:
    """Each row takes a triangular average of the cells around one macroblock's centre."""
    centres = np.minimum(np.arange(0, pixels, 16) + 8, pixels) * cells / pixels
    reach = max(16 * cells / pixels, 1) + SMOOTHING_BLOCKS
    weights = np.maximum(reach - np.abs(np.arange(cells) + 0.5 - centres[:, None]), 0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)
