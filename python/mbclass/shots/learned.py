"""The default shot detector: a small network over the scout's records and pictures."""

from collections import deque
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mbclass._core.shots import Features
from mbclass.errors import UsageError
from mbclass.model.events import Transition
from mbclass.model.frame import Observed
from mbclass.records.scout import ScoutFrame
from mbclass.shots.detector import ShotDetector
from mbclass.shots.joining import LAGS, Decoder
from mbclass.shots.weights import Weights

_LONGEST_DELAY = 2.0  # seconds
# Faster rates are treated as this one, which bounds the frames that a caller must hold back.
_FASTEST_RATE = 120.0
# A step in time of so many times the one before, and of at most so many seconds, means dropped frames. After a longer
# one comes the next picture of a recording that stores only changes.
_DROP_STEPS, _LONGEST_DROP = 2.5, 1.0

# Where the features hold, for each of LAGS, the share of edges that are unchanged in place, and the share that the
# block search finds elsewhere. The search has fewer lags, and none near the longest.
_IN_PLACE = 48 + 12 * np.arange(len(LAGS))
_ELSEWHERE = np.append(197 + 14 * np.array([0, 1, 2, 2, 3, 3, 4, 4, 5, 5, 5]), _IN_PLACE[-1])


def kept_edges(features: NDArray[np.float32]) -> list[list[float]]:
    """For each frame, the share of the picture's edges that has survived since each of `LAGS`."""
    shares: list[list[float]] = np.maximum(features.take(_IN_PLACE, 1), features.take(_ELSEWHERE, 1)).tolist()
    return shares


class LearnedDetector(ShotDetector):
    """Finds cuts and gradual transitions, in order and without overlap. A higher `sensitivity` reports more."""

    def __init__(self, rate: Fraction, sensitivity: float = 0.5, *, weights: Weights | None = None) -> None:
        if not 0 <= sensitivity <= 1:
            raise UsageError(f"the sensitivity must be from 0 to 1, not {sensitivity}")
        if not rate > 0:
            raise UsageError(f"the frame rate must be positive, not {rate}")
        per_second = min(float(rate), _FASTEST_RATE)
        self._features = Features()
        self._decoder = Decoder(per_second, sensitivity)
        self._network = (weights or Weights.load()).network(_LONGEST_DELAY * per_second - self._decoder.gap)
        self._measured: deque[tuple[bool, list[float], list[float] | None]] = deque()
        self._time, self._step = 0.0, 0.0
        self.delay = max(self._network.lookahead, self._decoder.long_blank) + self._decoder.gap

    @property
    def settled(self) -> int:
        return self._decoder.settled

    def measure(self, frames: list[ScoutFrame]) -> list[ScoutFrame]:
        """Does the native work of `push` ahead of it, on any one thread."""
        self.take_features(*self._features.push([frame.planes_and_records() for frame in frames]))
        return frames

    def take_features(self, features: NDArray[np.float32], blanks: list[bool]) -> None:
        logits = self._network.push(features)
        opinions = [*[None] * (len(blanks) - len(logits)), *logits]
        self._measured += zip(blanks, kept_edges(features), opinions, strict=True)

    def push(self, frame: Observed) -> list[Transition]:
        if not self._measured:
            assert isinstance(frame, ScoutFrame)
            self.measure([frame])
        step = frame.time - self._time
        after_drop = 0 < _DROP_STEPS * self._step < step <= _LONGEST_DROP
        self._time, self._step = frame.time, step
        return self._decoder.push(*self._measured.popleft(), after_drop)

    def flush(self) -> list[Transition]:
        return self._decoder.flush(self._network.flush())
