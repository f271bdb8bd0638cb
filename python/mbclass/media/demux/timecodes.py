"""Reads a file's timecode from its track. FFmpeg gives only text, without the rate, and heeds no edit list."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from av.stream import Stream
from av.video.stream import VideoStream

from mbclass.media.io.opening import InputFile
from mbclass.media.pyav import fraction
from mbclass.model.timecode import Timecode, base_of

_MXF_HEADER_BYTES, _LARGEST_TABLE = 1 << 20, 1 << 16
_MXF_COMPONENT = re.compile(re.escape(bytes.fromhex("060e2b34025301010d01010101011400")))
_MXF_START, _MXF_BASE, _MXF_DROP = 0x1501, 0x1502, 0x1503


class Timecodes:
    """What a file says of its timecode. It is read before any packet, while a pipe's header is still at hand."""

    def __init__(self, file: InputFile, video: VideoStream) -> None:
        container = file.container
        groups = [video.metadata, container.metadata, *(stream.metadata for stream in container.streams.data)]
        self._tags = [group[key] for group in groups for key in group if key.lower() == "timecode"]
        self.streams = {stream.index for stream in container.streams.data if "timecode" in stream.metadata}
        """The numbers of the timecode tracks."""
        self._tracks: list[tuple[Timecode, Fraction]] = []  # each with the seconds of it that are hidden
        # Of several, the video's own comes first.
        for stream in sorted(container.streams.data, key=lambda s: [s.metadata.get("timecode")] != self._tags[:1]):
            with suppress(struct.error, StopIteration, IndexError, ZeroDivisionError):
                if file.format == "mov" and (track := _quicktime_track(file, stream)):
                    self.streams.add(stream.index)
                    self._tracks.append(track)
        if file.format == "mxf":
            self._tracks = [(start, Fraction(0)) for start in _mxf_starts(file) if self._is_tagged(start)]

    def first(self, rate: Fraction) -> Timecode | None:
        """That of the first frame that is shown. `rate` is the video's own nominal rate."""
        for start, hidden in self._tracks:
            return (start.counted_at(rate) + round(hidden * rate)).within_day()
        return next(filter(None, (Timecode.parse(tag, rate) for tag in self._tags)), None)

    def _is_tagged(self, start: Timecode) -> bool:
        """FFmpeg has chosen the track that is played, unless it could name none."""
        return not self._tags or Timecode.parse(self._tags[0], Fraction(start.base)) == start


class _Box(NamedTuple):
    file: InputFile
    start: int
    end: int

    def find(self, kind: bytes, *below: bytes) -> Iterator["_Box"]:
        at = self.start
        while at + 8 <= self.end:
            size, name = struct.unpack(">I4s", _read(self.file, at, 8))
            size, head = (int.from_bytes(_read(self.file, at + 8, 8)), 16) if size == 1 else (size or self.end - at, 8)
            if name == kind:
                box = _Box(self.file, at + head, min(at + size, self.end))
                yield from box.find(*below) if below else [box]
            at += max(size, head)

    def table(self, *path: bytes) -> bytes:
        """The body of the first box at this path; nothing if there is none."""
        box = next(self.find(*path), None)
        return _read(self.file, box.start, min(box.end - box.start, _LARGEST_TABLE)) if box else b""


def _read(file: InputFile, position: int, size: int) -> bytes:
    """Never what is yet to come down a pipe."""
    data, end = b"", min(position + size, file.size)
    while (at := position + len(data)) < end and (more := file.read_at(at, end - at)):
        data += more
    return data


def _quicktime_track(file: InputFile, stream: Stream) -> tuple[Timecode, Fraction] | None:
    def number_of(header: bytes) -> int:
        return int.from_bytes(header[20:24] if header[0] else header[12:16])

    tracks = _Box(file, 0, file.size).find(b"moov", b"trak")
    track = next(track for track in tracks if number_of(track.table(b"tkhd")) == stream.id)
    samples = next(track.find(b"mdia", b"minf", b"stbl"))
    kind, flags, scale, length, base = struct.unpack_from(">4s12xIIIB", samples.table(b"stsd"), 12)
    if kind != b"tmcd":
        return None
    if base in (0, scale // length):  # some writers round 29.97 down, and a byte holds no high rate
        base = base_of(Fraction(scale, length))
    (count,) = struct.unpack(">i", _read(file, stream.index_entries[0].pos, 4))

    edits = track.table(b"edts", b"elst") or bytes(8)
    starts = (start for _, start in struct.iter_unpack(">Qq4x" if edits[0] else ">Ii4x", edits[8:]))
    hidden = next((start for start in starts if start >= 0), 0)
    # Where the timecode has breaks there is a sample for each run, and FFmpeg's index begins with the one shown.
    for run, duration in struct.iter_unpack(">II", samples.table(b"stts")[8:]):
        if hidden < run * duration:
            hidden %= duration
            break
        hidden -= run * duration
    return Timecode.of(count, base, drop=bool(flags & 1)), hidden * fraction(stream.time_base)


def _mxf_starts(file: InputFile) -> Iterator[Timecode]:
    header = _read(file, 0, _MXF_HEADER_BYTES)
    for component in _MXF_COMPONENT.finditer(header, 0, len(header) - 1):
        at, items = component.end() + 1, {}
        size = header[at - 1]
        if size & 0x80:  # it is the length of the length
            size, at = int.from_bytes(header[at : at + (size & 0x7F)]), at + (size & 0x7F)
        body = header[at : at + min(size, _LARGEST_TABLE)]
        while body:
            end = 4 + int.from_bytes(body[2:4])
            items[int.from_bytes(body[:2])], body = int.from_bytes(body[4:end], signed=True), body[end:]
        if items.get(_MXF_BASE, 0) > 0:
            yield Timecode.of(items.get(_MXF_START, 0), items[_MXF_BASE], drop=bool(items.get(_MXF_DROP)))
