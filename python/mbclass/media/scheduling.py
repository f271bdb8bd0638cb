"""Joins a source to any number of muxers, which never read from it themselves."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from mbclass.media.mux.mapping import StreamMapping
from mbclass.media.mux.muxing import Muxer
from mbclass.media.mux.parts import Parts
from mbclass.media.pyav import copy_packet
from mbclass.media.source import Source
from mbclass.media.source.file_feed import FileFeed
from mbclass.media.source.side_streams import SideStreams
from mbclass.media.streams import Contents, Retimed


class Scheduler:
    """Hands each muxer its frames, and its own copy of the audio and subtitles. Several runs may follow each other.

    A container names its streams before its first frame, and a broadcast's are known only after its last. So is the
    end of a part, at which they are cut. In both cases the containers begin only as they finish. If any
    is streamed, none can wait for that, and a stream that begins late is lost.
    """

    def __init__(self, source: Source, parts: Parts | None = None) -> None:
        self.source, self._parts, feed = source, parts, source.feed
        self._others = (
            SideStreams(feed, source.offset, bool(source.options.start)) if isinstance(feed, FileFeed) else None
        )
        self._is_open_ended = isinstance(feed, FileFeed) and feed.demuxer.open_ended

    def start(self, muxers: Sequence[Muxer]) -> None:
        self._muxers = muxers
        self._videos = [(muxer, number) for muxer in muxers for number in range(len(muxer.coded))]
        is_streamed = any(muxer.destination.is_streamed for muxer in muxers)
        self._defers = self._parts is not None or (self._is_open_ended and not is_streamed)
        self._announced: set[int] = set()
        self._mappings: list[StreamMapping] = []
        self._deferred = [muxer for muxer in muxers if self._defers and not muxer.format.is_raw]
        self._begin([muxer for muxer in muxers if muxer not in self._deferred], -math.inf)

    def write(self, number: int, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        """Add a frame to the video of this number. They count on from one muxer to the next."""
        if self._others and not self._defers:
            self._hand_out(self._others.packets(float(dts * self.source.info.time_base)))
            if keyframe and isinstance(feed := self.source.feed, FileFeed):
                self._others.discard(set(feed.demuxer.spools) - self._announced)  # or they would pile up
        muxer, own_number = self._videos[number]
        muxer.write(own_number, data, pts, dts, keyframe)

    def finish(self) -> None:
        parts = self._parts
        self._begin(self._deferred, parts.end if parts else math.inf)
        if self._others and not self._defers:
            self._hand_out(self._others.packets(math.inf))
            for late in self._others.contents().streams if self._is_open_ended else ():
                if late.number not in self._announced:
                    self.source.notices.warn(f"not carried over to the output: {late.label}, which began after it")
        for muxer in self._muxers:
            muxer.finish(parts.end - parts.start if parts else self.source.duration)

    def _begin(self, muxers: Sequence[Muxer], until: float) -> None:
        """They are first given the packets that start by `until`."""
        if not muxers:
            return
        with self.source.lock:  # the streams are read as templates, while another thread may be demuxing
            contents = self._others.contents() if self._others else Contents()
            contents = replace(contents, is_open_ended=contents.is_open_ended and self._defers)
            self._announced = {stream.number for stream in contents.streams}
            packets: Iterable[Retimed] = self._others.packets(until) if self._others and until > -math.inf else ()
            if self._parts:
                contents, packets = self._parts.cut(contents, packets)
            self._mappings += [muxer.map(contents, is_shared=len(self._muxers) > 1) for muxer in muxers]
            self._hand_out(packets)
            for muxer in muxers:
                muxer.begin()
            if self._others and len(self._mappings) == len(self._muxers):
                self._others.discard(set.intersection(*(mapping.refused for mapping in self._mappings)))

    def _hand_out(self, packets: Iterable[Retimed]) -> None:
        source, parts, (first, *others) = self.source, self._parts, self._mappings
        asked = math.inf if source.options.end is None else source.options.end - float(source.offset)
        for mapping in self._mappings:
            mapping.end = parts.end - parts.start if parts else max(asked, source.duration)
        for retimed in packets:
            for mapping in others:
                mapping.put(retimed._replace(packet=copy_packet(retimed.packet)))
            first.put(retimed)
