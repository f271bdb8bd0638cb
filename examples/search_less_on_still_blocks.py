"""Spend less motion search on the macroblocks that have not moved for a few frames.

mbclass encode in.mov -o out.mp4 --controller examples/search_less_on_still_blocks.py:Idle
mbclass experiment in.mov --controller examples/search_less_on_still_blocks.py:Idle --mode qp --baselines search -o out
"""

import numpy as np

from mbclass import Decision, Frame, RateController
from mbclass.control import Setup, UpcomingFrame


class Idle(RateController):
    def __init__(self, frames: int = 3) -> None:
        self.frames = frames

    def start(self, setup: Setup) -> None:
        self.still_for = np.zeros(setup.grid, int)

    def plan(self, frame: UpcomingFrame) -> Decision:
        if frame.starts_shot:
            self.still_for[:] = 0
        still = self.still_for >= self.frames
        return Decision(
            search_range=np.where(still, 1, 1024), subme=np.where(still, 2, 11), min_partition=np.where(still, 16, 4)
        )

    def feedback(self, frame: Frame) -> None:
        if frame.type != "I":
            records = frame.macroblocks
            stayed = ~records["intra"] & ~records["mv"].any(axis=-1)
            self.still_for = np.where(stayed, self.still_for + 1, 0)
