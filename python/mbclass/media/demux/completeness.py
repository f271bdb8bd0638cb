"""Notices missing data that FFmpeg's demuxers pass over in silence."""

import heapq
from collections import deque
from contextlib import suppress
from fractions import Fraction

import av
from av.video.stream import VideoStream

from mbclass.media.io.opening import InputFile
from mbclass.media.pyav import Packet, fraction

_FRAMING_BYTES = 128  # more than a container puts between two packets
_BLOCK_BYTES = 20  # the most that Matroska puts between two blocks of a cluster
_CLUSTER, _CUES = b"\x1f\x43\xb6\x75", b"\x1c\x53\xbb\x6b"
_CLUSTER_FIELDS = b"\xbf\xe7\xa7\xab"  # checksum, time, position, and the size of the one before
_MAX_REORDERING = 17


class Completeness:
    """Is shown every packet, and compares them with what the file promises."""

    def __init__(self, file: InputFile, video: VideoStream) -> None:
        self._file, self._video, self._video_index = file, video, video.index
        self.needs_every_stream = file.format in ("matroska", "flv")
        """These formats state only the duration of their longest stream, and jump over what they cannot parse."""
        self._holes = 0
        self._frames = 0
        self._previous: Packet | None = None
        self._reached: dict[int, int] = {}  # for each stream, the furthest timestamp at which a packet has ended
        self._units: dict[int, Fraction] = {}
        self._block = self._position = self._laced = 0
        self._skips: deque[tuple[int, int, int]] = deque(maxlen=64)  # the frames seen before, and the bytes' range
        self._unordered: list[tuple[int, int, int]] = []  # a heap of timestamp, duration and the frame's number
        self._shown: tuple[int, int, int] | None = None
        self._earliest = 0
        self._leapt = False

    def see(self, index: int, packet: Packet, position: int | None) -> None:
        pts, duration = packet.pts, packet.duration or 0
        reached = self._reached.get(index)
        if self.needs_every_stream:
            self._follow_position(packet, position)
        if index == self._video_index:
            if self._leapt and self._file.format == "mov" and packet.dts is not None:
                self._frames = self._video.index_entries.search_timestamp(packet.dts, any_frame=True)
            self._frames, self._leapt = self._frames + 1, False
            if self.needs_every_stream and pts is not None:
                heapq.heappush(self._unordered, (pts, duration, self._frames))
                if len(self._unordered) > _MAX_REORDERING:
                    self._show_next()
        if pts is not None and (reached is None or pts + duration > reached):
            if reached is None:
                self._units[index] = fraction(packet.time_base)
            self._reached[index] = pts + duration
        self._previous = packet

    def reached(self, index: int) -> int:
        """The furthest timestamp at which a packet of this stream has ended."""
        return self._reached.get(index, 0)

    def leap(self) -> None:
        """The packets before the next one are left out on purpose."""
        self._previous, self._leapt = None, True
        self._skips.clear()

    def holes(self, finished: bool) -> int:
        """In how many places frames are missing. `finished` says that nothing more will be read."""
        while finished and self._unordered:
            self._show_next()
        if finished and self._file.format == "matroska" and not self._file.is_pipe and not self._holes and self._shown:
            return int(self._lacks_start() or self._lacks_end(*self._shown[:2]))
        return self._holes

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
            reached = max(timestamp * self._units[index] for index, timestamp in self._reached.items())
            promised = Fraction(container.duration, av.time_base)
            if promised - reached > max(Fraction(1, 4), 3 * period):
                return f"it ends at {float(reached):.2f} s of {float(promised):.2f} s"
        return None

    def _follow_position(self, packet: Packet, position: int | None) -> None:
        if position is not None and position != self._block:  # the packets of a laced block share one position
            start = self._position + 2 * self._laced
            skipped = position - start > _BLOCK_BYTES and self._previous is not None
            if skipped and not (self._previous and self._previous.has_sidedata("matroska_block_additional")):
                self._skips.append((self._frames, start, position))
            self._block = self._position = position
            self._laced = 0
        else:
            self._laced += 1
        self._position += packet.size

    def _show_next(self) -> None:
        """A gap in display order may be a variable rate; it is a loss where bytes were skipped too."""
        before, self._shown = self._shown, heapq.heappop(self._unordered)
        if before is None:
            self._earliest = self._shown[0]
            return
        (earlier, duration, first), (later, _, second) = before, self._shown
        if later - earlier <= 1.5 * duration:
            return
        reach = _MAX_REORDERING if self._video.codec_context.has_b_frames else 0
        for skip in self._skips:
            frames, start, end = skip
            if min(first, second) - reach <= frames < max(first, second) + reach and self._held_a_frame(start, end):
                self._holes += 1
                self._skips.remove(skip)
                return

    def _held_a_frame(self, start: int, end: int) -> bool:
        if end - start > _FRAMING_BYTES or self._file.format != "matroska":
            return end - start > _FRAMING_BYTES
        between = self._file.read_at(start, end - start)
        return len(between) == end - start and len(between) - _cluster_header_size(between) > _BLOCK_BYTES

    def _lacks_start(self) -> bool:
        """Whether the first keyframe that the index lists never came."""
        with suppress(av.FFmpegError):
            self._file.container.seek(0, stream=self._video)  # FFmpeg reads the index only to seek
        entries = self._video.index_entries
        return len(entries) > 0 and entries[0].timestamp < self._earliest

    def _lacks_end(self, last: int, duration: int) -> bool:
        """Whether the video stops short of the length in its own tag, unless its last frame is merely a long one."""
        try:
            hours, minutes, seconds = map(float, self._video.metadata.get("DURATION", "").split(":"))
        except ValueError:
            return False
        stated = (hours * 3600 + minutes * 60 + seconds) / self._units[self._video_index]
        if not duration or stated - last <= 1.75 * duration:
            return False
        recent = [(start, end) for frames, start, end in self._skips if frames >= self._frames - _MAX_REORDERING]
        index_follows = _CUES in self._file.read_at(self._position, 2 * self._laced + _BLOCK_BYTES)
        return not index_follows or any(self._held_a_frame(*skip) for skip in recent)


def _cluster_header_size(data: bytes) -> int:
    """Of the Matroska cluster that begins within these bytes, if one does."""
    header = data.partition(_CLUSTER)[2]
    if not header:
        return 0
    at = 9 - header[0].bit_length()
    while at + 1 < len(header) and header[at] in _CLUSTER_FIELDS:
        at += 2 + (header[at + 1] & 0x7F)
    return len(_CLUSTER) + at
