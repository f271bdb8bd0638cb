"""Notices packets that a decoder passes over without a word, as that of HEVC does when a reference is damaged."""

import math

import av
from av.video.stream import VideoStream

from mbclass.media.pyav import Packet


class Tally:
    """Only in Matroska does every packet have a timestamp of its own that must come back on a frame."""

    def __init__(self, stream: VideoStream) -> None:
        # VP8 stores the references that are never shown as packets of their own.
        self._applies = stream.container.format.name.startswith("matroska") and stream.codec_context.name != "vp8"
        self._waiting: set[int] = set()
        self._strays = 0
        self._first = math.inf  # what is shown before the first keyframe may need frames that were cut off
        self.reached = -math.inf
        """All that is shown before this timestamp has left the decoder."""

    def sent(self, packet: Packet) -> None:
        if self._applies and packet.pts is not None and not packet.is_discard:
            if self._first == math.inf and packet.is_keyframe:
                self._first = packet.pts
            self._waiting.add(packet.pts)

    def received(self, frame: av.VideoFrame) -> None:
        if self._applies and frame.pts is not None:
            self._applies = not frame.interlaced_frame  # each field may have its own packet
            self._strays += frame.pts not in self._waiting
            self._waiting.discard(frame.pts)
            self.reached = frame.pts

    def missing(self, start: float) -> list[int]:
        """The timestamps from `start` on that gave no frame."""
        lost = sorted(pts for pts in self._waiting if max(start, self._first) <= pts < self.reached)
        return lost[self._strays :] if self._applies else []
