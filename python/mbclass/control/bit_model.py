"""Predicts a frame's bits from how much work each class holds, and learns what that work costs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mbclass.control.inheritance import CLASSES, Floats, Measured
from mbclass.frame import Frame

PerClass = NDArray[np.float64]

# Chosen on the development clips of benchmarks/control.
ERROR_GAIN = 8.0
BLOCK_LOAD = 0.01  # of a block that does not change
FIRST_PRICE = 130.0  # for each macroblock of the encode
MEMORY_SECONDS = 1.5
TRUSTED_FRAMES = 12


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
        self.prices: PerClass = np.full(CLASSES, FIRST_PRICE * macroblocks)
        self._fade = 1 - 1 / (1 + MEMORY_SECONDS * fps)
        self._bits, self._loads = np.zeros(CLASSES), np.zeros(CLASSES)

    def learn(self, frame: Frame, classes: NDArray[np.uint8], loads: PerClass) -> None:
        """`classes` is on the encode's grid, and `loads` is what the frame was planned with."""
        # One more bit each shares out the headers, which are most of a frame that is all skipped.
        bits = np.bincount(classes.ravel(), frame.macroblocks["bits"].ravel() + 1, CLASSES)
        self._bits = self._fade * self._bits + bits * frame.bits / bits.sum()
        self._loads = self._fade * self._loads + loads
        # A class that is seldom seen follows the others.
        overall = self._bits.sum() / self._loads.sum()
        doubt = 0.05 * self._loads[1:].sum() + 1e-9
        self.prices = (self._bits + doubt * overall) / (self._loads + doubt)

    def start_afresh(self, typical_loads: PerClass) -> None:
        """Forget the last shot. Its prices count as a few typical frames, or one odd frame would swing the QP."""
        self._loads = TRUSTED_FRAMES * typical_loads
        self._bits = self._loads * self.prices
