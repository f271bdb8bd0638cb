"""Text subtitles in another text format."""

import math
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple, cast

import av
from av.container import OutputContainer
from av.subtitles.codeccontext import SubtitleCodecContext
from av.subtitles.subtitle import AssSubtitle, SubtitleSet

from mbclass.errors import check_memory
from mbclass.media.mux.tracks import Track
from mbclass.media.pyav import Packet, fraction

_MILLISECOND = Fraction(1, 1000)
_ASS_FIELDS = 8  # before a line's text


class _Cue(NamedTuple):
    start: int
    end: int
    line: bytes
    """In ASS, as FFmpeg's decoders give it."""


class TextTrack(Track):
    """MP4 shows one cue at a time. So all that are on show together are written as one, until any begins or ends."""

    def __init__(self, output: OutputContainer, decoder: SubtitleCodecContext, codec: str) -> None:
        self._decoder = decoder
        self._decoder.open(strict=False)
        self.stream = stream = cast(Any, output.add_stream(codec, time_base=_MILLISECOND))
        stream.time_base = _MILLISECOND
        self._encoder = stream.codec_context
        self._encoder.subtitle_header = self._decoder.subtitle_header
        self._unit = _MILLISECOND
        self._waiting: deque[_Cue] = deque()
        self._shown: list[_Cue] = []
        self._since = 0

    def convert(self, packet: Packet) -> Iterator[Packet]:
        self._unit, start = fraction(packet.time_base), packet.pts or 0
        try:
            lines = [part.ass for part in self._decoder.decode2(packet) or () if isinstance(part, AssSubtitle)]
            self._waiting += (_Cue(start, start + (packet.duration or 0), line) for line in lines)
        except av.FFmpegError:
            check_memory()
            self.errors += 1
        yield from ()

    def until(self, time: float) -> Iterator[Packet]:
        while self._waiting or self._shown:
            now = min([cue.end for cue in self._shown] + ([self._waiting[0].start] if self._waiting else []))
            if now * float(self._unit) > time:
                return
            if self._shown and now > self._since:
                yield from self._encoded(now)
            self._since = now
            while self._waiting and self._waiting[0].start <= now:
                self._shown.append(self._waiting.popleft())
            self._shown = [cue for cue in self._shown if cue.end > now]

    def flush(self) -> Iterator[Packet]:
        return self.until(math.inf)

    def _encoded(self, end: int) -> Iterator[Packet]:
        first, *others = (cue.line for cue in self._shown)
        line = rb"{\r}\N".join([first, *(other.split(b",", _ASS_FIELDS)[-1] for other in others)])
        try:
            packet = self._encoder.encode_subtitle(SubtitleSet.create(line, 0, 0))
        except av.FFmpegError:
            check_memory()
            self.errors += 1
            return
        packet.time_base, packet.duration = self._unit, end - self._since
        packet.pts = packet.dts = self._since
        yield packet
