"""Hands each picture to its clip, as soon as that is known."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import replace
from itertools import pairwise

from mbclass.errors import Notices, counted
from mbclass.media.source.clock import Clock
from mbclass.model.picture import Picture
from mbclass.splitting.clips import Clips
from mbclass.splitting.pieces import divide, is_longer, is_shorter, reach
from mbclass.splitting.queue import PictureQueue

_GRAIN = 0.04  # seconds between the places at which a held frame may be divided


class Cutter:
    def __init__(
        self, queue: PictureQueue, clips: Clips, shortest: float, longest: float | None, clock: Clock | None = None
    ) -> None:
        """With the pictures' `clock`, a piece may begin or end within a held frame."""
        self._clock = clock
        self._queue, self._clips, self._shortest, self._longest = queue, clips, shortest, longest
        self.gaps: deque[tuple[int, int]] = deque()
        """The frames between two shots, in order; none at a cut."""
        self.changes: deque[int] = deque()
        """The frames at which the camera begins another move, in order."""
        self.ranges: list[tuple[int, int, int]] = []
        """The shot, start and end of each finished clip."""
        self.spans: list[tuple[float, float]] = []
        """When each of them begins and ends."""
        self.left_out = 0
        """How many shots were too short."""
        self._left_over = 0.0  # seconds of longer shots that fitted into no piece
        self._overlong = 0  # clips of one frame that lasts too long
        self._times: list[float] = []
        self._next = 0  # the frame at the head of the queue
        self._shot = self._piece = self._clip_start = 0
        self._in_shot = self._in_clip = False

    def push(self, picture: Picture, time: float, settled: int) -> None:
        """`gaps` and `changes` are complete for the shots that end before the frame `settled`."""
        self._queue.put(picture)
        self._times.append(time)
        self._advance(min(settled, len(self._times) - 1), final=False)

    def flush(self, duration: float) -> None:
        self._times.append(duration)
        self._advance(len(self._times) - 1, final=True)
        self._finish_clip()

    def warn_of_lengths(self, notices: Notices) -> None:
        if rest := self._left_over:
            notices.warn(f"{rest:.2f} s at the ends of shots fit into no clip of the lengths given, and are left out")
        if self._overlong:
            notices.warn(f"max_length is exceeded in {counted(self._overlong, 'clip')} of a single frame")

    def _advance(self, known: int, final: bool) -> None:
        while self._next < known:
            gap_start, gap_end = self.gaps[0] if self.gaps else (known, known)
            if gap_start <= self._next:
                self._finish_clip()
                self._in_shot = False
                self._drop(min(gap_end, known))
                if self._next >= gap_end:
                    self.gaps.popleft()
                continue
            ended = final or gap_start < known
            self._take_shot(min(gap_start, known), ended)
            if not ended:
                return

    def _take_shot(self, end: int, ended: bool) -> None:
        """The shot goes on to `end` at least. If it has `ended` there, all of it leaves the queue."""
        if not self._in_shot:
            if is_shorter(self._times, self._next, end, self._shortest):
                if ended:
                    self._shot, self.left_out = self._shot + 1, self.left_out + 1
                    self._drop(end)
                return
            self._shot, self._piece, self._in_shot = self._shot + 1, 0, True
        if self._longest is None:
            self._feed(end)
        elif ended:
            self._feed_evenly(end, self._longest)
        else:
            # Dividing evenly needs the whole shot. What cannot wait for that leaves in pieces of full length.
            while self._next < end - self._queue.capacity:
                if self._in_clip and reach(self._times, self._clip_start, end, self._longest) <= self._next:
                    self._finish_clip()
                if not self._in_clip and is_shorter(self._times, self._next, end, self._shortest):
                    return
                self._feed(self._next + 1)

    def _feed_evenly(self, end: int, longest: float) -> None:
        changes = []
        while self.changes and self.changes[0] < end:
            changes.append(self.changes.popleft())
        if self._clock and not self._in_clip and self._feed_by_time(self._clock, end, changes, longest):
            return
        start = self._clip_start if self._in_clip else self._next
        ends = divide(self._times, start, end, changes, self._shortest, longest)
        if ends[0] < self._next:
            if is_shorter(self._times, start, self._next, self._shortest):
                self._feed(reach(self._times, start, end, longest))
            self._finish_clip()
            ends = divide(self._times, self._next, end, changes, self._shortest, longest)
        for piece_end in ends:
            if not self._in_clip and is_shorter(self._times, self._next, piece_end, self._shortest):
                self._left_over += self._times[piece_end] - self._times[self._next]
                self._drop(piece_end)
            self._feed(piece_end)
            self._finish_clip()

    def _feed_by_time(self, clock: Clock, end: int, changes: list[int], longest: float) -> bool:
        """Returns False, and does nothing, unless one of the frames is held."""
        unit, places = float(clock.time_base), []  # each is a frame, and a tick at which it is shown
        grain = max(1, math.floor(min(_GRAIN, longest) / unit))
        for frame in range(self._next, end):
            begins, ends = (round(time / unit) for time in self._times[frame : frame + 2])
            within = range(begins + grain, ends - grain // 2, grain) if clock.is_held(ends - begins) else ()
            places += [(frame, tick) for tick in (begins, *within)]
        if len(places) == end - self._next:
            return False
        times = [*(float(tick * clock.time_base) for _, tick in places), self._times[end]]
        near = [bisect_left(places, (change,)) for change in changes]
        for first, last in pairwise([0, *divide(times, 0, len(places), near, self._shortest, longest)]):
            (start, tick), stop = places[first], places[last - 1][0] + 1
            if is_shorter(times, first, last, self._shortest):
                self._left_over += times[last] - times[first]
                self._drop(stop)
                continue
            self._drop(start + 1)  # the piece before may have taken it already
            self._begin_clip(start, replace(self._latest, pts=tick), times[first])
            self._feed(stop)
            self._finish_clip(times[last])
        return True

    def _feed(self, end: int) -> None:
        while self._next < end:
            self._drop(self._next + 1)
            if self._in_clip:
                self._clips.push(self._latest)
            else:
                self._begin_clip(self._next - 1, self._latest, self._times[self._next - 1])

    def _drop(self, end: int) -> None:
        while self._next < end:
            self._latest = self._queue.take()
            self._next += 1

    def _begin_clip(self, frame: int, picture: Picture, time: float) -> None:
        self._piece, self._clip_start, self._clip_time, self._in_clip = self._piece + 1, frame, time, True
        self._clips.begin(self._shot, self._piece, picture)
        self._clips.push(picture)

    def _finish_clip(self, time: float | None = None) -> None:
        """By default where the next frame begins."""
        if self._in_clip:
            span = self._clip_time, time or self._times[self._next]
            self._clips.finish(span[1])
            self.ranges.append((self._shot, self._clip_start, self._next))
            self.spans.append(span)
            self._overlong += is_longer(span, 0, 1, self._longest or math.inf)
            self._in_clip = False
