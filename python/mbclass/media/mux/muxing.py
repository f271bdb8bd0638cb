"""Writes coded H.264 frames to a container or a raw stream, along with what the input carries beside them."""

import io
import math
import os
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.stream import Disposition
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from mbclass.errors import Notices, check_memory
from mbclass.files.pipes import write_error
from mbclass.media.io.spool import Spool
from mbclass.media.mux.destinations import Destination, Opened
from mbclass.media.mux.mapping import StreamMapping
from mbclass.media.pyav import Packet, packet_of
from mbclass.media.streams import Contents
from mbclass.model.picture import CodedStream, VideoInfo

_FIELD_ORDERS = {None: 1, "tff": 4, "bff": 5}  # AVFieldOrder, for fields stored interleaved
_LONGEST_LEAD = Fraction(1, 2)  # seconds


class _Video:
    """One video stream's frames, which wait until their durations are known."""

    def __init__(self, stream: VideoStream, coded: CodedStream) -> None:
        self.stream = stream
        self.headers_to_drop = b"" if coded.repeats_headers else coded.headers
        self.held: deque[Packet] = deque()
        self.lead: int | None = None  # from decoding the first frame to showing it, as the encoder has it
        self.times: list[int] = []  # of the held frames and those shown after them, in order


class Muxer:
    """Call `map`, `begin`, `finish` and `close` in turn. The frames come after `begin`, or else all before it."""

    def __init__(
        self, destination: Destination, info: VideoInfo, coded: Sequence[CodedStream], notices: Notices
    ) -> None:
        """`info` gives the clock of the pictures. Only a destination that is streamed can take several videos."""
        self.destination, self.format, self.coded = destination, destination.format, coded
        self._info, self._notices = info, notices
        is_retimed = any(one.shown.rate != info.rate or one.shown.variable_rate < info.variable_rate for one in coded)
        if is_retimed and not self.format.is_raw:
            notices.warn(
                "x264's options 'fps' and 'force-cfr' do not change a container's timestamps; use the input option fps"
            )
        self._unit = Fraction(1, self.format.timescale or _timescale(info.time_base))
        self._scale = (info.time_base / self._unit).as_integer_ratio()
        self._period = max(1, round(1 / (info.rate * self._unit)))
        # x264 starts decoding early by the length of the first frames, and a stream's player would wait for held ones.
        self._longest_lead = round(_LONGEST_LEAD / self._unit) if info.variable_rate else 2**62
        self._opened = ExitStack()
        self._opened.callback(destination.close)
        self._early = self._opened.enter_context(closing(Spool(Path(os.path.realpath(destination.target)).parent)))
        self._file: Opened | None = None
        self._time = 0.0

    def map(self, contents: Contents, is_shared: bool) -> StreamMapping:
        """Returns what takes the packets of the other streams."""
        mapping = StreamMapping(contents, self.format, self._unit, self._notices, is_shared)
        self._mapping = self._opened.enter_context(closing(mapping))
        return mapping

    def begin(self) -> None:
        """Write the header, which names the streams."""
        rate, options = self._info.nominal_rate or self._info.rate, dict(self.format.options)
        if not self.format.timescale:
            # Edit lists count in the movie's timescale, whose default of milliseconds would move the video.
            scales = dict.fromkeys(("movie_timescale", "video_track_timescale"), str(self._unit.denominator))
            if self.format.segments:  # for the muxer inside
                scales = {"format_options": ":".join(map("=".join, scales.items()))}
            options |= scales
        with self._reporting():
            self._file = output = self.destination.open(options, self.coded)
            if isinstance(output, OutputContainer):
                self._videos = [_Video(_add_video(output, coded, self._unit), coded) for coded in self.coded]
                self._mapping.add_to(output, rate)
                self.destination.describe(output)
                output.start_encoding()
            else:
                self._mapping.add_to(None, rate)
                if self._info.variable_rate:
                    self._notices.warn("a raw H.264 stream has no timestamps, so the variable frame rate is lost")

    def write(self, number: int, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        """Add an Annex B access unit to one of the videos, in coding order, with timestamps in the pictures' units."""
        with self._reporting():
            if self._file is None:
                self._early.put(packet_of(data, pts, dts, 0, keyframe))
            elif isinstance(self._file, OutputContainer):
                self._hold(video := self._videos[number], data, self._convert(pts), self._convert(dts), keyframe)
                # A frame lasts until the next one shown. No later packet can be shown before this one is decoded.
                self._release(self._file, video, known_until=self._convert(dts))
            else:
                self._file.write(data)
                if self.destination.is_streamed:
                    self._file.flush()
            self.destination.deliver()

    def finish(self, duration: float) -> None:
        """The last picture ends after `duration` seconds."""
        assert self._file is not None
        while (early := self._early.take()) is not None:
            self.write(0, bytes(early), early.pts or 0, early.dts or 0, early.is_keyframe)
        with self._reporting():
            if isinstance(self._file, OutputContainer):
                end = round(duration / self._unit) + self._mapping.video_delay
                for video in (video for video in self._videos if video.times):
                    video.times.append(end if end > video.times[-1] else video.times[-1] + self._period)
                    self._release(self._file, video, known_until=math.inf)
                for packet in self._mapping.rest(self._time):
                    self._file.mux_one(packet)
            self._file.close()
            self.destination.deliver()

    def close(self) -> None:
        with self._opened, self.destination.guard(), suppress(OSError, av.FFmpegError):
            if self._file is not None:
                self._file.close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            with self.destination.guard():
                yield
        except (OSError, av.FFmpegError) as error:
            check_memory()
            raise write_error(self.destination.target, error) from error

    def _convert(self, timestamp: int) -> int:
        numerator, denominator = self._scale
        return (2 * timestamp * numerator + denominator) // (2 * denominator) + self._mapping.video_delay

    def _hold(self, video: _Video, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        if video.headers_to_drop:
            data, video.headers_to_drop = data.replace(video.headers_to_drop, b"", 1), b""
        video.lead = pts - dts if video.lead is None else video.lead
        if (early := self._mapping.video_delay - dts) > 0 and video.lead > self._longest_lead:
            dts += early - early * self._longest_lead // video.lead
        packet = packet_of(data, pts, dts, self._period, keyframe)
        packet.stream, packet.time_base = video.stream, self._unit
        video.held.append(packet)
        if pts in video.times:
            self._notices.warn("frames are closer together than the container's clock can tell; use .mp4")
        insort(video.times, pts)

    def _release(self, output: OutputContainer, video: _Video, known_until: float) -> None:
        while video.held:
            packet, times = video.held[0], video.times
            assert packet.pts is not None and packet.dts is not None
            if self.format.has_durations:
                following = bisect_right(times, packet.pts)
                if following == len(times) or times[following] > known_until:
                    return
                packet.duration = times[following] - packet.pts
                if known_until == math.inf and len(video.held) == 1 and not self.format.timescale:
                    self._reach_the_end(packet, times[-1], min(video.lead or 0, self._longest_lead))
            del times[: bisect_right(times, packet.dts - 1)]
            self._time = packet.dts / self._unit.denominator
            output.mux_one(video.held.popleft())
            for other in self._mapping.due(self._time):
                output.mux_one(other)

    def _reach_the_end(self, last: Packet, end: int, delay: int) -> None:
        """MP4 adds up durations in coding order, which comes short if one of the last frames is held."""
        assert last.pts is not None and last.dts is not None
        if end - delay - last.dts - (last.duration or 0) > 2 * self._unit.denominator // 1000:  # beyond rounding
            last.dts = max(last.dts, last.pts - delay)
            last.duration = end - delay - last.dts


def _timescale(time_base: Fraction) -> int:
    """Ticks a second for MP4: exact if possible, fine enough to line up audio, and far from overflowing 32 bits."""
    exact = time_base.denominator
    return exact * math.ceil(10_000 / exact) if exact <= 1_200_000 else 1_000_000


def _add_video(output: OutputContainer, coded: CodedStream, unit: Fraction) -> VideoStream:
    info, headers = coded.shown, coded.headers
    # Only a stream made from a template takes codec parameters without opening an encoder of PyAV's own.
    with av.open(io.BytesIO(headers), "r", format="h264") as template:
        stream = output.add_stream_from_template(template.streams.video[0], opaque=True)
    stream.time_base, stream.disposition = unit, Disposition.default
    codec = stream.codec_context
    codec.width, codec.height = info.width, info.height
    codec.pix_fmt, codec.extradata = "yuv420p", headers
    codec.framerate, codec.sample_aspect_ratio = info.nominal_rate or info.rate, info.pixel_aspect
    codec.field_order = _FIELD_ORDERS[info.field_order]
    colour = info.colour
    codec.color_primaries, codec.color_trc, codec.colorspace = colour.primaries, colour.transfer, colour.matrix
    codec.color_range = ColorRange.JPEG if colour.full_range else ColorRange.MPEG
    return stream
