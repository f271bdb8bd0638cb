"""Moves the packets of one audio or subtitle stream onto the clock of the pictures."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

from av.stream import Stream

from mbclass.media.io.spool import Spool
from mbclass.media.pyav import Packet, fraction

_RESTART = 0.5  # seconds; a longer step back is a restart of the clock rather than jitter
_COARSE_TICK, _FINE_TICK = Fraction(1, 1000), Fraction(1, 44100)
_PATIENCE = 2.0  # seconds for the video to show the same restart


def unit_for(stream: Stream) -> Fraction:
    """AVI counts audio in whole packets, which is too coarse to place it against a cut."""
    unit = fraction(stream.time_base)
    return unit / math.ceil(unit / _FINE_TICK) if stream.type == "audio" and unit > _COARSE_TICK else unit


class Retimer:
    def __init__(
        self, spool: Spool, stream: Stream, shifts: Callable[[], list[Fraction]], stretch: int, longest_gap: float
    ) -> None:
        """`shifts` gives the seconds to add in each continuous stretch so far. The stream begins in `stretch`."""
        self._spool, self._shifts, self._longest_gap = spool, shifts, longest_gap
        self._is_audio, self._unit = stream.type == "audio", unit_for(stream)
        self._scale, self._tick = int(fraction(stream.time_base) / self._unit), float(self._unit)
        self._stretch = stretch
        self.shift = shifts()[stretch] / self._unit
        """In ticks, for the packet that was given last."""
        self._waiting: Packet | None = None
        self._expected: int | None = None

    def due(self, time: float) -> Iterator[Packet]:
        """The packets that start by `time`."""
        while (packet := self._spool.take() if self._waiting is None else self._waiting) is not None:
            self._waiting = packet
            if (pts := self._place(packet, time)) is None or pts * self._tick > time:
                return
            self._waiting = None
            packet.duration = duration = (packet.duration or 0) * self._scale
            self._expected = pts + duration * self._is_audio
            packet.pts, packet.dts, packet.time_base = pts, pts, self._unit
            yield packet

    def _place(self, packet: Packet, time: float) -> int | None:
        """The packet's new PTS, or None while it waits for the video to restart too."""
        own, expected = packet.dts if packet.pts is None else packet.pts, self._expected
        if own is None:
            return expected or 0
        pts = own * self._scale + round(self.shift)
        if expected is None:
            return pts
        step = (pts - expected) * self._tick
        if step >= -_RESTART and (step <= self._longest_gap or not self._is_audio):
            return pts
        for stretch, seconds in islice(enumerate(self._shifts()), self._stretch + 1, None):
            restarted = own * self._scale + round(seconds / self._unit)
            if (restarted - expected) * self._tick >= -_RESTART:
                self._stretch, self.shift = stretch, seconds / self._unit
                return restarted
        if time < max(expected * self._tick + _PATIENCE, pts * self._tick):
            return None
        # The video's clock ran on: a gap is real, and a timestamp that goes back is stray.
        return max(expected, pts)
