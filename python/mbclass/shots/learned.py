"""The default shot detector: a small network over the scout's records and pictures."""

from collections import deque
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from mbclass._core.shots import Features
from mbclass.errors import UsageError
from mbclass.model.events import Transition
from mbclass.model.frame import Macroblocks, Observed
from mbclass.model.picture import Plane, VideoInfo
from mbclass.records.scout import Scout, ScoutFrame
from mbclass.shots.detector import ShotDetector
from mbclass.shots.held import DROP_STEPS, LONGEST_DROP, spanning
from mbclass.shots.joining import LAGS, Decoder
from mbclass.shots.weights import Weights

_LONGEST_DELAY = 2.0  # seconds
# Faster rates are treated as this one, which bounds the frames that a caller must hold back.
_FASTEST_RATE = 120.0
_LONGEST_REPEAT, _FEWEST_REPEATS = 2.0, 10  # seconds of a held frame that the network sees, and repeats a second

# Where the features hold, for each of LAGS, the share of edges that are unchanged in place, and the share that the
# block search finds elsewhere. The search has fewer lags, and none near the longest.
_IN_PLACE = 48 + 12 * np.arange(len(LAGS))
_ELSEWHERE = np.append(197 + 14 * np.array([0, 1, 2, 2, 3, 3, 4, 4, 5, 5, 5]), _IN_PLACE[-1])


def kept_edges(features: NDArray[np.float32]) -> list[list[float]]:
    """For each frame, the share of the picture's edges that has survived since each of `LAGS`."""
    shares: list[list[float]] = np.maximum(features.take(_IN_PLACE, 1), features.take(_ELSEWHERE, 1)).tolist()
    return shares


class LearnedDetector(ShotDetector):
    """Finds cuts and gradual transitions, in order and without overlap. A higher `sensitivity` reports more.

    The network knows only even steps, so it is shown a held frame again and again. The decoder counts those repeats.
    """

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
        self._repeat_rate = max(per_second, _FEWEST_REPEATS)
        self._last: ScoutFrame | None = None  # of those that were measured
        self._until = 0.0
        self._repeats: deque[range] = deque()  # by the decoder's count
        self._count = self._earlier_repeats = 0
        self.delay = max(self._network.lookahead, self._decoder.long_blank) + self._decoder.gap

    @property
    def settled(self) -> int:
        return self._frame_from(self._decoder.settled)

    def measure(self, frames: list[ScoutFrame]) -> list[ScoutFrame]:
        """Does the native work of `push` ahead of it, on any one thread."""
        inputs = []
        for frame in frames:
            before, self._last = self._last, frame
            if before and (count := self._repeats_for(frame.time - before.time)):
                inputs += [_repeated(before)] * count
            inputs.append(frame.planes_and_records())
        self.take_features(*self._features.push(inputs))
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
        after_drop = 0 < DROP_STEPS * self._step < step <= LONGEST_DROP
        self._time, self._step = frame.time, step
        self._until = (frame.picture and frame.picture._until) or frame.time
        found = self._push_repeats(self._repeats_for(step)) + self._decoder.push(*self._measured.popleft(), after_drop)
        self._count += 1
        return self._in_frames(found)

    def flush(self) -> list[Transition]:
        # Where the last frame's length is lost, the one before it tells what kind of recording this is.
        count = self._repeats_for(max(self._until - self._time, self._step))
        if self._last and count:
            self.take_features(*self._features.push([_repeated(self._last)] * count))
        return self._in_frames(self._push_repeats(count) + self._decoder.flush(self._network.flush()))

    def _repeats_for(self, seconds: float) -> int:
        return round(min(seconds, _LONGEST_REPEAT) * self._repeat_rate) if seconds > self.longest_step else 0

    def _push_repeats(self, count: int) -> list[Transition]:
        if count:
            self._repeats.append(range(self._count, self._count + count))
            self._count += count
        return [found for _ in range(count) for found in self._decoder.push(*self._measured.popleft())]

    def _frame_from(self, position: int) -> int:
        """The first frame that is at a place in the decoder's count, or after it."""
        return position - self._earlier_repeats - sum(len(run[: max(position - run.start, 0)]) for run in self._repeats)

    def _in_frames(self, found: list[Transition]) -> list[Transition]:
        spans = [(one, self._frame_from(one.start), self._frame_from(one.end + 1) - 1) for one in found]
        while self._repeats and self._repeats[0].stop <= self._decoder.settled:
            self._earlier_repeats += len(self._repeats.popleft())
        return [spanning(one, start, end) for one, start, end in spans if start <= end > 0]


def _repeated(frame: ScoutFrame) -> tuple[Plane, Plane, Plane, Macroblocks]:
    """What the scout would have made of the same picture once more."""
    height, width = frame.small.y.shape
    with closing(Scout(VideoInfo(width, height, Fraction(25), Fraction(1, 25)))) as scout:
        again = scout.push_many([replace(frame.small, pts=pts) for pts in range(3)])[-1]
    return *frame.planes_and_records()[:3], again.standard
