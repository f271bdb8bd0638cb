"""Cuts and fades in a stream of any structure.

Class counts alone cannot do it: an I-frame has none, and a B-frame after a cut keeps its Class 1 by looking ahead.
So each picture is compared with the one before, along the vectors that it and its neighbours already have.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mbclass._core.bitstream import continuity
from mbclass._core.scale import Scaler
from mbclass.bitstream.records import BitstreamFrame, coded_frame
from mbclass.model.events import Transition
from mbclass.model.frame import FrameRecords, Macroblocks, Observed
from mbclass.model.picture import Plane
from mbclass.shots.detector import ShotDetector

# Chosen by training/bitstream.py.
LEAST_MISMATCH = 0.5
LEAST_PROMINENCE = 0.15
"""Of a cut's mismatch, over that of the frames around it."""
MOST_CARRIED = 0.5
CERTAIN_MISMATCH = 0.6
"""What an I-frame needs to be a cut when its neighbours are not consulted."""

_THUMBNAIL = (192, 112)
_CONTEXT = 2  # frames on each side; two, because animation often shows each picture twice
_BLANK_CONTRAST = 2.0
_LEAST_RAMP = 1.02  # a fade changes the contrast by more than this factor over two frames
_LONGEST_RAMP = 120


@dataclass(frozen=True, slots=True)
class Evidence:
    mismatch: float
    contrast: float
    carried: float
    """The share of macroblocks in Class 1 that are predicted from an earlier frame."""


class Witness:
    """Measures each frame against the one before."""

    def __init__(self) -> None:
        self._scaler: Scaler | None = None
        self._previous: tuple[Plane, Macroblocks] | None = None

    def __call__(self, frame: BitstreamFrame) -> Evidence:
        height, width = frame.luma.shape
        self._scaler = self._scaler or Scaler(width, height, *_THUMBNAIL[:: -1 if height > width else 1])
        thumbnail, records = self._scaler.scale([frame.luma])[0], frame.macroblocks
        before, records_before = self._previous or (thumbnail, records)
        self._previous = thumbnail, records
        carried = np.count_nonzero((records["mb_class"] == 1) & (records["ref_distance"] > 0)) / records.size
        return Evidence(*continuity(thumbnail, before, [records, records_before]), float(carried))


def is_cut(evidence: Evidence, neighbours: list[Evidence]) -> bool:
    usual = max((other.mismatch for other in neighbours), default=0)
    return evidence.mismatch >= max(LEAST_MISMATCH, usual + LEAST_PROMINENCE) and evidence.carried <= MOST_CARRIED


class CutAndFadeDetector(ShotDetector):
    """A fade is a blank stretch between two shots, with the ramps of contrast that lead into and out of it."""

    delay = _CONTEXT

    def __init__(self) -> None:
        self._witness = Witness()
        self._recent: deque[Evidence] = deque(maxlen=2 * _CONTEXT + 1)
        self._stretches = deque[int](maxlen=2 * _CONTEXT + 1)  # for each of those: how many held frames came before
        self._time, self._holds = 0.0, 0
        self._pushed = self._judged = 0
        self._in_fade = False
        self._settled = 0

    @property
    def settled(self) -> int:
        """Where the open fade began, or where one would have if the picture went on dimming."""
        return self._settled

    def push(self, frame: Observed) -> list[Transition]:
        self._recent.append(self._witness(coded_frame(frame)))
        self._holds += frame.time - self._time > self.longest_step
        self._stretches.append(self._holds)
        self._time = frame.time
        self._pushed += 1
        return self._judge_until(self._pushed - _CONTEXT)

    def flush(self) -> list[Transition]:
        found = self._judge_until(self._pushed)
        self._settled = self._pushed
        return found

    def _judge_until(self, end: int) -> list[Transition]:
        found = [transition for index in range(self._judged, end) if (transition := self._judge(index))]
        self._judged = max(self._judged, end)
        return found

    def _judge(self, index: int) -> Transition | None:
        recent = list(self._recent)
        at = index - self._pushed + len(recent)
        now, before, after = recent[at], recent[max(at - _CONTEXT, 0) : at], recent[at + 1 : at + 1 + _CONTEXT]
        if now.contrast < _BLANK_CONTRAST:
            self._in_fade = True
            return None
        if self._in_fade:
            if after and after[-1].contrast > _LEAST_RAMP * now.contrast:
                return None
            start, self._settled, self._in_fade = self._settled, index + 1, False
            return Transition("fade", start, index) if start else None  # an opening fade joins no two shots
        # A change that is seconds away says nothing of how busy the picture is here.
        near = [
            one
            for n, one in enumerate(recent)
            if 0 < abs(n - at) <= _CONTEXT and self._stretches[n] == self._stretches[at]
        ]
        cut = is_cut(now, near) and not (after and after[0].contrast < _BLANK_CONTRAST)
        dimming = not cut and bool(before) and before[0].contrast > _LEAST_RAMP * now.contrast
        self._settled = max(self._settled, index - _LONGEST_RAMP) if dimming else index + 1
        return Transition("cut", index, index) if cut else None


class WithIntraFrames:
    """Extends one of the paper's rules to I-frames, which have no classes."""

    def __init__(self, rule: Callable[[FrameRecords], bool]) -> None:
        self._rule, self._witness = rule, Witness()

    def __call__(self, frame: Observed) -> bool:
        flagged, evidence = self._rule(frame), self._witness(coded_frame(frame))
        return evidence.mismatch >= CERTAIN_MISMATCH if frame.class_counts is None else flagged
