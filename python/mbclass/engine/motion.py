"""Camera moves, from the findings."""

from bisect import bisect_left
from operator import attrgetter

from mbclass.engine.findings import Findings
from mbclass.model.events import CameraMove, Event
from mbclass.model.frame import Motion
from mbclass.model.picture import VideoInfo
from mbclass.motion.camera import CameraTracker


class CameraMoves:
    """Waits until a frame's place in a shot is known. Frames are not held that long, so it reads the findings."""

    def __init__(self, info: VideoInfo, found: Findings, discontinuities: bool, join: bool) -> None:
        self._tracker = CameraTracker(info, join)
        self._found, self._discontinuities = found, discontinuities
        self._tracked = 0

    @property
    def open_since(self) -> int:
        """The first frame of the move that has not ended."""
        start = self._tracker.open_since
        return self._tracked if start is None else start

    def advance(self, settled: int) -> list[Event]:
        """Every transition that starts before `settled` is in the findings."""
        return self._wanted(self._track(settled))

    def flush(self) -> list[Event]:
        return self._wanted([*self._track(len(self._found.times)), *self._tracker.flush()])

    def _track(self, settled: int) -> list[Event]:
        found, transitions = self._found, self._found.transitions
        events: list[Event] = []
        frames = slice(self._tracked, max(settled, 0))
        columns = (found.times, found.global_motion, found.motion_confidence, found.class_counts)
        rows = zip(*(column[frames] for column in columns), strict=True)
        for index, (time, affine, confidence, counts) in enumerate(rows, self._tracked):
            coming = bisect_left(transitions, index, key=attrgetter("end"))
            boundary = coming < len(transitions) and transitions[coming].start <= index
            mixed = boundary and index < transitions[coming].end
            events += self._tracker.push(index, time, Motion(affine, confidence), counts, boundary, mixed)
            self._tracked = index + 1
        return events

    def _wanted(self, events: list[Event]) -> list[Event]:
        return events if self._discontinuities else [event for event in events if isinstance(event, CameraMove)]
