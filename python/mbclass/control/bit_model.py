"""Predicts a frame's bits from how much work each class holds, and learns what that work costs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mbclass.control.inheritance import CLASSES, Floats, Measured
from mbclass.model.frame import Frame, FrameType

PerClass = NDArray[np.float64]

# Fitted to the development clips of benchmarks/control.
KEPT_PER_SQUARED_STEP = 0.55  # the error that a quantiser leaves
REFINING_GAIN = 1.85
LOAD_EXPONENT = 0.65
BLOCK_LOAD = 0.0004  # of a block that does not change
# A flat block that changes its level, as in a fade, has nothing to code but cannot be skipped. Half of this load is
# reached at that share of the error which its quantiser allows.
MODE_LOAD, NOTICED_SHARE = 0.025, 0.01
# For each macroblock of a CIF picture. Larger pictures have less detail in each.
FIRST_INTRA_PRICE, FIRST_INTER_PRICE, CIF_MACROBLOCKS = 330.0, 230.0, 396
INTRA_SIZE_EXPONENT, INTER_SIZE_EXPONENT = -0.4, -0.25
MEMORY_SECONDS = 1.0
LEAST_MEMORY_FRAMES = 20
TRUSTED_FRAMES = 6
BLANK_LOAD = 0.1
HEADER_BITS, LEAST_BITS = 80, 8
# Prices hold for frames up to so many times the load of the largest of late. The rest costs nearly what it does intra.
FAMILIAR_LOADS, UNFAMILIAR_SHARE = 2, 0.8


def class_loads(frames: Sequence[Measured], qps: Floats, reference: Floats | None) -> tuple[PerClass, Floats]:
    """For each of consecutive frames, every class's share of the blocks times the mean information in those blocks.

    A block codes what changed, and refines what its reference left coarser than its own QP allows. `reference` holds
    each block's error before the first frame, and the second result holds it after the last.
    """
    intra, errors = np.stack([frame.intra_error for frame in frames]), np.stack([frame.error for frame in frames])
    allowed = np.float32(KEPT_PER_SQUARED_STEP) * np.exp2((qps - 4) / 3)
    most, left = np.minimum(intra, allowed), np.empty((len(frames) + 1, *intra.shape[1:]), np.float32)
    left[0] = 0 if reference is None else reference
    for number, error in enumerate(errors):
        np.minimum(left[number] + error, most[number], out=left[number + 1])
    refined = REFINING_GAIN * np.stack([frame.share for frame in frames]) * np.maximum(left[:-1] - allowed, 0)
    information = np.log2(1 + np.minimum(errors + refined, intra) / allowed) ** LOAD_EXPONENT + BLOCK_LOAD
    shift = np.maximum(errors - intra, 0)
    information += MODE_LOAD * shift / (shift + NOTICED_SHARE * allowed)
    bins = np.stack([frame.classes for frame in frames]) + CLASSES * np.arange(len(frames)).reshape(-1, 1, 1)
    sums = np.bincount(bins.ravel(), information.ravel(), CLASSES * len(frames))
    return np.asarray(sums.reshape(-1, CLASSES) / errors[0].size), left[-1]


class BitModel:
    """A price in bits for a unit of each class's load."""

    def __init__(self, macroblocks: int, fps: float) -> None:
        size = macroblocks / CIF_MACROBLOCKS
        self._prices: PerClass = np.full(CLASSES, FIRST_INTER_PRICE * macroblocks * size**INTER_SIZE_EXPONENT)
        self._prices[0] = FIRST_INTRA_PRICE * macroblocks * size**INTRA_SIZE_EXPONENT
        self._fade = 1 - 1 / (1 + max(MEMORY_SECONDS * fps, LEAST_MEMORY_FRAMES))
        self._bits, self._loads = np.zeros(CLASSES), np.zeros(CLASSES)
        self._by_type: dict[FrameType | None, NDArray[np.float64]] = {}  # bits and load
        self._largest_load: float | None = None

    def predict(self, loads: PerClass, types: Sequence[FrameType | None]) -> list[float]:
        """For each of several frames. One whose type is not yet known is priced as the usual mix of P- and B-frames."""
        both = np.sum(list(self._by_type.values()), axis=0)
        recent = {kind: own for kind, own in self._by_type.items() if own[0] >= 1}
        factors = {kind: own[0] / own[1] * both[1] / both[0] for kind, own in recent.items()}
        bits = loads @ self._prices * [factors.get(kind, 1) for kind in types]
        if self._largest_load is not None:  # a still picture teaches nothing about the cut that ends it
            total = loads.sum(axis=1)
            unfamiliar = np.maximum(total - FAMILIAR_LOADS * self._largest_load, 0)
            bits += unfamiliar * np.maximum(UNFAMILIAR_SHARE * self._prices[0] - bits / total, 0)
        with_headers: list[float] = (bits + HEADER_BITS).tolist()
        return with_headers

    def learn(self, frame: Frame, classes: NDArray[np.uint8], loads: PerClass) -> None:
        """`classes` is on the encode's grid, and `loads` is what the frame was planned with."""
        coded_bits = int(frame.macroblocks["bits"].sum()) + LEAST_BITS  # without headers, x264's notes and filler
        if frame.type == "I":
            # I-frames are too rare for a fading memory, and a blank one says nothing about the next.
            self._prices[0] = (coded_bits + BLANK_LOAD * self._prices[0]) / (loads.sum() + BLANK_LOAD)
            return
        self._largest_load = max(self._fade * (self._largest_load or 0), float(loads.sum()))
        for sums in self._by_type.values():
            sums *= self._fade
        self._by_type[frame.type] = self._by_type.get(frame.type, 0) + np.array([coded_bits, loads.sum()])

        # One more bit each shares out a frame that is all skipped.
        bits = np.bincount(classes.ravel(), frame.macroblocks["bits"].ravel() + 1, CLASSES)
        self._bits = self._fade * self._bits + bits * coded_bits / bits.sum()
        self._loads = self._fade * self._loads + loads
        # A class that is seldom seen follows the others.
        doubt = 0.05 * self._loads.sum()
        self._prices[1:] = (self._bits[1:] + 0.05 * self._bits.sum()) / (self._loads[1:] + doubt)

    def start_afresh(self, typical_loads: PerClass) -> None:
        """Forget the last shot. Its prices count as a few typical frames, or one odd frame would swing the QP."""
        self._loads = TRUSTED_FRAMES * typical_loads
        self._loads[0] = 0
        self._bits = self._loads * self._prices
