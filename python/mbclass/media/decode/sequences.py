"""Finds the places in a broadcast's video where a decoder has to start afresh."""

from av.video.stream import VideoStream

from mbclass.media.pyav import Packet

_SEQUENCE_HEADER = b"\0\0\1\xb3"
# A transport stream begins each picture of these with a delimiter.
_DELIMITERS = {b"\0\0\0\1\x09": "h264", b"\0\0\0\1\x46": "hevc"}


class Sequences:
    """The codec can change under one id, and FFmpeg's MPEG-2 decoder drops a frame when the size or aspect does."""

    def __init__(self, stream: VideoStream) -> None:
        self._codec = stream.codec_context.codec.canonical_name
        self._may_switch = stream.container.format.name == "mpegts" and self._codec in ("mpeg2video", "h264", "hevc")
        self._shape: bytes | None = None

    def new_codec(self, packet: Packet) -> str | None:
        """The codec with which to start afresh at this packet, if there is a need to."""
        if packet.is_corrupt or not (self._may_switch or self._codec in ("mpeg1video", "mpeg2video")):
            return None
        head, before = bytes(memoryview(packet)[:8]), (self._codec, self._shape)
        if head.startswith(_SEQUENCE_HEADER):
            self._codec, self._shape = self._codec if self._codec == "mpeg1video" else "mpeg2video", head
            return self._codec if before not in ((self._codec, None), (self._codec, head)) else None
        if self._may_switch and (codec := _DELIMITERS.get(head[:5], self._codec)) != self._codec:
            self._codec = codec
            return codec
        return None
