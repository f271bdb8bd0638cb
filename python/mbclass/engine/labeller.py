"""Shows every frame to the applications, and holds it for as long as they look ahead."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any

from mbclass.engine.applications import Guarded, GuardedDetector
from mbclass.engine.basis import Basis
from mbclass.engine.findings import Findings
from mbclass.engine.levels import Levels
from mbclass.engine.motion import CameraMoves
from mbclass.errors import call_user
from mbclass.model.application import Application
from mbclass.model.events import Event, Transition
from mbclass.model.frame import Motion, Observed
from mbclass.model.picture import VideoInfo
from mbclass.settings import Analysis
from mbclass.shots.detector import ShotDetector
from mbclass.shots.held import AroundHeld, longest_step
from mbclass.shots.learned import LearnedDetector
from mbclass.shots.spacing import Spaced

OnEvent = Callable[[Event], object]
Measure = Callable[[list[Any]], list[Any]]


class Labeller:
    """Our applications see a frame as it arrives. The user's see it once its shot is known, and then it leaves."""

    def __init__(
        self,
        info: VideoInfo,
        basis: Basis,
        analysis: Analysis,
        on_event: OnEvent | None,
        hold: int | None = None,
        *,
        forgets: bool = False,
    ) -> None:
        """With `hold`, frames keep their pictures, and at least so many frames wait behind the one that leaves."""
        wanted = set(analysis.detect)
        tracked = "discontinuities" in wanted and basis.discontinuities is None
        if tracked:
            wanted |= {"motion", "shots"}
        self.findings = Findings(info, forgets)
        self._on_event, self._notes_coding = on_event, basis.is_the_stream
        self._motion = basis.motion(info, analysis) if "motion" in wanted else None
        self.measures: list[Measure] = [self._measure_motion] if self._motion else []
        """The heavy work. Each takes the batches in order, before `label` does, and may run on another thread."""
        detector = _detector(info, basis, analysis) if "shots" in wanted else None
        if isinstance(detector, LearnedDetector):
            self.measures.append(detector.measure)
        if detector and not isinstance(detector, GuardedDetector):
            detector.longest_step = longest_step(info)
            detector = AroundHeld(detector)
        if detector and analysis.min_shot_length:
            detector = Spaced(detector, analysis.min_shot_length, info, self.findings.times, self._blank)
        self._detector = detector
        self._levels = Levels(info, basis, self.findings)
        self._ours: list[Application] = [detector] if detector else []
        if "discontinuities" in wanted and basis.discontinuities:
            self._ours.append(basis.discontinuities())
        self._camera = CameraMoves(info, self.findings, tracked, basis.joins_moves) if self._motion else None
        self._users = [Guarded(plugin) for plugin in analysis.applications]
        self._keeps_pictures = hold is not None or bool(self._users)

        self._unplaced: deque[Observed] = deque()
        self._placed: deque[Observed] = deque()
        self._place_after = detector.delay if detector else 0
        self._leave_after = max([0, (hold or 0) - self._place_after, *(user.delay for user in self._users)])
        self._shot = self._shot_start = 0

    def push(self, frames: Iterable[Observed]) -> Iterator[Observed]:
        """Takes frames in display order. Those that are done leave as the result is iterated."""
        batch = list(frames)
        self.measure(batch)
        return self.label(batch)

    def measure(self, batch: list[Observed]) -> None:
        for measure in self.measures if batch else ():
            measure(batch)

    def label(self, batch: list[Observed]) -> Iterator[Observed]:
        """Like `push`, for frames that have been through `measures`."""
        if not batch:
            return iter(())
        self._unplaced += batch
        self.findings.note(batch)
        self._levels.note(batch)
        for frame in batch:
            if self._notes_coding:
                self.findings.note_coded(frame.coded)
            for application in self._ours:
                if events := application.push(frame):
                    self._add(events)
            if not self._keeps_pictures:
                frame.picture = None
        if self._camera:
            self._add(self._camera.advance(self.settled))
        self._place(keep=self._place_after)
        self.findings.forget(self.settled, self.open_since)
        return self._release(keep=self._leave_after)

    def flush(self) -> Iterator[Observed]:
        for application in self._ours:
            self._add(application.flush())
        if self._camera:
            self._add(self._camera.flush())
        self._place(keep=0)
        for application in self._users:
            self._add(application.flush())
        return self._release(keep=0)

    @property
    def settled(self) -> int:
        """Every transition that starts before this frame is in the findings."""
        return self._detector.settled if self._detector else len(self.findings.times)

    @property
    def open_since(self) -> int:
        """The first frame of the camera move that has not ended."""
        return self._camera.open_since if self._camera else 0

    def waiting(self) -> Iterator[Observed]:
        """The frames that follow the last one to leave."""
        return chain(self._placed, self._unplaced)

    def close(self) -> None:
        self._placed.clear()
        self._unplaced.clear()

    def _measure_motion(self, batch: list[Observed]) -> list[Observed]:
        assert self._motion is not None
        for frame, motion in zip(batch, self._motion(batch), strict=True):
            frame.motion = motion
        return batch

    def _add(self, events: Iterable[Event] | None) -> None:
        for event in events or ():
            self.findings.add(event)
            if isinstance(event, Transition):
                self._blank(event)
            if self._on_event:
                call_user(self._on_event, event)

    def _blank(self, transition: Transition) -> None:
        """No motion joins the frames on the two sides of a cut, even if it is not kept."""
        cut = transition.end
        if transition.start < cut:
            return
        self.findings.blank_motion(cut)
        for frame in self._unplaced:
            if frame.index == cut and frame.motion:
                frame.motion = Motion()

    def _place(self, keep: int) -> None:
        transitions = self.findings.transitions
        while len(self._unplaced) > keep:
            self._placed.append(frame := self._unplaced.popleft())
            while self._shot < len(transitions) and transitions[self._shot].end <= frame.index:
                self._shot, self._shot_start = self._shot + 1, transitions[self._shot].end
            frame.shot, frame.shot_start = self._shot, self._shot_start
            for application in self._users:
                self._add(application.push(frame))

    def _release(self, keep: int) -> Iterator[Observed]:
        while len(self._placed) > keep:
            yield self._placed.popleft()


def _detector(info: VideoInfo, basis: Basis, analysis: Analysis) -> ShotDetector:
    method = next(iter(basis.shot_methods)) if analysis.shot_method is None else analysis.shot_method
    if isinstance(method, str) and method in basis.shot_methods:
        return basis.shot_methods[method](info, analysis)
    return GuardedDetector(method)
