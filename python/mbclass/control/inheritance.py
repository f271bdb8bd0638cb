"""How much of each block's distortion later frames will inherit, and so how many bits it deserves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mbclass._core.control import measure_blocks, propagate
from mbclass.control.frames import ScoutedFrame

Floats = NDArray[np.float32]

CLASSES = 4
"""0 stands for no reference. A custom classifier's further classes count as Class 3."""

# Chosen on the development clips of benchmarks/control.
SHARE_BY_CLASS = np.array([0, 0.99, 0.95, 0.97], np.float32)
DISTORTION_PER_SQUARED_STEP = 0.3
MOST_UNSEEN_FRAMES = 30
SMOOTHING_BLOCKS = 0.5


@dataclass(slots=True, eq=False)
class Measured:
    """A frame on the grid of the scout's 8x8 blocks."""

    time: float
    blocks: Floats
    classes: NDArray[np.uint8]
    share: Floats
    """The most of its reference's distortion that each block takes over."""

    @property
    def error(self) -> Floats:
        return self.blocks[..., 1]

    def as_keyframe(self) -> "Measured":
        blocks = self.blocks.copy()
        blocks[..., 1] = blocks[..., 0]
        return Measured(self.time, blocks, np.zeros_like(self.classes), np.zeros_like(self.share))


def measure(frame: ScoutedFrame, previous_luma: NDArray[np.uint8] | None) -> Measured:
    blocks = measure_blocks(frame.scout_luma, previous_luma, frame.scout_macroblocks)
    classes = np.minimum(frame.scout_macroblocks["mb_class"], CLASSES - 1).repeat(2, 0).repeat(2, 1)
    predicted = 1 - blocks[..., 1] / (blocks[..., 0] + 1)
    return Measured(frame.time, blocks, classes, SHARE_BY_CLASS[classes] * np.sqrt(predicted))


def weigh(frames: Sequence[Measured], qp: float, unseen: float) -> Floats:
    """A weight for each block of consecutive frames, where `qp` is that of a block that nothing refers to.

    The last frame is assumed to be followed by `unseen` more that change as it does.
    """
    distortion = DISTORTION_PER_SQUARED_STEP * 2 ** ((qp - 4) / 3)
    last = frames[-1]
    # The weight w that such frames settle at: w = 1 + share * w / (1 + w * change).
    change = last.error / distortion
    linear = 1 - last.share - change
    settled = 2 / (linear + np.sqrt(linear**2 + 4 * change) + 1e-4)
    unseen = min(unseen, MOST_UNSEEN_FRAMES)
    tail = 1 + (settled - 1) * unseen / (unseen + settled)
    return propagate([(frame.blocks, frame.share) for frame in frames], np.maximum(tail, 1), distortion)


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
