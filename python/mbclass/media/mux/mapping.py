"""Decides what an output takes from its input besides the pictures, and says what it leaves."""

import io
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from mbclass.errors import Notices, counted
from mbclass.media.audio_formats import AudioFormat, FormatFollower, is_self_describing
from mbclass.media.mux.channels import routings_for
from mbclass.media.mux.cutting import Trimmer
from mbclass.media.mux.formats import Format
from mbclass.media.mux.subtitles import TextTrack
from mbclass.media.mux.tags import TagCopier, moved_chapters
from mbclass.media.mux.tracks import AacTrack, CopiedAudioTrack, CopiedTrack, Track
from mbclass.media.pyav import Packet, fraction, own_decoder, readable
from mbclass.media.streams import Contents, Retimed, StreamInfo

_STRAY = 2  # packets; a format that lasts no longer is damage


@dataclass(slots=True)
class _Carried:
    label: str
    tracks: Sequence[Track]
    """Several if one cannot hold all its channels."""
    trimmer: Trimmer
    last_dts: dict[Track, int] = field(default_factory=dict)


class StreamMapping:
    """Adds the input's audio, subtitles, attachments, chapters and tags to an output that has its video stream."""

    def __init__(self, contents: Contents, format: Format, unit: Fraction, notices: Notices, is_shared: bool) -> None:
        """`unit` is the video's tick in the output. `is_shared` says that other outputs decode the same streams."""
        self._contents, self._format, self._notices, self._is_shared = contents, format, notices, is_shared
        self.video_delay = 0 if format.is_raw else round((contents.lead or 0) / unit)
        """Ticks by which the video starts late, as it does in an input whose audio starts first."""
        self._delay = self.video_delay * unit
        self.end = math.inf
        """Seconds from the first picture to where the streams are cut."""
        self.refused: set[int] = set()
        """The numbers of the streams that it has no use for."""
        start = 0 if contents.lead is None else -math.inf
        self._trimmers = {
            info.number: Trimmer(info.stream, info.unit, self._delay, start, format.preroll)
            for info in contents.streams
            if info.unit
        }
        self._carried: list[_Carried] = []

    def put(self, retimed: Retimed) -> None:
        if trimmer := self._trimmers.get(retimed.number):
            trimmer.put(retimed.packet, retimed.shift)

    def add_to(self, output: OutputContainer | None, nominal_rate: Fraction) -> None:
        """`output` is None for a raw stream, which holds none of them."""
        contents = self._contents
        tags = TagCopier(self._format, contents, nominal_rate)
        dropped = []
        for info in contents.streams:
            if output is None or not self._add(output, info, tags):
                dropped.append(info.label if info.begins is None else f"{info.label} from {info.begins:.2f} s")
                self.refused.add(info.number)
                if trimmer := self._trimmers.get(info.number):
                    trimmer.close()
        file_tags, video_tags = tags.of_file(), tags.of_video()
        end = None if self.end == math.inf else Fraction(self._end())
        chapters = moved_chapters(contents.chapters, self._delay - contents.origin - contents.offset, end, tags)
        if output is not None:
            output.metadata.update(file_tags)
            output.streams[0].metadata.update(video_tags)
        if output is not None and self._format.has_chapters:
            output.set_chapters(chapters)
        elif chapters:
            dropped.append(counted(len(chapters), "chapter"))
        if tags.dropped:
            dropped.append(f"the tags {', '.join(map(repr, tags.dropped))}")
        if dropped:
            self._notices.warn(f"not carried over to the output: {'; '.join(dropped)}")
        if contents.video_is_retimed and self._carried:
            self._notices.warn("fps retimes only the video, so audio and subtitles may be out of sync")

    def due(self, time: float) -> Iterator[Packet]:
        """The packets that start by `time`, in seconds on the output's clock."""
        for carried in self._carried:
            for packet in carried.trimmer.due(time, self._end()):
                for track in carried.tracks:
                    yield from self._for_muxer(carried, track, track.convert(packet))
            for track in carried.tracks:
                yield from self._for_muxer(carried, track, track.until(time))

    def rest(self, time: float) -> Iterator[Packet]:
        """All that is left, a second at a time so that the streams stay interleaved."""
        while (following := min((c.trimmer.next_time() for c in self._carried), default=math.inf)) < math.inf:
            time = max(time, following) + 1
            yield from self.due(time)
        for carried in self._carried:
            for track in carried.tracks:
                yield from self._for_muxer(carried, track, track.flush())
            if errors := carried.tracks[0].errors:
                self._notices.warn(f"{carried.label} is damaged: {counted(errors, 'packet')} left out")

    def close(self) -> None:
        self._carried.clear()
        for trimmer in self._trimmers.values():
            trimmer.close()

    def _for_muxer(self, carried: _Carried, track: Track, packets: Iterator[Packet]) -> Iterator[Packet]:
        stream = track.stream
        for packet in packets:
            assert packet.pts is not None
            unit = fraction(stream.time_base)
            scale = fraction(packet.time_base) / unit
            dts = round(packet.pts * scale)
            if track in carried.last_dts:
                dts = max(dts, carried.last_dts[track] + self._format.least_step)
            packet.pts = packet.dts = carried.last_dts[track] = dts
            packet.duration = round((packet.duration or 0) * scale)
            packet.stream, packet.time_base = stream, unit
            yield packet

    def _end(self) -> float:
        return float(self._delay) + self.end

    def _add(self, output: OutputContainer, info: StreamInfo, tags: TagCopier) -> bool:
        """Returns False if the stream is lost."""
        stream, trimmer = info.stream, self._trimmers.get(info.number)
        if stream.type == "attachment" and self._format.has_attachments:
            attachment = output.add_stream_from_template(stream)
            attachment.metadata.update({key: readable(value) for key, value in stream.metadata.items()})
            return True
        if trimmer is None:
            return False
        if isinstance(stream, AudioStream):
            if self._format.one_audio_stream and output.streams.audio:
                return False
            formats = self._survey(stream, trimmer, info.first_packets)
            if (self._contents.is_open_ended or self._contents.is_part) and trimmer.next_time() == math.inf:
                return True  # it has nothing in the range, and an empty track would be unplayable
            tracks = self._audio_tracks(output, stream, info.label, formats)
        elif (track := self._subtitle_track(output, stream, info.label)) is None:
            return False
        else:
            tracks = [track]
        tracks[0].stream.disposition = stream.disposition
        for track in tracks:
            track.stream.metadata.update(tags.of_stream(stream.metadata))
        self._carried.append(_Carried(info.label, tracks, trimmer))
        return True

    def _survey(
        self, stream: AudioStream, trimmer: Trimmer, first_packets: Sequence[Packet]
    ) -> dict[AudioFormat, float]:
        """The formats of the audio to come and when each begins. An output that cannot wait judges by the first."""
        formats, counts = FormatFollower(stream), Counter[AudioFormat]()
        times: dict[AudioFormat, float] = {}

        def see(packet: Packet) -> None:
            if (found := formats.see(packet)) is not None:
                counts[found] += 1
                if found not in times:
                    times[found] = float((packet.pts or 0) * fraction(packet.time_base))

        if self._contents.is_open_ended and formats.can_tell:
            trimmer.survey(see, self._end())
        elif self._format.is_incremental and is_self_describing(stream):
            for packet in first_packets:
                see(packet)
        return {found: time for found, time in times.items() if counts[found] > _STRAY}

    def _audio_tracks(
        self, output: OutputContainer, stream: AudioStream, label: str, formats: dict[AudioFormat, float]
    ) -> Sequence[Track]:
        codec, report = stream.codec_context, partial(self._report, label)
        first = next(iter(formats), None)
        change = next((found for found in formats if first and not first.holds(found)), None)
        same_codec = first is None or first.codec == codec.codec.canonical_name or codec.name == "eac3"
        is_known = self._contents.is_open_ended and first is not None
        # FFmpeg's muxers strip ADTS themselves only if they can go back to their header.
        is_adts = codec.name == "aac" and is_self_describing(stream)
        strips = is_adts and self._format.is_incremental and not self._format.has_adts
        fits = not strips or (first is not None and first.states_layout)
        if change is None and same_codec and fits and self._can_copy(stream):
            own = first if is_known or strips else None
            return [CopiedAudioTrack(output, stream, own, report, is_known=is_known, strips=strips)]
        rate = max((found.rate for found in formats), default=codec.rate)
        widest = max(formats, key=lambda found: found.channels, default=None)
        routings = routings_for(av.AudioLayout(widest.layout) if widest else codec.layout, self._format.has_adts)
        converted = f"is converted to AAC{f' in {len(routings)} tracks' if routings[1:] else ''}"
        if self._format.one_audio_stream and routings[1:]:
            routings, converted = (
                routings[:1],
                f"is converted to AAC, without the channels after {len(routings[0].sources)}",
            )
        if change is not None:
            event = f"changes from {first} to {change}, so all of it {converted}"
            if is_known:
                report(formats[change], event)
            else:
                self._notices.warn(f"{label} {event}")
        else:
            cause = "the output's container cannot hold it" if same_codec else f"it has changed to {first}"
            cause = cause if fits or not same_codec else "the output's header cannot wait for its format"
            self._notices.warn(f"{label} {converted}, since {cause}")
        decoders = [self._decoder(stream), *(own_decoder(stream) for _ in routings[1:])]
        return [
            AacTrack(output, stream, own, rate, routing, report)
            for own, routing in zip(decoders, routings, strict=True)
        ]

    def _report(self, label: str, time: float, event: str) -> None:
        self._notices.warn(f"at {max(0, time - float(self._delay - self._contents.offset)):.2f} s, {label} {event}")

    def _subtitle_track(self, output: OutputContainer, stream: Stream, label: str) -> Track | None:
        if self._format.text_codec is None:
            return None
        if self._can_copy(stream):
            return CopiedTrack(output, stream)
        if isinstance(stream, SubtitleStream) and stream.codec_context.codec.text_sub:
            self._notices.warn(f"{label} is converted to {self._format.text_codec}, which may lose styling")
            return TextTrack(output, self._decoder(stream), self._format.text_codec)
        return None

    def _decoder(self, stream: Stream) -> Any:
        return own_decoder(stream) if self._is_shared else stream.codec_context

    def _can_copy(self, stream: Stream) -> bool:
        assert stream.codec_context is not None
        if self._format.codecs and stream.codec_context.codec.canonical_name not in self._format.codecs:
            return False
        try:
            with av.open(io.BytesIO(), "w", format=self._format.segments or self._format.muxer) as trial:
                trial.add_stream_from_template(stream)
                trial.start_encoding()
        except (ValueError, av.FFmpegError):
            return False
        return True
