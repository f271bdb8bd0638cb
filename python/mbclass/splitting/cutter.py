"""Hands each picture to its clip, as soon as that is known."""

import math
from collections import deque

from mbclass.errors import Notices, counted
from mbclass.model.picture import Picture
from mbclass.splitting.clips import Clips
from mbclass.splitting.pieces import divide, is_longer, is_shorter, reach
from mbclass.splitting.queue import PictureQueue


class Cutter:
    def __init__(self, queue: PictureQueue, clips: Clips, shortest: float, longest: float | None) -> None:
        self._queue, self._clips, self._shortest, self._longest = queue, clips, shortest, longest
        self.gaps: deque[tuple[int, int]] = deque()
        """The frames between two shots, in order; none at a cut."""
        self.changes: deque[int] = deque()
        """The frames at which the camera begins another move, in order."""
        self.ranges: list[tuple[int, int, int]] = []
        """The shot, start and end of each finished clip."""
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

    def _feed(self, end: int) -> None:
        while self._next < end:
            picture = self._queue.take()
            if not self._in_clip:
                self._piece, self._clip_start, self._in_clip = self._piece + 1, self._next, True
                self._clips.begin(self._shot, self._piece, picture)
            self._clips.push(picture)
            self._next += 1

    def _drop(self, end: int) -> None:
        while self._next < end:
            self._queue.take()
            self._next += 1

    def _finish_clip(self) -> None:
        if self._in_clip:
            self._clips.finish(self._times[self._next])
            self.ranges.append((self._shot, self._clip_start, self._next))
            self._overlong += is_longer(self._times, self._clip_start, self._next, self._longest or math.inf)
            self._in_clip = False
