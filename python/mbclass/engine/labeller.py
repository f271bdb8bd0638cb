"""Runs the three applications over a stream of records, and collects what they find."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from mbclass.model.events import Affine, CameraMove, Discontinuity, Event, Transition
from mbclass.model.frame import FrameRecords, Motion
from mbclass.model.picture import VideoInfo
from mbclass.motion.camera import CameraTracker
from mbclass.motion.paper import PaperDiscontinuities, paper_motion
from mbclass.motion.robust import RobustEstimator
from mbclass.records.scout import ScoutFrame
from mbclass.settings import Analysis
from mbclass.shots.detector import ShotDetector, make_detector

OnEvent = Callable[[Event], object]


@dataclass
class Findings:
    """A few numbers per frame, and the events that are final."""

    times: list[float] = field(default_factory=list)
    class_counts: list[tuple[int, ...] | None] = field(default_factory=list)
    global_motion: list[Affine | None] = field(default_factory=list)
    motion_confidence: list[float | None] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    discontinuities: list[Discontinuity] = field(default_factory=list)
    camera: list[CameraMove] = field(default_factory=list)


class Labeller:
    """Takes every frame once, in display order. With `paper` it uses the paper's rules, and else needs the scout."""

    def __init__(
        self,
        info: VideoInfo,
        analysis: Analysis,
        *,
        paper: bool,
        on_event: OnEvent | None = None,
        detector: ShotDetector | None = None,
        estimate: Callable[[Any], Motion] = paper_motion,
    ) -> None:
        """`detector` replaces the one that `analysis` names. `estimate` serves frames that come without the scout's."""
        wanted = set(analysis.detect)
        if "discontinuities" in wanted and not paper:
            wanted |= {"motion", "shots"}
        method = analysis.shot_method or ("paper" if paper else "learned")
        if detector is None and "shots" in wanted:
            detector = make_detector(method, analysis, info.rate, paper)
        self.findings = Findings()
        self._on_event = on_event
        self._detector = detector
        self._detector_reads_scout = method == "learned"
        self._estimator = RobustEstimator(info, analysis.motion_model) if "motion" in wanted and not paper else None
        self._estimate = estimate
        self._tracker = CameraTracker(info) if "motion" in wanted else None
        self._paper_discontinuities = PaperDiscontinuities() if "discontinuities" in wanted and paper else None
        self._tracks_discontinuities = "discontinuities" in wanted and not paper
        self._tracked = 0
        self._untracked_transitions: deque[Transition] = deque()

    @property
    def delay(self) -> int:
        """How many frames later it is known that a frame starts a shot."""
        return self._detector.delay if self._detector else 0

    def push(self, frame: FrameRecords, scouted: ScoutFrame | None = None) -> Motion | None:
        """`frame` has the user's classes and `scouted` the default ones. Returns the frame's motion, if that is on."""
        motion = self.estimate(frame, scouted)
        self.detect(frame, scouted, motion)
        return motion

    def estimate(self, frame: FrameRecords, scouted: ScoutFrame | None) -> Motion | None:
        """The first half of `push`. It may run ahead of the second."""
        if not self._tracker:
            return None
        return self._estimator.push(scouted) if self._estimator and scouted else self._estimate(frame)

    def detect(self, frame: FrameRecords, scouted: ScoutFrame | None, motion: Motion | None) -> None:
        self._note(frame, motion)
        if self._detector:
            self._add_transitions(self._detector.push(scouted if scouted and self._detector_reads_scout else frame))
        if self._paper_discontinuities:
            self._add(self._paper_discontinuities.push(frame))
        self._track(self._detector.settled if self._detector else frame.index + 1)

    def flush(self) -> None:
        if self._detector:
            self._add_transitions(self._detector.flush())
        if self._paper_discontinuities:
            self._add(self._paper_discontinuities.flush())
        if self._tracker:
            self._track(len(self.findings.times))
            self._add_camera_events(self._tracker.flush())

    def _note(self, frame: FrameRecords, motion: Motion | None) -> None:
        found = self.findings
        found.times.append(round(frame.time, 6))
        found.class_counts.append(frame.class_counts)
        affine, confidence = (motion.affine, motion.confidence) if motion and motion.affine else (None, None)
        found.global_motion.append(affine and _rounded(affine))
        found.motion_confidence.append(confidence and round(confidence, 3))

    def _add_transitions(self, transitions: list[Transition]) -> None:
        for transition in transitions:
            if transition.start == transition.end:
                self.findings.global_motion[transition.end] = self.findings.motion_confidence[transition.end] = None
            if self._tracker:
                self._untracked_transitions.append(transition)
        self._add(transitions)

    def _track(self, settled: int) -> None:
        """Show the camera tracker the frames whose place in a shot is known."""
        found, transitions = self.findings, self._untracked_transitions
        while self._tracker and self._tracked < min(settled, len(found.times)):
            index = self._tracked
            self._tracked += 1
            while transitions and transitions[0].end < index:
                transitions.popleft()
            boundary = bool(transitions) and transitions[0].start <= index
            mixed = boundary and index < transitions[0].end
            motion = Motion(found.global_motion[index], found.motion_confidence[index])
            counts = found.class_counts[index]
            self._add_camera_events(
                self._tracker.push(index, found.times[index], motion, counts, boundary, mixed=mixed)
            )

    def _add_camera_events(self, events: list[Discontinuity | CameraMove]) -> None:
        if events:
            self._add([event for event in events if self._tracks_discontinuities or isinstance(event, CameraMove)])

    def _add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Transition):
                self.findings.transitions.append(event)
            elif isinstance(event, Discontinuity):
                self.findings.discontinuities.append(event)
            else:
                self.findings.camera.append(event)
            if self._on_event:
                self._on_event(event)


def _rounded(affine: Affine) -> Affine:
    """Finer than a thousandth of a pixel anywhere in an 8K picture, and short in a file."""
    a, b, c, d, e, f = affine
    return round(a, 7), round(b, 7), round(c, 4), round(d, 7), round(e, 7), round(f, 4)
