"""Thins out a detector's transitions, so that no shot is shorter than the user allows."""

import math
from collections.abc import Callable, Iterable, Sequence

from mbclass.model.events import Event, Transition
from mbclass.model.frame import Observed
from mbclass.model.picture import VideoInfo
from mbclass.shots.detector import ShotDetector

_ROUNDING = 1e-5  # seconds


class Spaced(ShotDetector):
    """Of two transitions that are too close, the more confident stays, and else the earlier.

    A transition is final once the frames of a shortest shot have passed, since later ones cannot wait for ever.
    """

    def __init__(
        self,
        detector: ShotDetector,
        seconds: float,
        info: VideoInfo,
        times: Sequence[float],
        on_dropped: Callable[[Transition], object],
    ) -> None:
        """`times` grows with the frames that are pushed."""
        self._detector, self._times, self._on_dropped = detector, times, on_dropped
        self._shortest, self._period = seconds - _ROUNDING, 1 / float(info.rate)
        # Where the rate varies, a stretch may hold more frames than its average says.
        self.delay = detector.delay + math.ceil(seconds * info.rate * (2 if info.variable_rate else 1))
        self._shot_start = 0
        self._until: float | None = None
        self._candidate: Transition | None = None

    @property
    def settled(self) -> int:
        return min(self._detector.settled, self._candidate.start) if self._candidate else self._detector.settled

    def push(self, frame: Observed) -> list[Event]:
        self._until = frame.picture._until if frame.picture else None
        events = self._weigh(self._detector.push(frame))
        if self._candidate and frame.index >= self._candidate.end + self.delay:
            events += self._keep()
        return events

    def flush(self) -> list[Event]:
        events = self._weigh(self._detector.flush())
        if self._candidate and self._is_short(self._candidate.end, len(self._times)):
            self._replace(None)
        return events + self._keep()

    def _weigh(self, found: Iterable[Event] | None) -> list[Event]:
        events: list[Event] = []
        for event in found or ():
            rival = self._candidate
            if not isinstance(event, Transition):
                events.append(event)
            elif rival and self._is_short(rival.end, event.start):
                # An opening fade has no shot before it, and so cannot give way.
                if rival.start and (event.confidence or 0) > (rival.confidence or 0):
                    self._replace(event)
                else:
                    self._on_dropped(event)
            elif not rival and self._is_short(self._shot_start, event.start):
                self._on_dropped(event)
            else:
                events += self._keep()
                self._candidate = event
        return events

    def _replace(self, transition: Transition | None) -> None:
        assert self._candidate is not None
        self._on_dropped(self._candidate)
        self._candidate = transition

    def _keep(self) -> list[Event]:
        kept, self._candidate = self._candidate, None
        if kept is None:
            return []
        self._shot_start = kept.end
        return [kept]

    def _is_short(self, start: int, end: int) -> bool:
        return start < end and self._time(end) - self._time(start) < self._shortest

    def _time(self, frame: int) -> float:
        return self._times[frame] if frame < len(self._times) else self._until or self._times[-1] + self._period
