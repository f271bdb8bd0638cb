"""A controller in a few lines: every eighth frame, refine the blocks that will stay Class 1 until the next such frame.

mbclass encode in.mov -o out.mp4 --preset paper --controller examples/spend_on_still_blocks.py:StillBlocks
mbclass experiment in.mov --controller examples/spend_on_still_blocks.py:StillBlocks --mode qp -o results
"""

import numpy as np

from mbclass import Decision, RateController
from mbclass.control import UpcomingFrame


class StillBlocks(RateController):
    lookahead = 8

    def __init__(self, strength: float = 4) -> None:
        self.strength = strength

    def plan(self, frame: UpcomingFrame) -> Decision | None:
        if frame.index % self.lookahead or not frame.ahead:
            return None
        stillness = np.mean([later.classes == 1 for later in frame.ahead], axis=0)
        return Decision(offsets=-self.strength * stillness)
