"""Uses a file's index to pass over what lies well before a range."""

import re
from contextlib import suppress
from typing import Any

import av
from av.video.stream import VideoStream

from mbclass.media.io.opening import InputFile

INDEXED = ("mov", "matroska", "avi", "mxf", "nut")

_IDR_UNIT = re.compile(rb"\x00\x00\x01[\x25\x45\x65]")


def seek_before(file: InputFile, video: VideoStream, target: int, margin: int) -> None:
    """Go to a keyframe that is `margin` stamps and two keyframes before `target`, or failing that to the beginning."""
    with suppress(av.FFmpegError):
        if (keyframe := _seek(file, video, target)) is not None and keyframe <= target:
            wanted = min(keyframe - 1, target - margin)
            if (landed := _seek(file, video, wanted)) is not None and landed < keyframe:
                file.run(lambda: file.container.seek(wanted, stream=video))
                return
    file.run(lambda: file.container.seek(video.start_time or 0, stream=video))


def _seek(file: InputFile, video: VideoStream, stamp: int) -> int | None:
    """The earlier of the two stamps of the packet that follows, since an index may count in either."""
    file.run(lambda: file.container.seek(stamp, stream=video))
    packet = next((packet for packet in file.packets() if packet.stream_index == video.index and packet.size), None)
    return None if packet is None else min((at for at in (packet.pts, packet.dts) if at is not None), default=None)


def stands_alone(keyframe: "av.Packet[Any]", video: VideoStream) -> bool:
    """Whether all that is shown from a keyframe on can be decoded from it. H.264 also marks where a refresh begins."""
    codec = video.codec_context
    if codec.codec.canonical_name != "h264":
        return codec.codec.canonical_name in ("hevc", "vp8", "vp9", "av1")
    data, header = bytes(keyframe), codec.extradata or b""
    if len(header) < 5 or header[0] != 1:
        return _IDR_UNIT.search(data) is not None
    at, width = 0, (header[4] & 3) + 1  # each unit follows its length
    while at + width < len(data) and data[at + width] & 31 != 5:
        at += width + int.from_bytes(data[at : at + width])
    return at + width < len(data)
