"""Splits each shot into smooth camera moves, and finds the discontinuities between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mbclass.model.events import CameraMove, Discontinuity
from mbclass.model.frame import Motion
from mbclass.model.picture import VideoInfo
from mbclass.motion.naming import MOVES, SHAKE, STATIC
from mbclass.motion.segments import find_boundaries
from mbclass.motion.velocity import RADIUS, Floats, Track, camera_steps, diagonal, lengths

CameraEvent = Discontinuity | CameraMove

# Frames are judged in batches, each with this much context before and after it.
_BATCH_SECONDS = 3.0
_CONTEXT_SECONDS = 2.0
_CONTEXT_FRAMES = 8
_LONGEST_GAP_SECONDS = 0.25


@dataclass(slots=True)
class _OpenMove:
    start: int
    state: int | None = None
    seconds: float = 0.0
    path: float = 0.0
    travel: Floats = field(default_factory=lambda: np.zeros(4))

    def add(self, steps: Floats, seconds: Floats) -> None:
        self.seconds += float(seconds.sum())
        self.path += float(lengths(steps).sum())
        self.travel += steps.sum(axis=0)

    def close(self, end: int, info: VideoInfo) -> CameraMove:
        assert self.state is not None
        pixels = diagonal(info)
        if self.state == STATIC:
            distance = float(lengths(self.travel)) * pixels
        elif self.state == SHAKE:
            distance = self.path * pixels
        else:
            axis = (self.state - 2) % 4
            units = (pixels / float(info.pixel_aspect), pixels, 100 / RADIUS, math.degrees(1) / RADIUS)
            distance = abs(float(self.travel[axis])) * units[axis]
        return CameraMove(MOVES[self.state], self.start, end, round(distance / self.seconds, 2))


class CameraTracker:
    """Turns each frame's global motion into camera moves and discontinuities, each kind in order.

    A discontinuity, and the move that it ends, are returned at most 5 seconds of video later (or 17 frames, if that
    is longer), and at once when the shot ends. Only those frames' numbers are kept, and 2 seconds before them.
    A move's speed is in pixels per second, except percent per second for a zoom and degrees per second for a roll.
    """

    def __init__(self, info: VideoInfo) -> None:
        self._info = info
        self._rows: list[tuple[float, ...]] = []  # frame, time, seconds, share of Class 2, then the affine
        self._judged = 0  # how many of the rows are only context
        self._move: _OpenMove | None = None
        self._last_time: float | None = None
        self._free_frame: int | None = None  # the frame before, if a move may start there
        self._quiet_from = 0  # the end of the last discontinuity

    def push(
        self,
        index: int,
        time: float,
        motion: Motion,
        class_counts: Sequence[int] | None,
        boundary: bool,
        mixed: bool = False,
    ) -> list[CameraEvent]:
        """`boundary` marks the first frame of a shot and the frames of a transition; `mixed` only the latter."""
        last_time, self._last_time = self._last_time, time
        events = self.flush() if boundary else []
        if mixed or motion.affine is None or last_time is None or time <= last_time:
            if self._rows and time - self._rows[-1][1] > _LONGEST_GAP_SECONDS:
                events += self.flush()
            self._free_frame = None if mixed else index
            return events

        if self._move is None:
            # A motion joins two frames, so the first one known also speaks for the frame before.
            self._move = _OpenMove(index if boundary or self._free_frame is None else self._free_frame)
        self._free_frame = None
        irregular = class_counts[1] / max(sum(class_counts), 1) if class_counts else 0.0
        self._rows.append((index, time, time - last_time, irregular, *motion.affine))
        waiting = len(self._rows) - self._judged
        if waiting > 2 * _CONTEXT_FRAMES and time - self._rows[self._judged][1] >= _BATCH_SECONDS + _CONTEXT_SECONDS:
            events += self._judge(final=False)
        return events

    def flush(self) -> list[CameraEvent]:
        """Everything not yet returned."""
        if self._move is None:
            return []
        events = self._judge(final=True)
        events.append(self._move.close(int(self._rows[-1][0]) + 1, self._info))
        self._rows, self._judged, self._move = [], 0, None
        return events

    def _judge(self, final: bool) -> list[CameraEvent]:
        """Settles the waiting rows: all of them, or those that have enough context after them."""
        assert self._move is not None
        table = np.array(self._rows)
        frames, (times, seconds, irregular) = table[:, 0].astype(np.int64), table[:, 1:4].T
        steps = camera_steps(table[:, 4:], self._info)
        track = Track.of(frames, seconds, steps, irregular)
        horizon = len(frames) if final else _context_start(times, len(frames) - 1) + 1

        first = int(np.searchsorted(track.frames, frames[self._judged]))
        self._move.state, boundaries = find_boundaries(track, first, self._move.state)
        rows = np.searchsorted(frames, track.frames).tolist()
        events: list[CameraEvent] = []
        done = self._judged
        for boundary in boundaries:
            start, end = boundary.change or (boundary.row, boundary.row + 1)
            if rows[start] >= horizon:
                break
            # The next batch must not meet the same change again, or half of it.
            horizon = max(horizon, min(rows[end - 1] + 1, len(frames) - 1))
            if boundary.state is not None and (row := rows[boundary.row]) < horizon:
                self._move.add(steps[done:row], seconds[done:row])
                events.append(self._move.close(int(frames[row]), self._info))
                self._move, done = _OpenMove(int(frames[row]), boundary.state), row
            # Frames of unknown motion inside the change may hide a cut.
            before, last = max(rows[start] - 1, 0), rows[end - 1]
            if boundary.change and frames[last] - frames[before] == last - before:
                events += self._discontinuity(int(frames[rows[start]]), int(frames[last]) + 1)
        self._move.add(steps[done:horizon], seconds[done:horizon])

        if not final:
            keep = _context_start(times, horizon)
            self._rows, self._judged = self._rows[keep:], horizon - keep
        return events

    def _discontinuity(self, start: int, end: int) -> list[Discontinuity]:
        """One ramp can pass through several names, and is still one discontinuity."""
        if end <= self._quiet_from:
            return []
        start, self._quiet_from = max(start, self._quiet_from), end
        return [Discontinuity(start, end)]


def _context_start(times: Floats, row: int) -> int:
    """The row from which there is enough context up to `row`."""
    by_time = int(np.searchsorted(times, times[row] - _CONTEXT_SECONDS))
    return max(min(by_time, row - _CONTEXT_FRAMES), 0)
