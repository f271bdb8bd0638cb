"""Predicts a frame's bits from how much work each class holds, and learns what that work costs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mbclass.control.inheritance import CLASSES, Floats, Measured
from mbclass.model.frame import Frame, FrameType

PerClass = NDArray[np.float64]

# Chosen on the development clips of benchmarks/control.
ERROR_GAIN = 8.0
BLOCK_LOAD = 0.01  # of a block that does not change
FIRST_PRICE = 130.0  # for each macroblock of the encode
MEMORY_SECONDS = 1.5
LEAST_MEMORY_FRAMES = 30
TRUSTED_FRAMES = 12
BLANK_LOAD = 0.1


def class_loads(frames: Sequence[Measured], qps: Floats) -> PerClass:
    """For each of several frames, every class's share of the blocks times the mean information in those blocks."""
    errors, classes = np.stack([frame.error for frame in frames]), np.stack([frame.classes for frame in frames])
    information = np.log2(1 + ERROR_GAIN * errors * np.exp2((4 - qps) / 3)) + BLOCK_LOAD
    bins = classes + CLASSES * np.arange(len(frames)).reshape(-1, 1, 1)
    sums = np.bincount(bins.ravel(), information.ravel(), CLASSES * len(frames))
    return np.asarray(sums.reshape(-1, CLASSES) / errors[0].size)


class BitModel:
    """A price in bits for a unit of each class's load."""

    def __init__(self, macroblocks: int, fps: float) -> None:
        self._prices: PerClass = np.full(CLASSES, FIRST_PRICE * macroblocks)
        self._fade = 1 - 1 / (1 + max(MEMORY_SECONDS * fps, LEAST_MEMORY_FRAMES))
        self._bits, self._loads = np.zeros(CLASSES), np.zeros(CLASSES)
        self._by_type: dict[FrameType | None, NDArray[np.float64]] = {}  # bits and load

    def predict(self, loads: PerClass, frame_type: FrameType | None) -> float:
        """A frame whose type is not yet known is priced as the usual mix of P- and B-frames."""
        bits = float(loads @ self._prices)
        if frame_type not in self._by_type or self._by_type[frame_type][0] < 1:  # never seen, or long ago
            return bits
        own, both = self._by_type[frame_type], np.sum(list(self._by_type.values()), axis=0)
        return bits * float(own[0] / own[1] * both[1] / both[0])

    def learn(self, frame: Frame, classes: NDArray[np.uint8], loads: PerClass) -> None:
        """`classes` is on the encode's grid, and `loads` is what the frame was planned with."""
        if frame.type == "I":
            # I-frames are too rare for a fading memory, and a blank one says nothing about the next.
            self._prices[0] = (frame.bits + BLANK_LOAD * self._prices[0]) / (loads.sum() + BLANK_LOAD)
            return
        for sums in self._by_type.values():
            sums *= self._fade
        self._by_type[frame.type] = self._by_type.get(frame.type, 0) + np.array([frame.bits, loads.sum()])

        # One more bit each shares out the headers, which are most of a frame that is all skipped.
        bits = np.bincount(classes.ravel(), frame.macroblocks["bits"].ravel() + 1, CLASSES)
        self._bits = self._fade * self._bits + bits * frame.bits / bits.sum()
        self._loads = self._fade * self._loads + loads
        # A class that is seldom seen follows the others.
        doubt = 0.05 * self._loads.sum()
        self._prices[1:] = (self._bits[1:] + 0.05 * self._bits.sum()) / (self._loads[1:] + doubt)

    def start_afresh(self, typical_loads: PerClass) -> None:
        """Forget the last shot. Its prices count as a few typical frames, or one odd frame would swing the QP."""
        self._loads = TRUSTED_FRAMES * typical_loads
        self._loads[0] = 0
        self._bits = self._loads * self._prices
