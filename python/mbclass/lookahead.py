"""Scouts pictures, and holds each back until it is known whether it starts a shot."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mbclass.classes import reclassify
from mbclass.frame import Frame
from mbclass.labeller import Labeller, OnEvent
from mbclass.media.picture import Picture, VideoInfo
from mbclass.motion.estimate import Motion
from mbclass.scout import Scout
from mbclass.settings import Analysis


@dataclass(slots=True, eq=False)
class Scouted:
    frame: Frame
    """The scout's frame, with the user's classes and the global motion."""
    small: Picture
    picture: Picture | None
    """At full size, if it is to be encoded."""
    shot: int = 0
    """Counts from 0. The mixed frames of a transition count towards the shot before. Set on release."""
    shot_start: int = 0

    @property
    def starts_shot(self) -> bool:
        return self.shot_start == self.frame.index


class Lookahead:
    def __init__(
        self,
        info: VideoInfo,
        analysis: Analysis,
        *,
        keep_pictures: bool,
        on_event: OnEvent | None = None,
        at_least: int = 0,
    ) -> None:
        """`at_least` frames are held back even if the shot detector needs fewer."""
        self.labeller = Labeller(info, analysis, paper=False, on_event=on_event)
        self.waiting: deque[Scouted] = deque()
        """Scouted, and not yet released."""
        self._analysis = analysis
        self._keep_pictures = keep_pictures
        self._at_least = at_least
        self._own_classes = analysis.classifier or (analysis.th1, analysis.th2) != (Analysis.th1, Analysis.th2)
        self._scout = Scout(info, residual=analysis.residual and not keep_pictures)
        self._shot = self._shot_start = 0

    def push(self, picture: Picture) -> Iterator[Scouted]:
        """The picture joins `waiting` at once; frames leave it as the result is iterated."""
        scouted = self._scout.push(picture)
        frame = scouted.coded
        if self._own_classes:
            frame = replace(frame, macroblocks=frame.macroblocks.copy())
            reclassify(frame, self._analysis)
        frame.motion = self.labeller.push(frame, scouted)
        self.waiting.append(Scouted(frame, scouted.small, picture if self._keep_pictures else None))
        return self._release(keep=max(self.labeller.delay, self._at_least))

    def flush(self) -> Iterator[Scouted]:
        self.labeller.flush()
        return self._release(keep=0)

    def close(self) -> None:
        self.waiting.clear()
        self._scout.close()

    def _release(self, keep: int) -> Iterator[Scouted]:
        transitions = self.labeller.findings.transitions
        while len(self.waiting) > keep:
            item = self.waiting.popleft()
            while self._shot < len(transitions) and transitions[self._shot].end <= item.frame.index:
                transition = transitions[self._shot]
                self._shot, self._shot_start = self._shot + 1, transition.end
                if item.frame.motion and transition.start == item.frame.index:
                    item.frame.motion = Motion()
            item.shot, item.shot_start = self._shot, self._shot_start
            yield item
