"""Writes coded H.264 frames to a container or a raw stream, along with what the input carries beside them."""

import io
import math
import os
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.stream import Disposition
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from mbclass.errors import Error, Notices, check_memory, reason
from mbclass.files.staging import StrPath
from mbclass.media.io.spool import Spool
from mbclass.media.mux.formats import format_of
from mbclass.media.mux.mapping import StreamMapping
from mbclass.media.pyav import Packet, packet_of
from mbclass.media.streams import Contents
from mbclass.model.picture import CodedStream, VideoInfo

_FIELD_ORDERS = {None: 1, "tff": 4, "bff": 5}  # AVFieldOrder, for fields stored interleaved


class Muxer:
    """Call `map`, `begin`, `finish` and `close` in turn. The frames come after `begin`, or else all before it."""

    def __init__(
        self, scratch: StrPath, target: StrPath, info: VideoInfo, coded: CodedStream, notices: Notices
    ) -> None:
        """It writes to `scratch`, in the format that `target` names. `info` describes the pictures that were coded."""
        self._scratch, self._target, self._info, self._coded, self._notices = scratch, target, info, coded, notices
        self.format = format_of(target)
        is_retimed = coded.shown.rate != info.rate or coded.shown.variable_rate < info.variable_rate
        if is_retimed and not self.format.is_raw:
            notices.warn(
                "x264's options 'fps' and 'force-cfr' do not change a container's timestamps; use the input option fps"
            )
        self._unit = Fraction(1, self.format.timescale or _timescale(info.time_base))
        self._scale = (info.time_base / self._unit).as_integer_ratio()
        self._headers_to_drop = b"" if coded.repeats_headers else coded.headers
        self._opened = ExitStack()
        self._early = self._opened.enter_context(closing(Spool(Path(os.path.realpath(target)).parent)))
        self._file: OutputContainer | io.BufferedWriter | None = None
        self._held: deque[Packet] = deque()
        self._times: list[int] = []  # of the held frames and those shown after them, in order
        self._time = 0.0

    def map(self, contents: Contents, is_shared: bool) -> StreamMapping:
        """Returns what takes the packets of the other streams."""
        mapping = StreamMapping(contents, self.format, self._unit, self._notices, is_shared)
        self._mapping = self._opened.enter_context(closing(mapping))
        return mapping

    def begin(self) -> None:
        """Write the header, which names the streams."""
        rate = self._info.nominal_rate or self._info.rate
        with self._reporting():
            if self.format.is_raw:
                self._mapping.add_to(None, rate)
                if self._info.variable_rate:
                    self._notices.warn("a raw H.264 stream has no timestamps, so the variable frame rate is lost")
                self._file = open(self._scratch, "wb")  # noqa: SIM115
                return
            # Edit lists count in the movie's timescale, whose default of milliseconds would move the video.
            options = dict.fromkeys(("movie_timescale", "video_track_timescale"), str(self._unit.denominator))
            options["movflags"] = "faststart"  # the index goes first, so that the file plays while it downloads
            path, options = f"file:{os.fspath(self._scratch)}", {} if self.format.timescale else options
            self._file = output = av.open(path, "w", format=self.format.name, container_options=options)
            self._video = _add_video(output, self._coded, self._unit)
            self._mapping.add_to(output, rate)
            output.start_encoding()

    def write(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        """Add one Annex B access unit, in coding order, with timestamps in the pictures' time base."""
        with self._reporting():
            if self._file is None:
                self._early.put(packet_of(data, pts, dts, 0, keyframe))
            elif isinstance(self._file, OutputContainer):
                self._hold(data, self._convert(pts), self._convert(dts), keyframe)
                # A frame lasts until the next one shown. No later packet can be shown before this one is decoded.
                self._release(self._file, known_until=self._convert(dts))
            else:
                self._file.write(data)

    def finish(self, duration: float) -> None:
        """The last picture ends after `duration` seconds."""
        assert self._file is not None
        while (early := self._early.take()) is not None:
            self.write(bytes(early), early.pts or 0, early.dts or 0, early.is_keyframe)
        with self._reporting():
            if isinstance(self._file, OutputContainer):
                if self._times:
                    end = round(duration / self._unit) + self._mapping.video_delay
                    nominal = max(1, round(1 / (self._info.rate * self._unit)))
                    self._times.append(end if end > self._times[-1] else self._times[-1] + nominal)
                    self._release(self._file, known_until=math.inf)
                for packet in self._mapping.rest(self._time):
                    self._file.mux_one(packet)
            self._file.close()

    def close(self) -> None:
        with self._opened, suppress(OSError, av.FFmpegError):
            if self._file is not None:
                self._file.close()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (OSError, av.FFmpegError) as error:
            check_memory()
            raise Error(f"cannot write {os.fspath(self._target)!r}: {reason(error)}") from error

    def _convert(self, timestamp: int) -> int:
        numerator, denominator = self._scale
        return (2 * timestamp * numerator + denominator) // (2 * denominator) + self._mapping.video_delay

    def _hold(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        if self._headers_to_drop:
            data, self._headers_to_drop = data.replace(self._headers_to_drop, b"", 1), b""
        packet = packet_of(data, pts, dts, 0, keyframe)
        packet.stream, packet.time_base = self._video, self._unit
        self._held.append(packet)
        if pts in self._times:
            self._notices.warn("frames are closer together than the container's clock can tell; use .mp4")
        insort(self._times, pts)

    def _release(self, output: OutputContainer, known_until: float) -> None:
        while self._held:
            packet = self._held[0]
            assert packet.pts is not None and packet.dts is not None
            following = bisect_right(self._times, packet.pts)
            if following == len(self._times) or self._times[following] > known_until:
                return
            packet.duration = self._times[following] - packet.pts
            del self._times[: bisect_right(self._times, packet.dts - 1)]
            self._time = packet.dts / self._unit.denominator
            output.mux_one(self._held.popleft())
            for other in self._mapping.due(self._time):
                output.mux_one(other)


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
