"""Holds one stream's packets until the video has reached them, and cuts them to the output's range."""

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction

from av.audio.stream import AudioStream
from av.stream import Stream

from mbclass.media.io.spool import Spool
from mbclass.media.pyav import Descriptions, Packet, packet_of

_PLAIN_PCM = re.compile(r"pcm_[suf](8|16|24|32|64)(le|be)?")


class Trimmer:
    """Times are seconds on the output's clock."""

    def __init__(self, stream: Stream, unit: Fraction, delay: Fraction, start: float, preroll: float) -> None:
        """The video starts at `delay`. `preroll` is how much audio to keep before `start`."""
        self._unit, self._tick, self._delay = unit, float(unit), delay / unit
        self._start, self._preroll = start, preroll
        self._is_audio = isinstance(stream, AudioStream)
        self._pcm: tuple[int, int] | None = None  # samples a second, and bytes a sample
        if isinstance(stream, AudioStream) and (plain := _PLAIN_PCM.fullmatch(stream.codec_context.name)):
            self._pcm = stream.codec_context.rate, stream.codec_context.channels * int(plain[1]) // 8
        self._spool, self._descriptions = Spool(), Descriptions()
        self._waiting: Packet | None = None

    def put(self, packet: Packet, shift: Fraction) -> None:
        if self._delay:
            packet.pts = packet.dts = (packet.pts or 0) + round(shift + self._delay) - round(shift)
        self._spool.put(packet)

    def next_time(self) -> float:
        """When the next packet starts; infinity if there is none."""
        if self._waiting is None:
            self._waiting = self._spool.take()
        return math.inf if self._waiting is None else (self._waiting.pts or 0) * self._tick

    def due(self, time: float, end: float) -> Iterator[Packet]:
        """What is left, before `end`, of the packets that start by `time`."""
        while self.next_time() <= time and (packet := self._waiting) is not None:
            self._waiting, packet.time_base = None, self._unit
            if (kept := self._cut(packet, end)) is not None:
                yield self._descriptions.keep(kept)
            else:
                self._descriptions.drop(packet)

    def survey(self, see: Callable[[Packet], object], end: float) -> None:
        """Show every packet that `due` will give, without using them up."""
        kept = Spool()
        for packet in self.due(math.inf, end):
            see(packet)
            kept.put(packet)
        self._spool.close()
        self._spool = kept

    def close(self) -> None:
        self._spool.close()

    def _cut(self, packet: Packet, end: float) -> "Packet | None":
        start, pts = self._start, packet.pts or 0
        begins, ends = pts * self._tick, (pts + (packet.duration or 0)) * self._tick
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
    """Uncompressed audio can be cut at any sample, and needs to be: one packet may last seconds."""
    first = round(max(start - begins, 0) * rate)
    last = round(min((end - begins) * rate, packet.size // width))
    if last <= first:
        return None
    pts = round(begins * rate) + first
    part = packet_of(bytes(packet)[first * width : last * width], pts, pts, last - first, True)
    part.time_base = Fraction(1, rate)
    return part
