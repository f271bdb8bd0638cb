"""Moves the packets of one audio or subtitle stream onto the output's clock, in step with the video."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.stream import Stream

from mbclass.media.io.spool import Spool
from mbclass.media.pyav import Packet, fraction

_PLAIN_PCM = re.compile(r"pcm_[suf](8|16|24|32|64)(le|be)?")
_RESTART = 0.5  # seconds; a longer step back is a restart of the clock rather than jitter
_COARSE_TICK, _FINE_TICK = Fraction(1, 1000), Fraction(1, 44100)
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
    def __init__(
        self, spool: Spool, stream: Stream, window: Window, preroll: float, stretch: int = 0, followed: bool = False
    ) -> None:
        """`preroll` is how many seconds of sound to keep before a cut, where the container can hide them.

        `stretch` is that of the video's clock in which the stream begins. Set `followed` if the packets come from
        another follower.
        """
        self._spool, self._window, self._preroll = spool, window, preroll
        self._is_audio = isinstance(stream, AudioStream)
        unit = fraction(stream.time_base) or Fraction(1)
        # AVI counts sound in whole packets, which is too coarse to place it against a cut.
        parts = math.ceil(unit / _FINE_TICK) if self._is_audio and unit > _COARSE_TICK else 1
        self._unit, self._scale = unit / parts, 1 if followed else parts
        self._tick = float(self._unit)
        self._pcm: tuple[int, int] | None = None  # samples a second, and bytes a sample
        if isinstance(stream, AudioStream) and (plain := _PLAIN_PCM.fullmatch(stream.codec_context.name)):
            self._pcm = stream.codec_context.rate, stream.codec_context.channels * int(plain[1]) // 8
        self._shift = self._in_ticks(window.shifts()[stretch])
        self._stretch = stretch
        self._surveyed = False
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
            packet.pts, packet.dts, packet.time_base = pts, pts, self._unit
            if (kept := self._cut(packet, pts, duration)) is not None:
                yield kept

    def survey(self, see: Callable[[Packet], object]) -> None:
        """Once the video is complete: show every packet that `due` will give, without using them up."""
        placed = Spool()
        for packet in self.due(math.inf):
            see(packet)
            placed.put(packet)
        self._spool, self._surveyed, self._scale = placed, True, 1

    def close(self) -> None:
        if self._surveyed:
            self._spool.close()

    def next_time(self) -> float:
        """When the next packet starts, once the video is complete; infinity if there is none."""
        packet = self._peek()
        return math.inf if packet is None else (self._place(packet, math.inf) or 0) * self._tick

    def _peek(self) -> "Packet | None":
        if self._waiting is None:
            self._waiting = packet = self._spool.take()
            if packet is not None and self._scale > 1:
                stamps = (packet.pts, packet.dts, packet.duration)
                packet.pts, packet.dts, packet.duration = (stamp and stamp * self._scale for stamp in stamps)
        return self._waiting

    def _in_ticks(self, shift: Fraction) -> int:
        return round((shift + self._window.offset) / self._unit)

    def _place(self, packet: Packet, time: float) -> int | None:
        """The packet's stamp on the output's clock, or None while it waits for the video to restart too."""
        stamp, expected = packet.dts if packet.pts is None else packet.pts, self._expected
        if self._surveyed:
            return stamp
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

    def _cut(self, packet: Packet, pts: int, duration: int) -> "Packet | None":
        """What is left of the packet within the window."""
        start, end = self._window.start, self._window.end()
        begins, ends = pts * self._tick, (pts + duration) * self._tick
        if begins >= end:
            return None
        if not self._is_audio:
            packet.pts = packet.dts = max(pts, 0)
            packet.duration = round(min(ends, end) / self._tick) - max(pts, 0)
            return packet if ends > 0 or pts >= 0 else None
        if self._pcm is not None and (begins < start or ends > end):
            return _slice_samples(packet, begins, start, end, *self._pcm)
        return packet if begins >= start or (self._preroll and ends > start - self._preroll) else None


def _slice_samples(packet: Packet, begins: float, start: float, end: float, rate: int, width: int) -> "Packet | None":
    """Uncompressed sound can be cut at any sample, and needs to be: one packet may last seconds."""
    first = round(max(start - begins, 0) * rate)
    last = round(min((end - begins) * rate, packet.size // width))
    if last <= first:
        return None
    part = av.Packet((last - first) * width)
    part.update(bytes(packet)[first * width : last * width])
    part.pts = part.dts = round(begins * rate) + first
    part.duration, part.time_base, part.is_keyframe = last - first, Fraction(1, rate), True
    return part
