"""Decides what an output takes from its input besides the pictures, and says what it leaves."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from mbclass.media.demuxing import Packet
from mbclass.media.file_feed import LONGEST_GAP, FileFeed
from mbclass.media.notices import counted
from mbclass.media.opening import is_still
from mbclass.media.pyav import fraction
from mbclass.media.source import Source
from mbclass.media.sync import Follower, Window
from mbclass.media.tags import TagCopier, moved_chapters, readable
from mbclass.media.tracks import AacTrack, CopiedTrack, TextTrack, Track

# FFmpeg would put more into these containers, but players would not read it.
_PLAYABLE = {
    "mp4": ("aac", "mp3", "mp2", "ac3", "eac3", "dts", "alac", "flac", "opus", "mov_text"),
    "mov": (
        *("aac", "mp3", "mp2", "ac3", "eac3", "dts", "alac", "mov_text", "pcm_u8", "pcm_alaw", "pcm_mulaw"),
        *(f"pcm_{sample}{order}" for sample in ("s16", "s24", "s32", "f32", "f64") for order in ("le", "be")),
    ),
}
_UNRELATED = 600  # seconds between the starts of two streams
_PREROLL = 0.1  # seconds of sound before a cut that a decoder needs to settle; MP4 can hide them


@dataclass(slots=True)
class _Carried:
    label: str
    track: Track
    follower: Follower
    last_dts: int | None = None


class SideStreams:
    """Adds the input's audio, subtitles, attachments, chapters and tags to an output that has its video stream."""

    def __init__(self, source: Source, feed: FileFeed, output: OutputContainer | None, unit: Fraction) -> None:
        """`output` is None for a raw stream, which holds none of them. `unit` is the video's tick in the output."""
        self._source, self._feed, self._output = source, feed, output
        self._muxer = "h264" if output is None else output.format.name
        self._carried: list[_Carried] = []
        self._dropped: list[str] = []
        self._tags = TagCopier(self._muxer, trimmed=source.offset > 0, timecode=feed.timecode_at(source.offset))
        self.video_delay = round(self._sound_before_pictures() / unit)
        """Ticks by which the video starts late, as it does in an input whose sound starts first."""
        self._delay = self.video_delay * unit
        self._window = Window(
            shifts=feed.shifts,
            offset=self._delay - source.offset,
            start=0 if source.options.start else -math.inf,
            end=self._end,
            longest_gap=LONGEST_GAP if feed.clock_may_jump else math.inf,
        )
        for stream in feed.file.container.streams:
            if stream.index != feed.video.index:
                self._add(stream)
        self._add_tags_and_chapters()
        if self._dropped:
            source.notices.warn(f"not carried over to the output: {'; '.join(self._dropped)}")
        if feed.retimed and self._carried:
            source.notices.warn("fps retimes only the video, so audio and subtitles may be out of sync")

    def due(self, time: float) -> Iterator[Packet]:
        """The packets that start by `time`, in seconds on the output's clock."""
        for carried in self._carried:
            for packet in carried.follower.due(time):
                yield from self._for_muxer(carried, carried.track.convert(packet))

    def rest(self, time: float) -> Iterator[Packet]:
        """All that is left, a second at a time so that the streams stay interleaved."""
        while (following := min((c.follower.next_time() for c in self._carried), default=math.inf)) < math.inf:
            time = max(time, following) + 1
            yield from self.due(time)
        for carried in self._carried:
            yield from self._for_muxer(carried, carried.track.flush())
            if errors := carried.track.errors:
                self._source.notices.warn(f"{carried.label} is damaged: {counted(errors, 'packet')} left out")

    def _for_muxer(self, carried: _Carried, packets: Iterator[Packet]) -> Iterator[Packet]:
        stream = carried.track.stream
        unit = fraction(stream.time_base)
        for packet in packets:
            assert packet.pts is not None
            scale = fraction(packet.time_base) / unit
            dts = round(packet.pts * scale)
            if carried.last_dts is not None:
                dts = max(dts, carried.last_dts + (self._muxer != "matroska"))
            packet.pts = packet.dts = carried.last_dts = dts
            packet.duration = round((packet.duration or 0) * scale)
            packet.stream, packet.time_base = stream, unit
            yield packet

    def _end(self) -> float:
        source = self._source
        if source.options.end is None:
            return math.inf
        asked = source.options.end - float(source.offset)
        return float(self._delay) + max(asked, source.duration)

    def _sound_before_pictures(self) -> Fraction:
        if self._source.options.start or self._output is None:
            return Fraction(0)
        audio = self._feed.file.container.streams.audio
        return max([Fraction(0), *(self._lead(stream) for stream in audio if not self._has_own_clock(stream))])

    def _lead(self, stream: Stream) -> Fraction:
        """Seconds by which a stream starts before the first frame."""
        unit = fraction(stream.time_base)
        if stream.start_time is None or not unit:
            return Fraction(0)
        return -stream.start_time * unit - self._feed.shifts()[0]

    def _has_own_clock(self, stream: Stream) -> bool:
        """Whether this is the sound of another programme in a broadcast capture."""
        return self._feed.clock_may_jump and stream.type == "audio" and abs(self._lead(stream)) > _UNRELATED

    def _add(self, stream: Stream) -> None:
        spool = self._feed.demuxer.spools.get(stream.index)
        label = _label(stream)
        if stream.type == "attachment" and self._output is not None and self._muxer == "matroska":
            attachment = self._output.add_stream_from_template(stream)
            attachment.metadata.update({key: readable(value) for key, value in stream.metadata.items()})
        elif spool is not None and fraction(stream.time_base) and (track := self._track(stream, label)) is not None:
            track.stream.disposition = stream.disposition
            track.stream.metadata.update(self._tags.of_stream(stream.metadata))
            preroll = 0 if self._muxer == "matroska" else _PREROLL
            follower = Follower(spool, stream, self._window, preroll)
            self._carried.append(_Carried(label, track, follower))
        elif not self._is_rebuilt(stream):
            self._dropped.append(label)
            if spool is not None:
                spool.close()

    def _is_rebuilt(self, stream: Stream) -> bool:
        """Whether this is the data track in which MP4 keeps chapters or a timecode, which travel on their own."""
        if self._feed.file.format != "mov" or stream.type != "data":
            return False
        return "timecode" in stream.metadata or (stream.name == "bin_data" and bool(stream.container.chapters()))

    def _track(self, stream: Stream, label: str) -> Track | None:
        output, warn = self._output, self._source.notices.warn
        if output is None or stream.codec_context is None or self._has_own_clock(stream):
            return None
        if isinstance(stream, AudioStream) and not (stream.codec_context.rate and stream.codec_context.channels):
            return None
        if self._can_copy(stream):
            return CopiedTrack(output, stream)
        if isinstance(stream, AudioStream):
            mixed = ", mixed down to 7.1" if stream.codec_context.channels > 8 else ""
            warn(f"{label} is converted to AAC{mixed}, since the output's container cannot hold it")
            return AacTrack(output, stream)
        if isinstance(stream, SubtitleStream) and stream.codec_context.codec.text_sub:
            codec = "subrip" if self._muxer == "matroska" else "mov_text"
            warn(f"{label} is converted to {codec}, which may lose styling")
            return TextTrack(output, stream, codec)
        return None

    def _can_copy(self, stream: Stream) -> bool:
        assert stream.codec_context is not None
        if self._muxer in _PLAYABLE and stream.codec_context.codec.canonical_name not in _PLAYABLE[self._muxer]:
            return False
        try:
            with av.open(io.BytesIO(), "w", format=self._muxer) as trial:
                trial.add_stream_from_template(stream)
                trial.start_encoding()
        except (ValueError, av.FFmpegError):
            return False
        return True

    def _add_tags_and_chapters(self) -> None:
        container, output = self._feed.file.container, self._output
        file_tags = self._tags.of_file(container.metadata)
        video_tags = self._tags.of_stream(self._feed.video.metadata)
        end = None if self._end() == math.inf else Fraction(self._end())
        chapters = moved_chapters(container, self._feed.shifts()[0] + self._window.offset, end)
        if output is not None:
            output.metadata.update(file_tags)
            output.streams[0].metadata.update(video_tags)
            output.set_chapters(chapters)
        elif chapters:
            self._dropped.append(counted(len(chapters), "chapter"))
        if self._tags.dropped:
            self._dropped.append(f"the tags {', '.join(map(repr, self._tags.dropped))}")


def _label(stream: Stream) -> str:
    if stream.type == "attachment":
        return f"the attachment {readable(stream.name or '')!r}"
    if is_still(stream):
        return "the cover art"
    number = [s.index for s in stream.container.streams if s.type == stream.type and not is_still(s)].index(
        stream.index
    )
    codec = stream.codec_context.codec.canonical_name if stream.codec_context else getattr(stream, "name", None)
    return f"{stream.type} stream {number} ({codec or 'unknown format'})"
