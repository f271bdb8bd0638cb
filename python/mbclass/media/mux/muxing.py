"""Writes coded H.264 frames to MP4, Matroska or a raw stream, along with what the input carries beside them."""

import io
import math
import os
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, Self

import av
from av.container import OutputContainer
from av.stream import Disposition
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream

from mbclass.errors import Error, UsageError, check_memory, reason
from mbclass.files.staging import StrPath
from mbclass.media.io.spool import Spool
from mbclass.media.mux.mapping import SideStreams
from mbclass.media.mux.parts import Part
from mbclass.media.source import Source
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.picture import CodedStream

_MUXERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".264": "h264", ".h264": "h264"}
_FIELD_ORDERS = {None: 1, "tff": 4, "bff": 5}  # AVFieldOrder, for fields stored interleaved


def check_output(path: StrPath) -> None:
    """Raise UsageError unless the name ends in the suffix of a format that can be written."""
    if Path(path).suffix.lower() not in _MUXERS:
        raise UsageError(f"cannot tell which format to write to {os.fspath(path)!r}: use one of {', '.join(_MUXERS)}")


def open_writer(
    scratch: StrPath, target: StrPath, source: Source, coded: CodedStream, part: Part | None = None
) -> "Writer":
    """Write to `scratch` in the format that `target` names. The stamps of a `part` count from its start."""
    check_output(target)
    muxer = _MUXERS[Path(target).suffix.lower()]
    with _reporting(target):
        if muxer == "h264":
            return _RawWriter(scratch, target, source)
        if coded.shown.rate != source.info.rate or coded.shown.variable_rate < source.info.variable_rate:
            source.notices.warn(
                "x264's options 'fps' and 'force-cfr' do not change a container's timestamps; use the input option fps"
            )
        start = partial(_ContainerWriter, scratch, target, source, coded, muxer, part)
        if part or (isinstance(source.feed, FileFeed) and source.feed.demuxer.open_ended):
            return _DeferredWriter(target, start)
        return start()


@contextmanager
def _reporting(target: StrPath) -> Iterator[None]:
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        check_memory()
        raise Error(f"cannot write {os.fspath(target)!r}: {reason(error)}") from error


class Writer:
    """A context manager: the file is complete once the block has ended without an error."""

    _target: StrPath
    _file: OutputContainer | io.BufferedWriter | Spool

    def write(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        """Add one Annex B access unit, in coding order, with stamps in the source's time base."""
        with _reporting(self._target):
            self._write(data, pts, dts, keyframe)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is None:
                with _reporting(self._target):
                    self._finish()
                    self._file.close()
        finally:
            self._abandon()

    def _abandon(self) -> None:
        with suppress(OSError, av.FFmpegError):
            self._file.close()

    def _write(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        raise NotImplementedError

    def _finish(self) -> None:
        """Write what was held back."""


def _side_streams(
    source: Source, output: OutputContainer | None, unit: Fraction, part: Part | None = None
) -> SideStreams | None:
    if not isinstance(source.feed, FileFeed):
        return None
    with source.lock:
        return SideStreams(source, source.feed, output, unit, part)


class _RawWriter(Writer):
    _file: io.BufferedWriter

    def __init__(self, scratch: StrPath, target: StrPath, source: Source) -> None:
        _side_streams(source, None, source.info.time_base)
        if source.info.variable_rate:
            source.notices.warn("a raw H.264 stream has no timestamps, so the variable frame rate is lost")
        self._target = target
        self._file = open(scratch, "wb")  # noqa: SIM115

    def _write(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        self._file.write(data)


class _DeferredWriter(Writer):
    """A container names its streams before its first frame, and a broadcast's are known only after its last.

    So is the end of a part, at which its sound and subtitles are cut.
    """

    _file: Spool

    def __init__(self, target: StrPath, start: Callable[[], Writer]) -> None:
        self._target, self._start = target, start
        self._file = Spool(Path(os.path.realpath(target)).parent)

    def _write(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        packet = av.Packet(len(data))
        packet.update(data)
        packet.pts, packet.dts, packet.is_keyframe = pts, dts, keyframe
        self._file.put(packet)

    def _finish(self) -> None:
        with self._start() as writer:
            while (packet := self._file.take()) is not None:
                writer.write(bytes(packet), packet.pts or 0, packet.dts or 0, packet.is_keyframe)


class _ContainerWriter(Writer):
    _file: OutputContainer

    def __init__(
        self, scratch: StrPath, target: StrPath, source: Source, coded: CodedStream, muxer: str, part: Part | None
    ) -> None:
        self._target, self._source, self._part = target, source, part
        self._others: SideStreams | None = None
        self._headers_to_drop = b"" if coded.repeats_headers else coded.headers
        timescale = 1000 if muxer == "matroska" else _timescale(source.info.time_base)
        self._unit = Fraction(1, timescale)
        self._scale = (source.info.time_base * timescale).as_integer_ratio()
        # Edit lists count in the movie's timescale, whose default of milliseconds would move the video.
        options = {"movie_timescale": str(timescale), "video_track_timescale": str(timescale)}
        options["movflags"] = "faststart"  # the index goes first, so that the file plays while it downloads
        self._file = av.open(
            f"file:{os.fspath(scratch)}", "w", format=muxer, container_options={} if muxer == "matroska" else options
        )
        try:
            self._video = _add_video(self._file, coded, self._unit)
            self._others = _side_streams(source, self._file, self._unit, part)
            self._file.start_encoding()
        except BaseException:
            self._abandon()
            raise
        self._delay = self._others.video_delay if self._others else 0
        self._held: deque[av.Packet[Any]] = deque()
        self._times: list[int] = []  # of the held frames and those shown after them, in order
        self._time = 0.0

    def _write(self, data: bytes, pts: int, dts: int, keyframe: bool) -> None:
        if self._headers_to_drop:
            data, self._headers_to_drop = data.replace(self._headers_to_drop, b"", 1), b""
        packet = av.Packet(len(data))
        packet.update(data)
        packet.stream, packet.time_base, packet.is_keyframe = self._video, self._unit, keyframe
        packet.pts, packet.dts = pts, dts = self._convert(pts), self._convert(dts)
        self._held.append(packet)
        if pts in self._times:
            self._source.notices.warn("frames are closer together than the container's clock can tell; use .mp4")
        insort(self._times, pts)
        # A frame lasts until the next one shown. No later packet can be shown before this one is decoded.
        self._release(known_until=dts)

    def _finish(self) -> None:
        if self._times:
            duration = self._part.end - self._part.start if self._part else self._source.duration
            end = round(duration / self._unit) + self._delay
            nominal = max(1, round(1 / (self._source.info.rate * self._unit)))
            self._times.append(end if end > self._times[-1] else self._times[-1] + nominal)
            self._release(known_until=math.inf)
        for packet in self._others.rest(self._time) if self._others else ():
            self._file.mux_one(packet)

    def _abandon(self) -> None:
        super()._abandon()
        if self._others:
            self._others.close()

    def _convert(self, stamp: int) -> int:
        numerator, denominator = self._scale
        return (2 * stamp * numerator + denominator) // (2 * denominator) + self._delay

    def _release(self, known_until: float) -> None:
        while self._held:
            packet = self._held[0]
            assert packet.pts is not None and packet.dts is not None
            following = bisect_right(self._times, packet.pts)
            if following == len(self._times) or self._times[following] > known_until:
                return
            packet.duration = self._times[following] - packet.pts
            del self._times[: bisect_right(self._times, packet.dts - 1)]
            self._time = packet.dts / self._unit.denominator
            self._file.mux_one(self._held.popleft())
            for other in self._others.due(self._time) if self._others else ():
                self._file.mux_one(other)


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
