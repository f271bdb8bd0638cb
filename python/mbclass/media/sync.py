"""Moves the packets of one audio or subtitle stream onto the output's clock, in step with the video."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from mbclass.media.demuxing import Packet
from mbclass.media.spool import Spool

_RESTART = 0.5  # seconds; a longer step back is a restart of the clock rather than jitter
_PATIENCE = 2.0  # seconds for the video to show the same restart


@dataclass(frozen=True, slots=True)
class Window:
    """The part of the input that is kept, and how its clock maps to the output's. All in seconds."""

    shifts: Callable[[], list[Fraction]]
    """What the video added to the input's clock, for each continuous stretch so far."""
    offset: Fraction
    """Added on top of a shift."""
    start: float
    end: Callable[[], float]
    longest_gap: float


class Follower:
    def __init__(self, spool: Spool, unit: Fraction, window: Window, is_audio: bool, preroll: float) -> None:
        self._spool, self._unit, self._window = spool, unit, window
        self._tick = float(unit)
        self._is_audio, self._preroll = is_audio, preroll
        self._shift = self._in_ticks(window.shifts()[0])
        self._stretch = 0
        self._waiting: Packet | None = None
        self._expected: int | None = None

    def due(self, time: float) -> Iterator[Packet]:
        """The packets that start by `time` on the output's clock, with their stamps moved to that clock."""
        while True:
            packet = self._peek()
            if packet is None or (pts := self._place(packet, time)) is None or pts * self._tick > time:
                return
            self._waiting = None
            duration = packet.duration or 0
            self._expected = pts + duration * self._is_audio
            if self._cut(packet, pts, duration):
                yield packet

    def next_time(self) -> float:
        """When the next packet starts, once the video is complete; infinity if there is none."""
        packet = self._peek()
        return math.inf if packet is None else (self._place(packet, math.inf) or 0) * self._tick

    def _peek(self) -> "Packet | None":
        if self._waiting is None:
            self._waiting = self._spool.take()
        return self._waiting

    def _in_ticks(self, shift: Fraction) -> int:
        return round((shift + self._window.offset) / self._unit)

    def _place(self, packet: Packet, time: float) -> int | None:
        """The packet's stamp on the output's clock, or None while it waits for the video to restart too."""
        stamp, expected = packet.dts if packet.pts is None else packet.pts, self._expected
        if stamp is None:
            return expected or 0
        if expected is None:
            return stamp + self._shift
        step = (stamp + self._shift - expected) * self._tick
        if step >= -_RESTART and (step <= self._window.longest_gap or not self._is_audio):
            return stamp + self._shift
        shifts = self._window.shifts()
        for stretch in range(self._stretch + 1, len(shifts)):
            shift = self._in_ticks(shifts[stretch])
            if (stamp + shift - expected) * self._tick >= -_RESTART:
                self._stretch, self._shift = stretch, shift
                return stamp + shift
        if time < max(expected * self._tick + _PATIENCE, (stamp + self._shift) * self._tick):
            return None
        # The video's clock ran on: a gap is real, and a stamp that goes back is stray.
        return max(expected, stamp + self._shift)

    def _cut(self, packet: Packet, pts: int, duration: int) -> bool:
        """Give the packet its stamp, and tell whether it lies in the window."""
        start, end = self._window.start, self._window.end()
        if self._is_audio:
            inside = pts * self._tick >= start - self._preroll
        else:
            inside = (pts + duration) * self._tick > max(start, 0) or pts >= 0
            stop = pts + duration if end == math.inf else min(pts + duration, round(end / self._tick))
            pts = max(pts, 0)
            packet.duration = max(stop - pts, 0)
        packet.pts = packet.dts = pts
        packet.time_base = self._unit
        return inside and pts * self._tick < end
