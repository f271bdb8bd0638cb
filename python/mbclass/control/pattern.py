"""The baseline that needs no analysis: a fixed pattern of QPs."""

from mbclass.control.controller import Decision, RateController, Setup
from mbclass.control.frames import UpcomingFrame
from mbclass.errors import UsageError

I_OFFSET = -4
CYCLE = (-2, 2, 1, 2)


class QpPattern(RateController):
    """Around the encode's constant QP. With B-frames, the cycle's steps go to P, referenced B and other B-frames."""

    def start(self, setup: Setup) -> None:
        if setup.qp is None:
            raise UsageError("the controller qp-pattern needs a constant QP to vary")
        self._setup, self._qp = setup, setup.qp

    def plan(self, frame: UpcomingFrame) -> Decision:
        step = frame.index % len(CYCLE)
        if self._setup.b_frames:
            step = 0 if frame.type == "P" else 2 if frame.referenced else 1
        qp = self._qp + (I_OFFSET if frame.type == "I" else CYCLE[step])
        return Decision(min(max(qp, self._setup.qp_min), self._setup.qp_max))
