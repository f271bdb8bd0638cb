"""Notices missing data that FFmpeg's demuxers pass over in silence."""

from fractions import Fraction
from typing import Any

import av
from av.video.stream import VideoStream

from mbclass.media.opening import InputFile
from mbclass.media.pyav import fraction

_FRAMING_BYTES = 128  # more than a container puts between two packets


class Completeness:
    """Is shown every packet, and compares them with what the file promises."""

    def __init__(self, file: InputFile, video: VideoStream) -> None:
        self._file, self._video, self._video_index = file, video, video.index
        self.needs_every_stream = file.format in ("matroska", "flv")
        """These formats state only the duration of their longest stream, and jump over what they cannot parse."""
        self.holes = 0
        """Places where both bytes and frames were skipped."""
        self._frames = 0
        self._previous: av.Packet[Any] | None = None
        self._reached: dict[int, int] = {}  # for each stream, the furthest stamp at which a packet has ended
        self._block = self._position = 0
        self._skipped_bytes = False

    def see(self, packet: "av.Packet[Any]") -> None:
        index, pts, duration = packet.stream_index, packet.pts, packet.duration or 0
        reached = self._reached.get(index)
        if self.needs_every_stream:
            self._follow_position(packet)
        if index == self._video_index:
            self._frames += 1
            if self._skipped_bytes:
                self._skipped_bytes = False
                self.holes += pts is not None and reached is not None and pts - reached > duration / 2
        if pts is not None and (reached is None or pts + duration > reached):
            self._reached[index] = pts + duration
        self._previous = packet

    def shortfall(self, period: Fraction) -> str | None:
        """Once all is read: how the file ends early, if it does. `period` is a frame's length in seconds."""
        kind, container, video, last = self._file.format, self._file.container, self._video, self._previous
        if last is None:
            return None
        if kind == "mov" and self._frames < (listed := len(video.index_entries)):
            return f"it holds {self._frames} of its {listed} frames"
        if kind in ("avi", "ivf") and max(self._frames, self._reached.get(video.index, 0) + 1) < video.frames:
            return f"it holds {self._frames} of its {video.frames} frames"
        if kind == "yuv4mpegpipe" and (last.pos or 0) + last.size + len("FRAME\n") < self._file.size:
            return "its last frame is incomplete"
        if self.needs_every_stream and container.duration and self._reached:
            reached = max(
                stamp * fraction(container.streams[index].time_base) for index, stamp in self._reached.items()
            )
            promised = Fraction(container.duration, av.time_base)
            if promised - reached > max(Fraction(1, 4), 3 * period):
                return f"it ends at {float(reached):.2f} s of {float(promised):.2f} s"
        return None

    def _follow_position(self, packet: "av.Packet[Any]") -> None:
        position = packet.pos
        if position is not None and position != self._block:  # the packets of a laced block share one position
            if position - self._position > _FRAMING_BYTES and self._previous is not None:
                self._skipped_bytes |= not self._previous.has_sidedata("matroska_block_additional")
            self._block = self._position = position
        self._position += packet.size
