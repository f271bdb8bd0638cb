"""Marks the stretches in which something moves in a way that neither its past nor the camera explains.

mbclass analyze in.mov --application examples/mark_action.py:Action:share=0.05 --labels in.json
"""

import mbclass


class Action(mbclass.Application):
    def __init__(self, share: float = 0.03, pause: int = 8, shortest: int = 5) -> None:
        """`share` of the macroblocks must be in Class 2. A stretch ends with `pause` quiet frames, or its shot."""
        self.share, self.pause, self.shortest = share, pause, shortest
        self.busy: list[int] = []

    def push(self, frame: mbclass.Observed) -> list[mbclass.Marker]:
        starts_shot = frame.index == frame.shot_start
        over = starts_shot or (self.busy and frame.index - self.busy[-1] > self.pause)
        finished = self.flush() if over else []
        # Nothing matches across a cut, which is no action.
        if not starts_shot and (frame.macroblocks["mb_class"] == 2).mean() >= self.share:
            self.busy.append(frame.index)
        return finished

    def flush(self) -> list[mbclass.Marker]:
        busy, self.busy = self.busy, []
        return [mbclass.Marker("action", busy[0], busy[-1] + 1)] if len(busy) >= self.shortest else []
