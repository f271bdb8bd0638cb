"""The events file: a JSON object a line, each written as soon as its event is final."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict
from typing import Protocol

from mbclass.engine.labeller import OnEvent
from mbclass.files.pipes import is_pipe, open_pipe, reporting_pipe_errors
from mbclass.files.staging import StrPath, check_writable, staged
from mbclass.model.events import CameraMove, Discontinuity, Event, Marker, Transition
from mbclass.settings import as_json_value

_NAMES = {Transition: "transition", CameraMove: "camera", Discontinuity: "discontinuity", Marker: "marker"}


class Timed(Protocol):
    def time_of(self, frame: int) -> float | None:
        """None for a frame that is yet to come."""


class EventLog:
    """Without a target it only passes the events on."""

    def __init__(self, target: StrPath | None, on_event: OnEvent | None) -> None:
        self._target, self._on_event = target, on_event
        self.listener = on_event if target is None else self._take
        self._waiting: list[Event] = []  # for the frame at their end, to learn its time
        self._descriptor: int | None = None
        if target is not None and not is_pipe(target):
            check_writable(target)

    def start(self, stage: Timed) -> None:
        """Only now does it replace an earlier file."""
        self._time_of: Callable[[int], float | None] = stage.time_of
        if self._target is None:
            return
        with reporting_pipe_errors(self._target):
            if is_pipe(self._target):
                self._descriptor = open_pipe(self._target)
            else:
                with staged(self._target) as scratch:
                    self._descriptor = os.open(scratch, os.O_WRONLY)

    def catch_up(self, duration: float | None = None) -> None:
        """`duration` is given once the video has ended."""
        waiting, self._waiting = self._waiting, []
        for event in waiting:
            start, end = (duration if (time := self._time_of(at)) is None else time for at in (event.start, event.end))
            if start is None or end is None:
                self._waiting.append(event)
            else:
                self._write(event, round(start, 6), round(end, 6))

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)

    def _take(self, event: Event) -> None:
        self._waiting.append(event)
        self.catch_up()
        if self._on_event:
            self._on_event(event)

    def _write(self, event: Event, start: float, end: float) -> None:
        assert self._target is not None and self._descriptor is not None
        known = vars(event) if isinstance(event, CameraMove) else asdict(event)
        fields = {"event": _NAMES[type(event)], **known, "start_time": start, "end_time": end}
        given = {key: as_json_value(value) for key, value in fields.items() if value is not None}
        line = f"{json.dumps(given)}\n".encode()
        with reporting_pipe_errors(self._target):
            while line:
                line = line[os.write(self._descriptor, line) :]
