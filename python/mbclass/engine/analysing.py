"""Scouts pictures, and holds each back until it is known whether it starts a shot."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.model.frame import Frame, Motion
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.classify import reclassify
from mbclass.records.scout import Scout
from mbclass.settings import Analysis

_LARGEST_BATCH = 8
_LONGEST_BATCH_SECONDS = 0.3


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
        on_scouted: Callable[[Scouted], object] | None = None,
        at_least: int = 0,
    ) -> None:
        """`at_least` frames are held back even if the shot detector needs fewer."""
        self.labeller = Labeller(info, analysis, paper=False, on_event=on_event)
        self._waiting: deque[Scouted] = deque()
        self._unscouted: list[Picture] = []
        self._batch = min(_LARGEST_BATCH, int(info.rate * _LONGEST_BATCH_SECONDS))
        self._on_scouted = on_scouted
        self._analysis = analysis
        self._keep_pictures = keep_pictures
        self._at_least = at_least
        self._own_classes = analysis.classifier or (analysis.th1, analysis.th2) != (Analysis.th1, Analysis.th2)
        self._scout = Scout(info, residual=analysis.residual and not keep_pictures)
        self._shot = self._shot_start = 0

    def push(self, picture: Picture) -> Iterator[Scouted]:
        """Frames leave as the result is iterated."""
        self._unscouted.append(picture)
        if len(self._unscouted) >= self._batch:
            self._scout_batch()
        return self._release(keep=max(self.labeller.delay, self._at_least))

    def flush(self) -> Iterator[Scouted]:
        self._scout_batch()
        self.labeller.flush()
        return self._release(keep=0)

    def close(self) -> None:
        self._unscouted.clear()
        self._waiting.clear()
        self._scout.close()

    def _scout_batch(self) -> None:
        """Each step takes the whole batch, because every full-size picture empties the processor's cache."""
        pictures, self._unscouted = self._unscouted, []
        pairs = [(self._with_users_classes(scouted.coded), scouted) for scouted in self._scout.push_many(pictures)]
        for frame, scouted in pairs:
            frame.motion = self.labeller.estimate(frame, scouted)
        for frame, scouted in pairs:
            self.labeller.detect(frame, scouted, frame.motion)
            self._waiting.append(Scouted(frame, scouted.small, scouted.source if self._keep_pictures else None))
            if self._on_scouted:
                self._on_scouted(self._waiting[-1])

    def _with_users_classes(self, frame: Frame) -> Frame:
        if self._own_classes:
            frame = replace(frame, macroblocks=frame.macroblocks.copy())
            reclassify(frame, self._analysis)
        return frame

    def _release(self, keep: int) -> Iterator[Scouted]:
        transitions = self.labeller.findings.transitions
        while len(self._waiting) > keep:
            item = self._waiting.popleft()
            while self._shot < len(transitions) and transitions[self._shot].end <= item.frame.index:
                transition = transitions[self._shot]
                self._shot, self._shot_start = self._shot + 1, transition.end
                if item.frame.motion and transition.start == item.frame.index:
                    item.frame.motion = Motion()
            item.shot, item.shot_start = self._shot, self._shot_start
            yield item
