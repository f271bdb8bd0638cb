"""Reads a container once: video packets go to the decoder, and the others are set aside for a writer."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

import av
from av.stream import Discard
from av.video.stream import VideoStream

from mbclass.errors import check_memory
from mbclass.media.completeness import Completeness
from mbclass.media.notices import reason
from mbclass.media.opening import InputFile
from mbclass.media.pyav import fraction
from mbclass.media.spool import Spool

Packet: TypeAlias = "av.Packet[Any]"

_MAX_FAILURES_IN_A_ROW = 100


class Demuxer:
    def __init__(self, file: InputFile, video: VideoStream, keep_others: bool) -> None:
        self._file, self._video = file, video
        streams = file.container.streams
        self.spools = {s.index: Spool() for s in (*streams.audio, *streams.subtitles) if keep_others}
        self.unwanted_before: Fraction | None = None
        """Audio and subtitles that end before this time, on the input's clock, are not kept."""
        self.stopped = False
        self.finished = False
        self.failure: str | None = None
        self._ahead: deque[Packet] = deque()
        self.completeness = Completeness(file, video)
        if not self.completeness.needs_every_stream:
            for stream in streams:
                if stream.index != video.index and stream.index not in self.spools:
                    stream.discard = Discard.all
        self._packets = self._read()

    def __iter__(self) -> Iterator[Packet]:
        while self._ahead:
            yield self._ahead.popleft()
        # Not `yield from`, which would close the shared generator along with this one.
        while (packet := next(self._packets, None)) is not None:
            yield packet

    def preview(self, count: int, size: int) -> list[Packet]:
        """The first packets, up to a count or a size in bytes. Iteration still yields them."""
        while len(self._ahead) < count and size > 0 and (packet := next(self._packets, None)) is not None:
            self._ahead.append(packet)
            size -= packet.size
        return list(self._ahead)

    def read_others_until(self, time: Fraction, margin: int = 5) -> None:
        """Go on, without decoding, to collect audio and subtitles that are stored later than their pictures."""
        unit = fraction(self._video.time_base) or 1
        for packet in self._packets if self.spools else ():
            if packet.pts is None or not time - margin <= packet.pts * unit <= time + margin:
                return

    def _read(self) -> Iterator[Packet]:
        video_index, see, failures = self._video.index, self.completeness.see, 0
        while failures < _MAX_FAILURES_IN_A_ROW:
            try:
                for packet in self._file.packets():
                    if self.stopped:
                        return
                    if not packet.size:
                        continue
                    failures, index = 0, packet.stream_index
                    see(packet)
                    if index == video_index:
                        yield packet
                    elif index in self.spools and self._is_wanted(packet):
                        self.spools[index].put(packet)
                break
            except (av.FFmpegError, OSError) as error:
                check_memory()
                failures += 1
                self.failure = self.failure or reason(error)
        self.finished = not self.stopped

    def _is_wanted(self, packet: Packet) -> bool:
        if self.unwanted_before is None or packet.pts is None:
            return True
        return (packet.pts + (packet.duration or 0)) * fraction(packet.time_base) >= self.unwanted_before
