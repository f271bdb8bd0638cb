"""Decides what an output takes from its input besides the pictures, and says what it leaves."""

import io
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from mbclass.errors import counted
from mbclass.media.audio_formats import FormatFollower, SoundFormat
from mbclass.media.io.opening import is_still
from mbclass.media.io.spool import Spool
from mbclass.media.mux.parts import Part
from mbclass.media.mux.tags import TagCopier, moved_chapters, readable
from mbclass.media.mux.tracks import AacTrack, CopiedSoundTrack, CopiedTrack, TextTrack, Track
from mbclass.media.pyav import Packet, fraction
from mbclass.media.source import Source
from mbclass.media.source.file_feed import LONGEST_GAP, FileFeed
from mbclass.media.source.retiming import Follower, Window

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
_INTERLEAVING = 1  # seconds by which sound may be stored away from its pictures
_STRAY = 2  # packets; a format that lasts no longer is damage


@dataclass(slots=True)
class _Carried:
    label: str
    track: Track
    follower: Follower
    last_dts: int | None = None


class SideStreams:
    """Adds the input's audio, subtitles, attachments, chapters and tags to an output that has its video stream."""

    def __init__(
        self, source: Source, feed: FileFeed, output: OutputContainer | None, unit: Fraction, part: Part | None
    ) -> None:
        """`output` is None for a raw stream, which holds none of them. `unit` is the video's tick in the output."""
        self._source, self._feed, self._output, self._part = source, feed, output, part
        self._muxer = "h264" if output is None else output.format.name
        self._carried: list[_Carried] = []
        self._dropped: list[str] = []
        self._empty: set[int] = set()  # streams with no sound in the range, which would make unplayable tracks
        self._own_spools: list[Spool] = []
        start = source.offset + (part.start if part else 0)
        self._tags = TagCopier(self._muxer, trimmed=start > 0, timecode=feed.timecode_at(start))
        self.video_delay = round(self._sound_before_pictures() / unit)
        """Ticks by which the video starts late, as it does in an input whose sound starts first."""
        self._delay = self.video_delay * unit
        self._window = Window(
            shifts=feed.shifts,
            offset=self._delay - start,
            start=0 if source.options.start or part else -math.inf,
            end=self._end,
            longest_gap=LONGEST_GAP if feed.clock_may_jump else math.inf,
        )
        for number, stream in feed.demuxer.streams.items():
            if stream is not feed.video and (
                number not in feed.demuxer.successors or number in feed.demuxer.beginnings
            ):
                self._add(number, stream)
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

    def close(self) -> None:
        while self._carried:
            self._carried.pop().follower.close()
        for spool in self._own_spools:
            spool.close()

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
        if self._part:
            return self._part.end - self._part.start
        if source.options.end is None:
            return math.inf
        asked = source.options.end - float(source.offset)
        return float(self._delay) + max(asked, source.duration)

    def _sound_before_pictures(self) -> Fraction:
        if self._source.options.start or self._part or self._output is None:
            return Fraction(0)
        audio = [number for number, stream in self._feed.demuxer.streams.items() if stream.type == "audio"]
        return max([Fraction(0), *(self._lead(number) for number in audio if not self._has_own_clock(number))])

    def _stretch(self, number: int) -> int:
        """The stretch of the video's clock in which a stream begins: the one that puts it among the frames there."""
        shifts, begun = self._feed.shifts(), self._feed.demuxer.beginnings.get(number)
        if begun is None:
            return 0
        expected = begun.frames / self._feed.clock.rate
        distances = [max(abs(begun.time + shift - expected), _INTERLEAVING) for shift in shifts]
        return distances.index(min(distances))

    def _lead(self, number: int) -> Fraction:
        """Seconds by which a stream starts before the first frame."""
        demuxer = self._feed.demuxer
        stream, shift = demuxer.streams[number], self._feed.shifts()[self._stretch(number)]
        if (begun := demuxer.beginnings.get(number)) is not None:
            return -begun.time - shift
        unit = fraction(stream.time_base)
        if stream.start_time is None or not unit or number in demuxer.successors:
            return Fraction(0)
        return -stream.start_time * unit - shift

    def _has_own_clock(self, number: int) -> bool:
        """Whether this is the sound of another programme in a broadcast capture."""
        begun = self._feed.demuxer.beginnings.get(number)
        late = begun.frames / self._feed.clock.rate if begun else 0
        is_audio = self._feed.demuxer.streams[number].type == "audio"
        return self._feed.clock_may_jump and is_audio and abs(self._lead(number) + late) > _UNRELATED

    def _add(self, number: int, stream: Stream) -> None:
        spool = self._feed.demuxer.spools.get(number)
        label = _label(stream, list(self._feed.demuxer.streams.values()))
        if stream.type == "attachment" and self._output is not None and self._muxer == "matroska":
            attachment = self._output.add_stream_from_template(stream)
            attachment.metadata.update({key: readable(value) for key, value in stream.metadata.items()})
        elif spool is not None and (carried := self._carry(number, stream, label)) is not None:
            carried.track.stream.disposition = stream.disposition
            carried.track.stream.metadata.update(self._tags.of_stream(stream.metadata))
            self._carried.append(carried)
        elif number not in self._empty and not self._is_rebuilt(stream):
            late = self._feed.demuxer.is_late(number) and number in self._feed.demuxer.beginnings
            self._dropped.append(f"{label} from {-float(self._lead(number)):.2f} s" if late else label)
            if spool is not None:
                spool.close()

    def _is_rebuilt(self, stream: Stream) -> bool:
        """Whether this is the data track in which MP4 keeps chapters or a timecode, which travel on their own."""
        if self._feed.file.format != "mov" or stream.type != "data":
            return False
        return "timecode" in stream.metadata or (stream.name == "bin_data" and bool(stream.container.chapters()))

    def _carry(self, number: int, stream: Stream, label: str) -> _Carried | None:
        output, codec = self._output, stream.codec_context
        if output is None or codec is None or not fraction(stream.time_base) or self._has_own_clock(number):
            return None
        if isinstance(stream, AudioStream) and not (stream.codec_context.rate and stream.codec_context.channels):
            return None
        if self._feed.demuxer.is_stray(number):
            return None
        follower = self._follower(number, stream)
        if isinstance(stream, AudioStream):
            formats = self._survey(stream, follower)
            if (self._feed.demuxer.open_ended or self._part) and follower.next_time() == math.inf:
                self._empty.add(number)
                return None
            return _Carried(label, self._sound_track(output, stream, label, formats), follower)
        track = self._subtitle_track(output, stream, label)
        return None if track is None else _Carried(label, track, follower)

    def _follower(self, number: int, stream: Stream) -> Follower:
        spool, window, stretch = self._feed.demuxer.spools[number], self._window, self._stretch(number)
        preroll = 0 if self._muxer == "matroska" else _PREROLL
        if self._part is None:
            return Follower(spool, stream, window, preroll, stretch)
        # One follower takes the whole stream to the clock of the pictures, and another cuts the part from that.
        whole = replace(window, offset=-self._source.offset, start=-math.inf, end=lambda: math.inf)
        self._own_spools.append(self._part.packets(number, partial(Follower, spool, stream, whole, 0, stretch)))
        if (missed := self._part.missed_from) is not None:
            self._source.notices.warn(
                f"from {missed + self._source.offset:.2f} s, sound is stored too long after its pictures, "
                "and is missing from the clips"
            )
        placed = replace(window, shifts=lambda: [Fraction(0)], offset=-self._part.start, longest_gap=math.inf)
        return Follower(self._own_spools[-1], stream, placed, preroll, followed=True)

    def _survey(self, stream: AudioStream, follower: Follower) -> dict[SoundFormat, float]:
        """The formats of the sound to come and when each begins, where all of it has been read."""
        formats, counts = FormatFollower(stream), Counter[SoundFormat]()
        times: dict[SoundFormat, float] = {}

        def see(packet: Packet) -> None:
            if (found := formats.see(packet)) is not None:
                counts[found] += 1
                if found not in times:
                    times[found] = float((packet.pts or 0) * fraction(packet.time_base))

        if self._feed.demuxer.open_ended and formats.can_tell:
            follower.survey(see)
        return {found: time for found, time in times.items() if counts[found] > _STRAY}

    def _sound_track(
        self, output: OutputContainer, stream: AudioStream, label: str, formats: dict[SoundFormat, float]
    ) -> Track:
        codec, report = stream.codec_context, partial(self._report, label)
        first = next(iter(formats), None)
        change = next((found for found in formats if first and not first.holds(found)), None)
        same_codec = first is None or first.codec == codec.codec.canonical_name or codec.name == "eac3"
        if change is None and same_codec and self._can_copy(stream):
            return CopiedSoundTrack(output, stream, first, report)
        rate = max((found.rate for found in formats), default=codec.rate)
        channels = max((found.channels for found in formats), default=codec.channels)
        converted = f"is converted to AAC{', mixed down to 7.1' if channels > 8 else ''}"
        if change is not None:
            report(formats[change], f"changes from {first} to {change}, so all of it {converted}")
        else:
            cause = "the output's container cannot hold it" if same_codec else f"it has changed to {first}"
            self._source.notices.warn(f"{label} {converted}, since {cause}")
        return AacTrack(output, stream, rate, channels, report)

    def _report(self, label: str, time: float, event: str) -> None:
        self._source.notices.warn(f"at {max(0, time - float(self._window.offset)):.2f} s, {label} {event}")

    def _subtitle_track(self, output: OutputContainer, stream: Stream, label: str) -> Track | None:
        if self._can_copy(stream):
            return CopiedTrack(output, stream)
        if isinstance(stream, SubtitleStream) and stream.codec_context.codec.text_sub:
            codec = "subrip" if self._muxer == "matroska" else "mov_text"
            self._source.notices.warn(f"{label} is converted to {codec}, which may lose styling")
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


def _label(stream: Stream, among: list[Stream]) -> str:
    if stream.type == "attachment":
        return f"the attachment {readable(stream.name or '')!r}"
    if is_still(stream):
        return "the cover art"
    number = [other for other in among if other.type == stream.type and not is_still(other)].index(stream)
    codec = stream.codec_context.codec.canonical_name if stream.codec_context else getattr(stream, "name", None)
    return f"{stream.type} stream {number} ({codec or 'unknown format'})"
