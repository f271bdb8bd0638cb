"""The one-pass controller `class-aware`: a block's QP is a base that sets the rate, less what its weight earns."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mbclass.control.bit_model import BitModel, PerClass, class_loads
from mbclass.control.budget import Budget, Refining
from mbclass.control.controller import Decision, RateController, Setup
from mbclass.control.frames import UpcomingFrame
from mbclass.control.inheritance import Floats, Measured, measure, resample, weigh
from mbclass.errors import MbclassWarning, UsageError
from mbclass.model.frame import Frame, FrameType

QP_PER_DOUBLED_WEIGHT = 3  # which halves the squared error

# How much of its weights' effect a frame gets; chosen on the development clips of benchmarks/control.
# A quantiser with a dead zone gains more from one large refinement than from many small ones, hence the cascade.
CASCADE = (1.3, 0.8, 0.8, 0.8, 1.0, 0.8, 0.8, 0.8)
I_EMPHASIS = 1.1
REFERENCED_B_EMPHASIS = 0.5

REPLAN_FRAMES = 4
REFINING_PER_KEYFRAME = 3
FIRST_BASE = 32.0
HEADROOM = 25  # how far the base must pass the highest QP to take the heaviest blocks there too
TOLERANCE = 0.03
LAST_RISE = 4  # of the base once the end is in sight, unless the bitrate is in danger


@dataclass(slots=True)
class _InFlight:
    classes: NDArray[np.uint8]
    loads: PerClass
    base: float
    type: FrameType | None


class ClassAware(RateController):
    """Meets the encode's bitrate in one pass, and spends it where later frames will inherit the result."""

    def __init__(self, lookahead: int = 60) -> None:
        self.lookahead = lookahead

    def start(self, setup: Setup) -> None:
        if setup.bitrate is None:
            raise UsageError("the controller class-aware needs a bitrate to meet")
        if setup.vbv or setup.second_pass:
            raise UsageError("the controller class-aware sets every frame's QP, which VBV and a second pass forbid")
        self._setup, self._target = setup, setup.bitrate
        self._budget = Budget(1000 * setup.bitrate, float(setup.fps), setup.expected_frames)
        self._model = BitModel(setup.grid[0] * setup.grid[1], float(setup.fps))
        self._base = self._reference_qp = FIRST_BASE
        self._measured: dict[int, Measured] = {}
        self._measured_count = 0
        self._last_luma: NDArray[np.uint8] | None = None
        self._unplanned: set[int] = set()
        self._in_flight: dict[int, _InFlight] = {}
        self._weights: dict[int, Floats] = {}
        self._last_in_sight = self._last_keyframe = self._replan_at = 0
        self._end_in_sight = False
        self._settled_base = FIRST_BASE

    def wants_keyframe(self, frame: UpcomingFrame) -> bool:
        """This is the one call in display order, so the frames are measured here."""
        for scouted in (frame, *frame.ahead)[self._measured_count - frame.index :]:
            self._measured[scouted.index] = measure(scouted, self._last_luma)
            self._unplanned.add(scouted.index)
            self._measured_count, self._last_luma = scouted.index + 1, scouted.scout_luma
        return False

    def plan(self, frame: UpcomingFrame) -> Decision:
        index = frame.index
        self._last_in_sight = max(self._last_in_sight, index + len(frame.ahead))
        self._end_in_sight |= len(frame.ahead) < self.lookahead
        if frame.type == "I":
            self._measured[index], self._last_keyframe = self._measured[index].as_keyframe(), index
        if frame.type == "I" or frame.starts_shot:
            # The weights depend on the base, and after a break both may have far to go.
            for _ in range(6):
                before, loads = self._base, self._replan(frame, Refining())
                if abs(self._base - before) < 0.5:
                    break
            if frame.starts_shot:
                self._model.start_afresh(np.median(loads, axis=0))
        elif index >= self._replan_at or index not in self._weights or self._end_in_sight:
            self._replan(frame, self._cost_of_refining(index))
            if self._end_in_sight and self._budget.shortfall < TOLERANCE / 2:
                # Landing exactly is not worth starving the last frames, which must make up every misprediction.
                self._base = min(self._base, self._settled_base + LAST_RISE)
        if not self._end_in_sight:
            self._settled_base = self._base

        measured, weights = self._measured[index], self._weights[index]
        block_qps = self._qps(weights)
        if frame.type != "B":
            own = float(block_qps.mean())
            self._reference_qp = own + min(self._reference_qp - own, 0) * float(measured.share.mean())
        (own_loads,) = class_loads([measured], block_qps[None])
        self._in_flight[index] = _InFlight(frame.to_grid(measured.classes), own_loads, self._base, frame.type)
        self._unplanned.remove(index)
        qps = np.rint(self._qps(resample(weights, self._setup.height, self._setup.width), self._emphasis(frame)))
        qp = round(float(qps.mean()))
        return Decision(qp, qps - qp)

    def feedback(self, frame: Frame) -> None:
        planned = self._in_flight.pop(frame.index)
        self._model.learn(frame, planned.classes, planned.loads)
        self._budget.spend(frame, planned.base)
        if self._end_in_sight and not (self._unplanned or self._in_flight):
            reached = self._budget.reached / 1000
            if abs(reached / self._target - 1) > TOLERANCE:
                message = f"class-aware reached {reached:.1f} kbit/s, not {self._target}"
                warnings.warn(f"{message}: too few frames, or no QP gives that rate", MbclassWarning, stacklevel=2)

    def _emphasis(self, frame: UpcomingFrame) -> float:
        if frame.type == "I":
            return I_EMPHASIS
        if frame.type == "B":
            return REFERENCED_B_EMPHASIS if frame.referenced else 0
        # B-frames make a cascade of their own.
        return 1 if self._setup.b_frames else CASCADE[(frame.index - frame.shot_start) % len(CASCADE)]

    def _qps(self, weights: Floats, emphasis: float = 1) -> Floats:
        qps = self._base - emphasis * QP_PER_DOUBLED_WEIGHT * np.log2(weights)
        return np.asarray(qps.clip(self._setup.qp_min, self._setup.qp_max), np.float32)

    def _cost_of_refining(self, index: int) -> Refining:
        """Refining is like coding the still parts of the picture anew."""
        measured, weights = self._measured[index], self._weights.get(index)
        if weights is None:
            return Refining()
        qps = self._qps(weights)
        (loads,) = class_loads([measured.as_keyframe()], qps[None])
        bits = REFINING_PER_KEYFRAME * float(measured.share.mean()) * self._model.predict(loads, "I")
        # Half the gap between the means, since some blocks pass their references sooner.
        return Refining(max(float(qps.mean()) - self._reference_qp, 0) / 2, bits)

    def _replan(self, frame: UpcomingFrame, refining: Refining) -> PerClass:
        """Weigh the frames in sight, and move the base towards the one that meets the budget. Returns their loads."""
        index, first, last = frame.index, min(self._unplanned), self._last_in_sight
        self._measured = {number: item for number, item in self._measured.items() if number >= first}
        window = [self._measured[number] for number in range(first, last + 1)]
        if index < (due := self._last_keyframe + self._setup.keyint) <= last:
            window[due - first] = window[due - first].as_keyframe()
        unseen = 0 if self._end_in_sight else self._budget.unseen_seconds(window[-1].time)
        weights = weigh(window, self._base, unseen * float(self._setup.fps))
        self._weights = dict(enumerate(weights, first))
        self._replan_at = index + REPLAN_FRAMES

        loads = class_loads(window, self._qps(weights))
        types: dict[int, FrameType | None] = dict.fromkeys(range(first, index), "B")  # or they would have gone first
        types[index] = frame.type
        unplanned = (number for number in sorted(self._unplanned) if number <= last)
        coming = {number: self._model.predict(loads[number - first], types.get(number)) for number in unplanned}
        committed = sum(self._model.predict(planned.loads, planned.type) for planned in self._in_flight.values())
        move = self._budget.correction(self._base, committed, coming, window[-1].time, unseen, refining)
        self._base = min(max(self._base + move, self._setup.qp_min), self._setup.qp_max + HEADROOM)
        return loads
