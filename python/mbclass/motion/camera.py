"""Splits each shot into camera moves, and finds the discontinuities between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from mbclass.model.events import CameraMove, Discontinuity
from mbclass.model.frame import Motion
from mbclass.model.picture import VideoInfo
from mbclass.motion.joining import breaks_among, is_abrupt, is_trusted
from mbclass.motion.naming import MOVES
from mbclass.motion.segments import find_boundaries
from mbclass.motion.sharpening import sharpened
from mbclass.motion.stretch import Stretch
from mbclass.motion.velocity import Floats, Track, camera_steps

CameraEvent = Discontinuity | CameraMove

# Frames are judged in batches, each with this much context before and after it.
_BATCH_SECONDS = 3.0
_CONTEXT_SECONDS = 2.0
_CONTEXT_FRAMES = 8
_LONGEST_GAP_SECONDS = 0.5
_LONGEST_GAP_IN_PIECES = 0.25
_NOISE_SPEED = 0.002  # what compression leaves of a still picture's motion


@dataclass(slots=True)
class _OpenMove:
    start: int
    state: int | None = None
    """Of its latest piece."""
    stretch: Stretch = field(default_factory=Stretch)


class CameraTracker:
    """Turns each frame's global motion into camera moves and discontinuities, each kind in order.

    Frames are first split into pieces wherever the largest part of the motion or its speed changes. The pieces that a
    viewer would take for one move are then joined. Without `join`, as under the paper's rules, each piece is a move.

    A discontinuity, and the move that it ends, are returned at most 5 seconds of video later (or 17 frames, if that
    is longer), and at once when the shot ends. Only those frames' numbers are kept, and 2 seconds before them.
    """

    def __init__(self, info: VideoInfo, join: bool = True) -> None:
        self._info, self._join = info, join
        self._longest_gap = _LONGEST_GAP_SECONDS if join else _LONGEST_GAP_IN_PIECES
        # frame, time, seconds, share of Class 2, confidence, unknown frames so far, then the affine
        self._rows: list[tuple[float, ...]] = []
        self._judged = 0  # how many of the rows are only context
        self._unknown = 0
        self._move: _OpenMove | None = None
        self._last_time: float | None = None
        self._free_frame: int | None = None  # the earliest frame at which a move may start
        self._shot_time = math.inf  # of the shot's first clean frame
        self._end = 0  # where the open move ends if the shot does
        self._quiet_from = 0  # the end of the last discontinuity

    @property
    def open_since(self) -> int | None:
        """The first frame of the move that has not ended, if there is one."""
        return self._move.start if self._move else None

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
        if boundary or last_time is None:
            self._shot_time, self._free_frame = time, None
        if mixed or motion.affine is None or last_time is None or time <= last_time:
            self._unknown += 1
            if self._rows and time - self._rows[-1][1] > self._longest_gap:
                self._end = int(self._rows[-1][0]) + 1
                events += self.flush()
            if self._free_frame is None or not self._join or time - self._shot_time > self._longest_gap:
                self._free_frame = None if mixed else index
            if self._join:
                self._end = index + 1
            return events

        if self._move is None:
            # A motion joins two frames, so the first one known also speaks for the frame before.
            self._move = _OpenMove(index if boundary or self._free_frame is None else self._free_frame)
        self._free_frame, self._shot_time, self._end = None, -math.inf, index + 1
        irregular = class_counts[1] / max(sum(class_counts), 1) if class_counts else 0.0
        confidence = 1.0 if motion.confidence is None else motion.confidence
        self._rows.append((index, time, time - last_time, irregular, confidence, self._unknown, *motion.affine))
        waiting = len(self._rows) - self._judged
        if waiting > 2 * _CONTEXT_FRAMES and time - self._rows[self._judged][1] >= _BATCH_SECONDS + _CONTEXT_SECONDS:
            events += self._judge(final=False)
        return events

    def flush(self) -> list[CameraEvent]:
        """Everything not yet returned."""
        if self._move is None:
            return []
        events = self._judge(final=True)
        events.append(self._close(self._end))
        self._rows, self._judged, self._move = [], 0, None
        return events

    def _judge(self, final: bool) -> list[CameraEvent]:
        """Settles the waiting rows: all of them, or those that have enough context after them."""
        assert self._move is not None
        table = np.array(self._rows)
        frames, (times, seconds, irregular, confidence, unknown) = table[:, 0].astype(np.int64), table[:, 1:6].T
        steps = camera_steps(table[:, 6:], self._info, depth=self._join)
        track = Track.of(frames, seconds, steps, irregular, confidence, _NOISE_SPEED if self._join else 0.0)
        horizon = len(frames) if final else _context_start(times, len(frames) - 1) + 1

        first = int(track.frames.searchsorted(frames[self._judged]))
        self._move.state, boundaries = find_boundaries(track, first, self._move.state)
        if self._join:
            boundaries = sharpened(track, first, self._move.state, boundaries)
        rows = frames.searchsorted(track.frames).tolist()
        nearest = np.minimum(track.frames.searchsorted(frames), len(rows) - 1)
        terms = Stretch.terms(steps, seconds, track.drift[nearest], track.jitter[nearest])

        breaks = ends = [boundary for boundary in boundaries if boundary.state is not None]
        if self._join and ends:
            edges = [self._judged, *(rows[boundary.row] for boundary in ends), len(frames)]
            opening, *pieces = (Stretch.of(terms[start:end]) for start, end in pairwise(edges))
            abrupt = [is_abrupt(track, boundary) for boundary in ends]
            breaks = [ends[place] for place in breaks_among([self._move.stretch + opening, *pieces], abrupt)]

        events: list[CameraEvent] = []
        done = self._judged
        for boundary in boundaries:
            start, end = boundary.change or (boundary.row, boundary.row + 1)
            if rows[start] >= horizon:
                break
            # The next batch must not meet the same change again, or half of it.
            horizon = max(horizon, min(rows[end - 1] + 1, len(frames) - 1))
            if boundary.state is not None and (row := rows[boundary.row]) < horizon:
                if boundary in breaks:
                    self._move.stretch += Stretch.of(terms[done:row])
                    events.append(self._close(int(frames[row])))
                    self._move, done = _OpenMove(int(frames[row])), row
                self._move.state = boundary.state
            # Frames of unknown motion inside the change may hide a cut.
            before, last = max(rows[start] - 1, 0), rows[end - 1]
            stands = boundary in breaks or (boundary.distinct and (not self._join or is_trusted(track, boundary)))
            if boundary.change and stands and unknown[last] == unknown[before]:
                events += self._discontinuity(int(frames[rows[start]]), int(frames[last]) + 1)
        self._move.stretch += Stretch.of(terms[done:horizon])

        if not final:
            keep = _context_start(times, horizon)
            self._rows, self._judged = self._rows[keep:], horizon - keep
        return events

    def _close(self, end: int) -> CameraMove:
        assert self._move is not None and self._move.state is not None
        stretch = self._move.stretch
        state, details = (stretch.state(), stretch.details(self._info)) if self._join else (self._move.state, {})
        return CameraMove(MOVES[state], self._move.start, end, stretch.speed(state, self._info), **details)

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
