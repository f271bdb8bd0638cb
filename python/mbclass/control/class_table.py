"""The simplest controller: a QP offset for each class."""

from collections.abc import Iterable

import numpy as np

from mbclass.control.controller import Decision, RateController
from mbclass.control.decisions import MAX_OFFSET
from mbclass.control.frames import UpcomingFrame
from mbclass.errors import UsageError
from mbclass.settings import check_number


class ClassTable(RateController):
    """Adds `offsets[0]` to x264's QP in Class 1, `offsets[1]` in Class 2, and so on. I-frames are left alone."""

    def __init__(self, offsets: Iterable[float] = (-1, 2, 0)) -> None:
        values = list(offsets) if isinstance(offsets, Iterable) else []
        if not values:
            raise UsageError(f"the table's offsets must be one number for each class, such as -1,2,0, not {offsets!r}")
        for value in values:
            check_number("an offset in the table", value, -MAX_OFFSET, MAX_OFFSET)
        self._table = np.array([0, *values], float)

    def plan(self, frame: UpcomingFrame) -> Decision | None:
        if frame.type == "I":
            return None
        if (highest := frame.classes.max()) >= len(self._table):
            raise UsageError(f"the table has no offset for Class {highest}, which frame {frame.index} has")
        return Decision(offsets=self._table[frame.classes])
