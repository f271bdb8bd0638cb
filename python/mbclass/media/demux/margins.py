"""The edges that a MOV, MP4 or Matroska file says are not to be shown."""

import io
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import av
from av.video.stream import VideoStream

from mbclass.errors import check_memory

_PATH_TO_VIDEO = (0x18538067, 0x1654AE6B, 0xAE, 0xE0)  # Segment, Tracks, TrackEntry, Video
_PIXEL_CROPS = (0x54CC, 0x54BB, 0x54DD, 0x54AA)


class Margins(NamedTuple):
    """In pixels."""

    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0


def stated_margins(stream: VideoStream) -> Margins:
    """PyAV hides the crop that FFmpeg has read, so have FFmpeg write it into a header. That works on a pipe too."""
    if stream.container.format.name.startswith(("mov", "matroska")):
        if header := _header(stream, "matroska", {}):
            return _pixel_crop(header)
        if header := _header(stream, "mov", {"movflags": "empty_moov"}):  # for the codecs that Matroska refuses
            return _clean_aperture(header, stream.codec_context.width, stream.codec_context.height)
    return Margins()


def _header(stream: VideoStream, muxer: str, options: dict[str, str]) -> bytes:
    file = io.BytesIO()
    try:
        with av.open(file, "w", format=muxer, container_options=options) as output:
            output.add_stream_from_template(stream, opaque=True)
            output.start_encoding()
    except (ValueError, av.FFmpegError):
        check_memory()
        return b""
    return file.getvalue()


def _pixel_crop(data: bytes) -> Margins:
    for name in _PATH_TO_VIDEO:
        data = next((body for found, body in _elements(data) if found == name), b"")
    values = dict(_elements(data))
    return Margins(*(int.from_bytes(values.get(name, b"")) for name in _PIXEL_CROPS))


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Matroska's elements: a name and a size, each as long as its leading zeros say, and a body."""
    at = 0
    while at < len(data):
        size_at = at + 9 - data[at].bit_length()
        length = 9 - data[size_at].bit_length()
        body_at = size_at + length
        end = body_at + int.from_bytes(data[size_at:body_at]) % (1 << 7 * length)
        yield int.from_bytes(data[at:size_at]), data[body_at:end]
        at = end


def _clean_aperture(data: bytes, width: int, height: int) -> Margins:
    at = data.rfind(b"\0\0\0\x28clap")
    if at < 0:
        return Margins()
    shown_width, shown_height, x, y = (Fraction(*pair) for pair in struct.iter_unpack(">2i", data[at + 8 : at + 40]))
    left, top = int((width - shown_width) / 2 + x), int((height - shown_height) / 2 + y)
    return Margins(left, top, width - int(shown_width) - left, height - int(shown_height) - top)
