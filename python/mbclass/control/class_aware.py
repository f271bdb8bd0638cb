"""The one-pass controller `class-aware`: a block's QP is a base that sets the rate, less what its weight earns."""

import math
from collections import deque
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from mbclass.control.bit_model import BitModel, PerClass, class_loads
from mbclass.control.budget import QP_PER_HALVED_BITS, Budget, at_qp
from mbclass.control.buffer import Buffer
from mbclass.control.controller import Decision, RateController, Setup
from mbclass.control.frames import UpcomingFrame
from mbclass.control.inheritance import ClassSource, Floats, Measured, measure, resample, typical_of, weigh
from mbclass.control.outlook import IMAGINED_FRAMES, Forecast, Outlook, block_qps, emphasis, falls_of
from mbclass.errors import UsageError
from mbclass.model.frame import Frame, FrameType
from mbclass.settings import check_choice

FIRST_BASE = 32.0
HEADROOM = 25  # how far the base must pass the highest QP to take the heaviest blocks there too
LARGEST_MOVE = 8
TOLERANCE = 0.05
FIRST_FRAME_NOTES = 6000  # bits of x264's own, which name its version and settings

# Chosen on the development clips of benchmarks/control.
REPLAN_FRAMES = 4
TYPICAL_FRAMES = 6
SETTLING_SECONDS = 2.0
# To land on the bitrate, the base rises further than each step only if it would overshoot by so many times the slack.
LAST_RISES = ((3, 1.5), (8, 3))
# A frame is planned to take at most this share of what it may, so that the limit seldom has to act.
SHARE_OF_LIMIT = 0.6


@dataclass(slots=True)
class _InFlight:
    classes: NDArray[np.uint8]
    loads: PerClass
    base: float
    bits: float
    max_bits: float | None


class ClassAware(RateController):
    """Meets the encode's bitrate in one pass, and spends it where later frames will inherit the result.

    Under x264's `vbv-maxrate` and `vbv-bufsize` it also keeps the decoder's buffer from running dry.
    `classes` may be "one" or "shuffled", to see what the scout's classes add.
    """

    def __init__(self, lookahead: int = 60, classes: ClassSource = "scout") -> None:
        check_choice("classes", classes, get_args(ClassSource))
        self.lookahead, self._class_source = lookahead, classes

    def start(self, setup: Setup) -> None:
        if setup.bitrate is None:
            raise UsageError("the controller class-aware needs a bitrate to meet")
        if setup.second_pass:
            raise UsageError("the controller class-aware sets every frame's QP, which a second pass forbids")
        self._setup, self._target, self._fps = setup, setup.bitrate, float(setup.fps)
        macroblocks = setup.grid[0] * setup.grid[1]
        self._budget = Budget(1000 * setup.bitrate, self._fps, setup.expected_frames, macroblocks)
        self._buffer = None
        if setup.max_rate and setup.buffer_size and setup.buffer_start is not None:
            self._buffer = Buffer(1000 * setup.max_rate, 1000 * setup.buffer_size, setup.buffer_start)
        self._model = BitModel(macroblocks, self._fps)
        self._base = self._settled_base = FIRST_BASE
        self._rise = 0.0  # on top of the base, for the buffer's sake
        self._surplus: float | None = None  # the bits that are left, while the base falls to use them up
        self._reference: Floats | None = None
        self._measured: dict[int, Measured] = {}
        self._measured_count = 0
        self._last_luma: NDArray[np.uint8] | None = None
        self._unplanned: set[int] = set()
        self._in_flight: dict[int, _InFlight] = {}
        self._weights: dict[int, Floats] = {}
        self._times: deque[float] = deque()  # in display order, of as many frames as are unplanned
        self._decoding_times: deque[float] = deque(maxlen=4 if setup.b_frames else 2)
        self._last_in_sight = self._last_keyframe = self._replan_at = self._underflows = 0
        self._end_in_sight = False

    def wants_keyframe(self, frame: UpcomingFrame) -> bool:
        """This is the one call in display order, so the frames are measured here."""
        for scouted in (frame, *frame.ahead)[self._measured_count - frame.index :]:
            self._measured[scouted.index] = measure(scouted, self._last_luma, self._class_source)
            self._unplanned.add(scouted.index)
            self._times.append(scouted.time)
            self._measured_count, self._last_luma = scouted.index + 1, scouted.scout_luma
        return False

    def plan(self, frame: UpcomingFrame) -> Decision:
        index, setup = frame.index, self._setup
        self._last_in_sight = max(self._last_in_sight, index + len(frame.ahead))
        self._end_in_sight |= len(frame.ahead) < self.lookahead
        self._expect_in_buffer(self._times.popleft())
        if frame.type == "I":
            self._measured[index], self._last_keyframe = self._measured[index].as_keyframe(), index
        if frame.type == "I" or frame.starts_shot:
            # The weights depend on the base, and after a break both may have far to go.
            for _ in range(6):
                before, forecast = self._base, self._replan(frame)
                if abs(self._base - before) < 0.5:
                    break
            if frame.starts_shot:
                self._model.start_afresh(forecast.typical_loads)
        elif index >= self._replan_at or index not in self._weights or self._end_in_sight or self._buffer:
            self._replan(frame)
        self._settled_base += (self._base - self._settled_base) / min(index + 1, 1 + SETTLING_SECONDS * self._fps)

        strength = emphasis(setup, frame.type, frame.referenced, index - frame.shot_start)
        weights = self._weights[index]
        self._in_flight[index] = planned = self._fit(frame, falls_of(weights, strength))
        self._unplanned.remove(index)
        falls = falls_of(resample(weights, setup.height, setup.width), strength)
        qps = np.rint(block_qps(setup, planned.base, falls))
        qp = round(float(qps.mean()))
        return Decision(qp, qps - qp, max_bits=planned.max_bits)

    def feedback(self, frame: Frame) -> None:
        planned = self._in_flight.pop(frame.index)
        self._model.learn(frame, planned.classes, planned.loads)
        self._budget.spend(frame, planned.base)
        if self._buffer and self._buffer.take(frame.bits) < 0:
            self._underflows += 1

    def after_last_frame(self) -> None:
        reached = self._budget.reached
        if reached is not None and abs(reached / 1000 / self._target - 1) > TOLERANCE:
            message = f"class-aware reached {reached / 1000:.1f} kbit/s, not {self._target}"
            self._setup.warn(f"{message}: too few frames, or no QP gives that rate")
        if self._underflows:
            message = f"class-aware let the buffer run dry at {self._underflows} of {self._measured_count} frames"
            self._setup.warn(f"{message}: no QP makes them small enough")

    def _expect_in_buffer(self, time: float) -> None:
        """Frames are decoded at the times of display, a few frames late if there are B-frames: take the least gap."""
        self._decoding_times.append(time)
        if self._buffer:
            self._buffer.expect(float(min(np.diff(self._decoding_times), default=0)))

    def _fit(self, frame: UpcomingFrame, falls: Floats) -> _InFlight:
        """The frame at the base, or as far above it as the buffer demands."""
        measured, base, room = self._measured[frame.index], self._base + self._rise, math.inf
        if self._buffer:  # the frames inside x264 may take all that they were allowed
            room = self._buffer.level(planned.max_bits or 0 for planned in self._in_flight.values())
        notes = 0 if frame.index else FIRST_FRAME_NOTES
        for _ in range(4):
            loads, left = class_loads([measured], block_qps(self._setup, base, falls)[None], self._reference)
            (bits,) = self._model.predict(loads, [frame.type])
            if (excess := bits / max(SHARE_OF_LIMIT * (room - notes), 1)) <= 1 or base >= self._highest_base:
                break
            base = min(base + QP_PER_HALVED_BITS * math.log2(excess) + 0.3, self._highest_base)
        if frame.type != "B":
            self._reference = left
        # What is spare is shared with the frames that will be planned before this one is finished.
        needed = bits / SHARE_OF_LIMIT + notes
        limit = min(room, needed + (room - needed) / self._setup.threads) if self._buffer else self._surplus
        return _InFlight(frame.to_grid(measured.classes), loads[0], base, bits + notes, limit)

    @property
    def _highest_base(self) -> int:
        return self._setup.qp_max + HEADROOM

    def _replan(self, frame: UpcomingFrame) -> Forecast:
        """Weigh the frames in sight, and move the base towards the one that meets the budget."""
        last_time = self._measured[self._last_in_sight].time
        unseen = 0 if self._end_in_sight else self._budget.unseen_seconds(last_time)
        outlook = self._look(frame, unseen * self._fps)
        # Near the end, every frame must make up for the one before.
        self._replan_at = frame.index + (REPLAN_FRAMES if unseen > 1 else 1)

        def wanted_at(base: float) -> tuple[Forecast, float]:
            forecast = outlook.forecast(base, self._model, self._reference)
            bits = forecast.in_sight
            ordinary = bits if frame.index else bits[1:] or [bits[0] / _intra_to_inter(base)]
            return forecast, sum(bits) + self._budget.wanted_unseen(base, ordinary, forecast.latest, unseen)

        available, slack = self._budget.available(last_time, unseen)
        available -= sum(planned.bits for planned in self._in_flight.values()) + FIRST_FRAME_NOTES * (not frame.index)
        base = self._base
        forecast, wanted = wanted_at(base)
        aim = min(max(at_qp(wanted, self._settled_base - base), available - slack), available + slack)
        for rise, slacks in LAST_RISES:
            aim = max(aim, min(at_qp(wanted, self._settled_base + rise - base), available + slacks * slack))
        # Low QPs code noise that the scout cannot see, so the forecast is not trusted there.
        self._surplus = available + slack if slack and 0 < aim <= available - slack else None
        halvings = math.log2(wanted / aim) if aim > 0 else math.inf
        move = min(max(QP_PER_HALVED_BITS * halvings, -LARGEST_MOVE), LARGEST_MOVE)
        if abs(move) > 1:  # refining the references, or resting on them, changes the slope
            forecast, other = wanted_at(base := base + move)
            slope = min(max(math.log2(wanted / other) / move, 0.5 / QP_PER_HALVED_BITS), 3 / QP_PER_HALVED_BITS)
            move = min(max(halvings / slope, -LARGEST_MOVE), LARGEST_MOVE)
        self._base = min(max(self._base + move, self._setup.qp_min), self._highest_base)
        if self._buffer:
            coming = [at_qp(bits, self._base - base) for bits in (*forecast.in_sight, *forecast.imagined)]
            level = self._buffer.level(planned.bits for planned in self._in_flight.values())
            beyond_reach = self._budget.saved > self._buffer.size / 2  # less can be drawn from the buffer later
            self._rise = self._buffer.rise_for(level, coming, 1 / self._fps, may_fall=beyond_reach)
        return forecast

    def _look(self, frame: UpcomingFrame, unseen_frames: float) -> Outlook:
        setup, index, first, last = self._setup, frame.index, min(self._unplanned), self._last_in_sight
        oldest = min(first, last - TYPICAL_FRAMES + 1)
        self._measured = {number: item for number, item in self._measured.items() if number >= oldest}
        window = {number: self._measured[number] for number in range(first, last + 1)}
        types: dict[int, FrameType | None] = dict.fromkeys(range(first, index), "B")  # or they would have gone first
        types[index] = frame.type
        if index < (due := self._last_keyframe + setup.keyint) <= last:
            window[due], types[due] = window[due].as_keyframe(), "I"
        latest = range(max(last - TYPICAL_FRAMES, frame.shot_start) + 1, last + 1)
        typical = typical_of([self._measured[number] for number in latest])
        weights = weigh(list(window.values()), self._base + self._rise, typical, unseen_frames)
        self._weights = dict(enumerate(weights, first))

        numbers = [index, *sorted(number for number in self._unplanned - {index} if number <= last)]
        imagined = [typical] * IMAGINED_FRAMES if typical and unseen_frames else []
        numbers += range(last + 1, last + 1 + len(imagined))
        strengths = [
            emphasis(setup, types.get(number), number == index and frame.referenced, number - frame.shot_start)
            for number in numbers
        ]
        falls = falls_of(weights[np.minimum(numbers, last) - first], np.reshape(strengths, (-1, 1, 1)))
        frames = [window[number] for number in numbers if number <= last] + imagined
        return Outlook(setup, frames, [types.get(number) for number in numbers], falls, len(imagined))


def _intra_to_inter(base: float) -> float:
    """A guess, for when the first frame is the only one in sight. At a low QP, noise makes every frame large."""
    return min(max(12 * math.exp2((base - FIRST_BASE) / 7), 2), 30)
