"""Frames that stay for seconds, as in a screen recording that stores a picture only when it changes."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mbclass.model.events import Event, Transition
from mbclass.model.frame import Observed
from mbclass.model.picture import VideoInfo
from mbclass.shots.detector import ShotDetector

LONGEST_DROP = 1.0
"""Seconds. A shorter gap in the timestamps is taken for dropped frames."""
DROP_STEPS = 2.5
"""How many times the usual step makes a gap."""


def longest_step(info: VideoInfo) -> float:
    """A frame that lasts more seconds is held. At a constant rate, however low, none is."""
    return LONGEST_DROP if info.variable_rate else max(LONGEST_DROP, DROP_STEPS / float(info.rate))


def spanning(transition: Transition, start: int, end: int) -> Transition:
    return replace(transition, kind="cut" if start == end else transition.kind, start=start, end=end)


class AroundHeld(ShotDetector):
    """A held frame is never a mixed one. It is a shot, and divides a transition that would cover it."""

    def __init__(self, detector: ShotDetector) -> None:
        self._detector, self.delay = detector, detector.delay
        self._held: deque[int] = deque()
        self._time = 0.0

    @property
    def settled(self) -> int:
        return self._detector.settled

    def push(self, frame: Observed) -> list[Event]:
        if frame.time - self._time > self._detector.longest_step:
            self._held.append(frame.index - 1)
        self._time = frame.time
        return list(self._divided(self._detector.push(frame)))

    def flush(self) -> list[Event]:
        return list(self._divided(self._detector.flush()))

    def _divided(self, events: Iterable[Event] | None) -> Iterator[Event]:
        for event in events or ():
            while isinstance(event, Transition) and self._held and self._held[0] < event.end:
                if (held := self._held.popleft()) >= event.start:
                    yield from [spanning(event, event.start, held)] if held else ()
                    event = spanning(event, held + 1, event.end)
            yield event
