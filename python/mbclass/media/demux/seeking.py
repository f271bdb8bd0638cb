"""Uses a file's index to pass over what lies well before a range."""

from collections.abc import Callable
from contextlib import suppress

import av
from av.video.stream import VideoStream

from mbclass.media.io.opening import InputFile
from mbclass.media.nal import length_size_of, units_of
from mbclass.media.pyav import Packet

INDEXED = ("mov", "matroska", "avi", "mxf", "nut")

_IDR_HEADS = (b"\x25", b"\x45", b"\x65")


def seek_before(
    file: InputFile, video: VideoStream, target: int, margin: int, drop: Callable[[Packet], None] = lambda _: None
) -> None:
    """Go to a keyframe that is `margin` ticks and two keyframes before `target`, or failing that to the beginning.

    `drop` is shown the packets that are read on the way.
    """
    with suppress(av.FFmpegError):
        if (keyframe := _seek(file, video, target, drop)) is not None and keyframe <= target:
            wanted = min(keyframe - 1, target - margin)
            if (landed := _seek(file, video, wanted, drop)) is not None and landed < keyframe:
                file.run(lambda: file.container.seek(wanted, stream=video))
                return
    file.run(lambda: file.container.seek(video.start_time or 0, stream=video))


def _seek(file: InputFile, video: VideoStream, timestamp: int, drop: Callable[[Packet], None]) -> int | None:
    """The earlier of the two timestamps of the packet that follows, since an index may count in either."""
    file.run(lambda: file.container.seek(timestamp, stream=video))
    for packet in file.packets():
        drop(packet)
        if packet.stream_index == video.index and packet.size:
            return min((at for at in (packet.pts, packet.dts) if at is not None), default=None)
    return None


def stands_alone(keyframe: Packet, video: VideoStream) -> bool:
    """Whether all that is shown from a keyframe on can be decoded from it. H.264 also marks where a refresh begins."""
    codec = video.codec_context
    if codec.codec.canonical_name != "h264":
        return codec.codec.canonical_name in ("hevc", "vp8", "vp9", "av1")
    units = units_of(bytes(keyframe), length_size_of(codec.extradata or b""))
    return any(unit.startswith(_IDR_HEADS) for unit in units)
