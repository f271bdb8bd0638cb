"""Global motion and camera moves as applications."""

from bisect import bisect_left
from collections.abc import Callable
from operator import attrgetter

from mbclass.engine.findings import Findings
from mbclass.model.application import Application
from mbclass.model.events import CameraMove, Event
from mbclass.model.frame import Motion, Observed
from mbclass.model.picture import VideoInfo
from mbclass.motion.camera import CameraTracker
from mbclass.shots.detector import ShotDetector


class GlobalMotion(Application):
    """Gives each frame its motion, for the applications that follow."""

    def __init__(self, estimate: Callable[[Observed], Motion]) -> None:
        self._estimate = estimate

    def push(self, frame: Observed) -> None:
        frame.motion = self._estimate(frame)


class CameraMoves(Application):
    """Waits until a frame's place in a shot is known. Frames are not held that long, so it reads the findings."""

    def __init__(self, info: VideoInfo, found: Findings, detector: ShotDetector | None, discontinuities: bool) -> None:
        self._tracker = CameraTracker(info)
        self._found, self._detector, self._discontinuities = found, detector, discontinuities
        self._tracked = 0

    def push(self, frame: Observed) -> list[Event]:
        return self._wanted(self._track(self._detector.settled if self._detector else frame.index + 1))

    def flush(self) -> list[Event]:
        return self._wanted([*self._track(len(self._found["times"])), *self._tracker.flush()])

    def _track(self, settled: int) -> list[Event]:
        found, transitions = self._found, self._found["transitions"]
        events: list[Event] = []
        for index in range(self._tracked, min(settled, len(found["times"]))):
            coming = bisect_left(transitions, index, key=attrgetter("end"))
            boundary = coming < len(transitions) and transitions[coming].start <= index
            mixed = boundary and index < transitions[coming].end
            motion = Motion(found["global_motion"][index], found["motion_confidence"][index])
            time, counts = found["times"][index], found["class_counts"][index]
            events += self._tracker.push(index, time, motion, counts, boundary, mixed)
            self._tracked = index + 1
        return events

    def _wanted(self, events: list[Event]) -> list[Event]:
        return events if self._discontinuities else [event for event in events if isinstance(event, CameraMove)]
