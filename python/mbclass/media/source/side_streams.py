"""An input's audio, subtitles, attachments, chapters and tags, on the clock of its pictures."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

from av.audio.stream import AudioStream
from av.stream import Stream

from mbclass.media.io.opening import is_matte, is_still
from mbclass.media.pyav import fraction, readable
from mbclass.media.source.file_feed import LONGEST_GAP, FileFeed
from mbclass.media.source.retiming import Retimer, unit_for
from mbclass.media.streams import Contents, Retimed, StreamInfo

_UNRELATED = 600  # seconds between the starts of two streams
_INTERLEAVING = 1  # seconds by which audio may be stored away from its pictures


class SideStreams:
    def __init__(self, feed: FileFeed, offset: Fraction, is_cut: bool) -> None:
        """The first picture is `offset` seconds after the input's first frame."""
        self._feed, self._demuxer, self._offset, self._is_cut = feed, feed.demuxer, offset, is_cut
        self._flowing: list[int] = []
        self._retimers: dict[int, Retimer] = {}

    def contents(self) -> Contents:
        """As far as they are known. `packets` then gives those of these streams."""
        feed, demuxer = self._feed, self._demuxer
        streams = [
            self._describe(number, stream)
            for number, stream in demuxer.streams.items()
            if stream is not feed.video and not (self._is_rebuilt(stream) or is_matte(stream))
            if not (feed.no_audio and stream.type == "audio")
            if number not in demuxer.successors or number in demuxer.beginnings
        ]
        self._flowing = [info.number for info in streams if info.unit]
        audio = [n for n, stream in demuxer.streams.items() if stream.type == "audio" and not self._has_own_clock(n)]
        audio = [] if feed.no_audio else audio
        return Contents(
            streams=streams,
            tags=feed.file.container.metadata,
            video_tags=feed.video.metadata,
            chapters=feed.file.container.chapters(),
            origin=-feed.shifts()[0],
            offset=self._offset,
            timecode=feed.timecode,
            pace=feed.pace,
            lead=None if self._is_cut else max([Fraction(0), *map(self._lead, audio)]),
            is_open_ended=demuxer.open_ended,
            video_is_retimed=feed.retimed,
            keeps_tags=not feed.no_tags,
        )

    def packets(self, until: float) -> Iterator[Retimed]:
        """Those that have been read and start by this time, a stream at a time."""
        for number in self._flowing:
            retimer = self._retimers.get(number) or self._retimers.setdefault(number, self._retimer(number))
            for packet in retimer.due(until):
                yield Retimed(number, packet, retimer.shift)

    def discard(self, numbers: Iterable[int]) -> None:
        """Stop keeping the packets of these streams."""
        for number in self._demuxer.spools.keys() & numbers:
            self._demuxer.spools[number].close()

    def _retimer(self, number: int) -> Retimer:
        feed, offset = self._feed, self._offset - self._demuxer.shifts[number]
        return Retimer(
            self._demuxer.spools[number],
            self._demuxer.streams[number],
            lambda: [shift - offset for shift in feed.shifts()],
            self._stretch(number),
            LONGEST_GAP if feed.clock_may_jump else math.inf,
        )

    def _describe(self, number: int, stream: Stream) -> StreamInfo:
        demuxer = self._demuxer
        unit = unit_for(stream) if self._flows(number, stream) else None
        begins = -float(self._lead(number)) if demuxer.is_late(number) and number in demuxer.beginnings else None
        label = _label(stream, list(demuxer.streams.values()))
        return StreamInfo(number, stream, label, unit, begins, demuxer.first_packets(number) if unit else ())

    def _flows(self, number: int, stream: Stream) -> bool:
        if number not in self._demuxer.spools or stream.codec_context is None or not fraction(stream.time_base):
            return False
        if isinstance(stream, AudioStream) and not (stream.codec_context.rate and stream.codec_context.channels):
            return False
        return not (self._has_own_clock(number) or self._demuxer.is_stray(number))

    def _stretch(self, number: int) -> int:
        """The stretch of the video's clock in which a stream begins: the one that puts it among the frames there."""
        shifts, begun = self._feed.shifts(), self._demuxer.beginnings.get(number)
        if begun is None:
            return 0
        expected = begun.frames / self._feed.clock.rate - self._demuxer.shifts[number]
        distances = [max(abs(begun.time + shift - expected), _INTERLEAVING) for shift in shifts]
        return distances.index(min(distances))

    def _lead(self, number: int) -> Fraction:
        """Seconds by which a stream starts before the first frame."""
        demuxer = self._demuxer
        stream, shift = demuxer.streams[number], self._feed.shifts()[self._stretch(number)] + demuxer.shifts[number]
        if (begun := demuxer.beginnings.get(number)) is not None:
            return -begun.time - shift
        unit = fraction(stream.time_base)
        if stream.start_time is None or not unit or number in demuxer.successors:
            return Fraction(0)
        return -stream.start_time * unit - shift

    def _has_own_clock(self, number: int) -> bool:
        """Whether this is the audio of another programme in a broadcast capture."""
        begun = self._demuxer.beginnings.get(number)
        late = begun.frames / self._feed.clock.rate if begun else 0
        is_audio = self._demuxer.streams[number].type == "audio"
        return self._feed.clock_may_jump and is_audio and abs(self._lead(number) + late) > _UNRELATED

    def _is_rebuilt(self, stream: Stream) -> bool:
        """Whether this is the data track in which MP4 keeps chapters or a timecode, which travel on their own."""
        if self._feed.file.format != "mov" or stream.type != "data":
            return False
        is_chapters = stream.name == "bin_data" and bool(stream.container.chapters())
        return is_chapters or stream.index in self._feed.timecodes.streams


def _label(stream: Stream, among: list[Stream]) -> str:
    if stream.type == "attachment":
        return f"the attachment {readable(stream.name or '')!r}"
    if is_still(stream):
        return "the cover art"
    number = [other for other in among if other.type == stream.type and not is_still(other)].index(stream)
    codec = stream.codec_context.codec.canonical_name if stream.codec_context else getattr(stream, "name", None)
    return f"{stream.type} stream {number} ({codec or 'unknown format'})"
