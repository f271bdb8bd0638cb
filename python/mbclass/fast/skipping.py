"""Chooses the packets to leave undecoded, from their sizes and timestamps.

The choice comes before decoding, since a B-frame cannot be decoded once later references have been.
"""

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import av
from av.format import Flags

from mbclass.fast.roles import ROLE_READERS, Role
from mbclass.media.decode.decoding import Decoder, Hook
from mbclass.media.demux.demuxing import timing_field
from mbclass.media.pyav import Packet
from mbclass.threads import batches

_GROUPS_BEFORE, _GROUPS_AFTER = 3, 2
_LARGEST_GROUP = 17
_BATCH = 16
_UNEVEN = 1.75  # pulldown makes steps of 1.5 times their neighbours
_PACKETS_OF_DOUBT = 40  # more than a decoder's threads and its reordering hold together
# Chosen on the development clips of benchmarks/speed/fast.py. A still scene scores about 1.
_SUSPICIOUS = 1.5


@dataclass(slots=True)
class _Group:
    """An anchor, and the packets that are stored after it but shown before it."""

    anchor: Packet
    after: float
    """The timestamp of the anchor before."""
    packets: list[tuple[Packet, Role]] = field(default_factory=list)
    timestamps: set[float] = field(default_factory=set)

    def has_hole(self) -> bool:
        """It may be a lost reference, without which a decoder might give none of the others."""
        steps = [later - earlier for earlier, later in pairwise([self.after, *sorted(self.timestamps)])]
        return max(steps) > _UNEVEN * min(steps)


class Skipper:
    """Skips only where a packet is sure to be one frame, at a known place. Anything odd stops it until a keyframe."""

    def __init__(self, role_of: Callable[[Packet], Role]) -> None:
        self._role_of = role_of
        self._waiting: deque[_Group] = deque()
        self._anchor_sizes: deque[int] = deque(maxlen=_GROUPS_BEFORE)
        self._keyframe_size = 0
        self._latest_anchor = -math.inf
        self._doubtful_packets = 0

    def doubt(self) -> None:
        self._keyframe_size, self._doubtful_packets = 0, _PACKETS_OF_DOUBT

    def passed(self, packet: Packet) -> None:
        """Take note of a packet that was decoded before skipping began."""
        self._add(packet, self._role_of(packet))
        while len(self._waiting) > 1:
            self._leave()

    def choose(self, packets: Iterable[Packet]) -> Iterator[tuple[Packet, bool]]:
        """Each packet, and whether to skip it."""
        for group in self._waiting:
            group.packets.clear()
        for batch in batches(packets, _BATCH):
            for packet, role in [(packet, self._role_of(packet)) for packet in batch]:
                self._add(packet, role)
                if len(self._waiting) > _GROUPS_AFTER:
                    yield from self._leave()
        while self._waiting:
            yield from self._leave()

    def _add(self, packet: Packet, role: Role) -> None:
        pts, group = packet.pts, self._waiting[-1] if self._waiting else None
        if pts is None:
            pts, role, group = -1, Role.DOUBTFUL, None
        elif pts > self._latest_anchor:
            group = None
        elif not group or pts <= group.after or pts in group.timestamps or len(group.timestamps) > _LARGEST_GROUP:
            role, group = Role.DOUBTFUL, None
        if group is None:
            self._waiting.append(group := _Group(packet, self._latest_anchor))
            self._latest_anchor = pts
            role = Role.NEEDED if role is Role.DISPOSABLE else role
        if role is Role.DOUBTFUL or packet.is_corrupt:
            self.doubt()
        group.timestamps.add(pts)
        group.packets.append((packet, Role.NEEDED if packet.is_discard else role))

    def _leave(self) -> list[tuple[Packet, bool]]:
        group = self._waiting.popleft()
        disposable = [packet.size for packet, role in group.packets if role is Role.DISPOSABLE]
        skips = bool(disposable) and self._is_calm(group.anchor, max(disposable)) and not group.has_hole()
        if not group.anchor.is_keyframe:
            self._anchor_sizes.append(group.anchor.size)
        elif self._doubtful_packets <= 0:
            self._keyframe_size = group.anchor.size
        self._doubtful_packets -= len(group.packets)
        return [(packet, skips and role is Role.DISPOSABLE) for packet, role in group.packets]

    def _is_calm(self, anchor: Packet, largest_disposable: int) -> bool:
        """A cut makes the next anchor larger than those around it, unless the video is so busy that all are large."""
        if anchor.is_keyframe or not self._keyframe_size:
            return False
        later = [group.anchor.size for group in islice(self._waiting, _GROUPS_AFTER) if not group.anchor.is_keyframe]
        usual = [sorted(self._anchor_sizes)[len(self._anchor_sizes) // 2]] if self._anchor_sizes else []
        usual += [sum(later) // len(later)] if later else []
        busy = (anchor.size + 2 * largest_disposable) / self._keyframe_size
        return bool(usual) and anchor.size / min(usual) + busy < _SUSPICIOUS


class SkippingHook(Hook):
    """In the place of a frame that it skips, it gives one of no size that has only the PTS."""

    def frames(self, decoder: Decoder, packets: Iterator[Packet]) -> Iterator[av.VideoFrame]:
        stream, codec = decoder.stream, decoder.codec.codec.canonical_name
        # Only a display time can put a frame that was never decoded in its place.
        untimed = timing_field(stream) != "pts" or Flags.no_timestamps in Flags(stream.container.format.flags)
        if untimed or codec not in ROLE_READERS:
            return decoder.decode(packets)
        read_role = ROLE_READERS[codec](decoder.codec.extradata or b"")
        self._decoder, self._is_hevc = decoder, codec == "hevc"
        self._skipper = Skipper(lambda packet: Role.DOUBTFUL if decoder.is_replaced else read_role(bytes(packet)))
        self._due: list[tuple[int, bool]] = []  # a heap of the PTS of frames to come, and whether each is skipped
        return self._with_skipped(decoder.decode(self._unskipped(packets)))

    def _unskipped(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        for packet in packets:  # the first frame of a range must be decoded
            self._skipper.passed(packet)
            self._expect(packet, False)
            yield packet
            if self._decoder.has_begun:
                break
        for packet, skipped in self._skipper.choose(packets):
            self._expect(packet, skipped)
            if skipped:
                self._decoder.tally.sent(packet)
            else:
                yield packet

    def _expect(self, packet: Packet, skipped: bool) -> None:
        if packet.pts is not None and not packet.is_discard:
            heapq.heappush(self._due, (packet.pts, skipped))

    def _with_skipped(self, frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        damaged = 0
        for frame in frames:
            if self._due and self._due[0] == (frame.pts, False):
                heapq.heappop(self._due)
            elif frame.pts is None:
                self._skipper.doubt()
            else:
                yield from self._skipped_before(frame.pts)
            if self._decoder.damaged > damaged:
                self._skipper.doubt()
            damaged = self._decoder.damaged
            yield frame
        yield from self._skipped_before(math.inf)

    def _skipped_before(self, pts: float) -> Iterator[av.VideoFrame]:
        passed = []
        while self._due and self._due[0][0] <= pts:
            passed.append(heapq.heappop(self._due))
        decoded = [earlier for earlier, skipped in passed if not skipped]
        if decoded != [pts]:
            self._skipper.doubt()
            if decoded and self._is_hevc:  # it drops whatever refers to a frame that it has lost
                return
        for earlier, skipped in passed:
            if skipped:
                frame = av.VideoFrame()
                frame.pts = earlier
                self._decoder.tally.received(frame)
                yield frame
