"""Puts a user's application or shot detector behind the interface of ours, and checks what it returns."""

import operator
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from typing import Any, NoReturn, get_args

import numpy as np

from mbclass.errors import Error, describe
from mbclass.files.plugins import find_plugin
from mbclass.model.application import Application
from mbclass.model.events import Event, Marker, Transition, TransitionKind
from mbclass.model.frame import Observed, observed
from mbclass.model.sharing import view_of
from mbclass.settings import Plugin, check_number, name_of
from mbclass.shots.detector import ShotDetector

MAX_DELAY = 1000  # frames, which wait at full size


class Guarded(Application):
    """Anything that goes wrong becomes an `Error` that names the application."""

    role = "application"
    _allowed = "mbclass.Marker"

    def __init__(self, plugin: Plugin) -> None:
        self._name = name_of(plugin)
        self._frames = 0
        self._furthest: Marker | None = None
        make: Callable[[], Application]
        if isinstance(plugin, str):
            make = find_plugin(plugin, Application, self.role, {})
        else:
            make = plugin if isinstance(plugin, type) else lambda: plugin
        self._application = self._attempt(make, "as it was made")
        if getattr(self._application.push, "__func__", None) is Application.push:
            self._fail("has no method push")
        check_number(f"the delay of the {self.role} {self._name}", self._application.delay, 0, MAX_DELAY, whole=True)
        self.delay = int(self._application.delay)

    def push(self, frame: Observed) -> list[Event]:
        self._frames = frame.index + 1
        return self._call(lambda: self._application.push(_protected(frame)), f"at frame {frame.index}")

    def flush(self) -> list[Event]:
        events = self._call(self._application.flush, "in flush")
        if self._furthest and _reach(self._furthest) > self._frames:
            self._outside(self._furthest)
        return events

    def _call(self, method: Callable[[], object], when: str) -> list[Event]:
        result = self._attempt(method, when)
        if result is None:
            return []
        if isinstance(result, str | bytes | dict) or not isinstance(result, Iterable):
            self._fail(f"returned {type(result).__name__} {when}, not a list of {self._allowed}")
        return [self._checked(event, when) for event in self._attempt(lambda: list(result), when)]

    def _attempt(self, work: Callable[[], Any], when: str) -> Any:
        try:
            return work()
        except (Exception, SystemExit, GeneratorExit) as error:
            raise Error(f"the {self.role} {self._name} failed {when}: {describe(error)}") from error

    def _checked(self, event: object, when: str) -> Event:
        if not isinstance(event, Marker):
            self._fail(f"returned a list that holds {type(event).__name__} {when}, not {self._allowed}")
        if not isinstance(event.name, str) or not event.name:
            self._fail(f"returned {event!r}, whose name is not some text")
        marker = Marker(str(event.name), *self._range(event))
        self._furthest = max(marker, self._furthest or marker, key=_reach)
        return marker

    def _range(self, event: Marker | Transition) -> tuple[int, int]:
        try:
            start, end = operator.index(event.start), operator.index(event.end)
        except TypeError:
            self._fail(f"returned {event!r}, whose start and end are not whole numbers of frames")
        if start < 0:
            self._fail(f"returned {event!r}, which is outside the video")
        if end < start:
            self._fail(f"returned {event!r}, which ends before it starts")
        return start, end

    def _outside(self, event: Event) -> NoReturn:
        self._fail(f"returned {event!r}, which is outside the video's {self._frames} frames")

    def _fail(self, problem: str) -> NoReturn:
        raise Error(f"the {self.role} {self._name} {problem}") from None


class GuardedDetector(Guarded, ShotDetector):
    """It keeps a transition that was announced early until its frame comes."""

    role = "shot detector"
    _allowed = "mbclass.Transition or mbclass.Marker"

    def __init__(self, plugin: Plugin) -> None:
        super().__init__(plugin)
        self._settled = 0
        self._early: deque[Transition] = deque()
        self._last_end = 0

    @property
    def settled(self) -> int:
        return self._settled

    def push(self, frame: Observed) -> list[Event]:
        return self._due(super().push(frame))

    def flush(self) -> list[Event]:
        events = self._due(super().flush())
        if self._early:
            self._outside(self._early[0])
        return events

    def _due(self, events: list[Event]) -> list[Event]:
        # Frame 0 starts the first shot anyway.
        self._early.extend(event for event in events if isinstance(event, Transition) and event.end)
        due: list[Event] = [event for event in events if not isinstance(event, Transition)]
        while self._early and self._early[0].end < self._frames:
            due.append(transition := self._early.popleft())
            self._settled = transition.end + 1  # the next may start anywhere after it
        return due

    def _checked(self, event: object, when: str) -> Event:
        if not isinstance(event, Transition):
            return super()._checked(event, when)
        start, end = self._range(event)
        confidence = event.confidence
        if event.kind not in get_args(TransitionKind) or (event.kind == "cut" and start != end):
            self._fail(f"returned {event!r}; the kinds are cut, whose start is its end, dissolve, fade and other")
        if confidence is not None and not (isinstance(confidence, Real) and np.isfinite(float(confidence))):
            self._fail(f"returned {event!r}, whose confidence is not a number")
        if self._last_end and start <= self._last_end:
            self._fail(f"returned {event!r}, which does not follow the transition that ended at {self._last_end}")
        if end + self.delay < self._frames - (when != "in flush"):
            self._fail(f"returned {event!r} {when}, which is later than its delay of {self.delay} allows")
        self._last_end = end
        kind = next(kind for kind in get_args(TransitionKind) if kind == event.kind)  # not an enum's member, say
        return Transition(kind, start, end, None if confidence is None else float(confidence))


def _reach(marker: Marker) -> int:
    return max(marker.end, marker.start + 1)


def _protected(frame: Observed) -> Observed:
    """Without what only our own applications read."""
    seen = observed(replace(frame.coded, motion=frame.motion), Observed, picture=frame.picture, motion=frame.motion)
    seen.block_size, seen.shot, seen.shot_start = frame.block_size, frame.shot, frame.shot_start
    return view_of(seen)
