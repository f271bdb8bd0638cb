"""Shares one pass over a source's sound and subtitles between outputs that hold its parts, one after another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain

import av

from mbclass.media.io.spool import Spool
from mbclass.media.pyav import Packet, fraction
from mbclass.media.source.retiming import Follower

_KEPT_SECONDS = 0.5  # before the end of a part, for the next one's decoder to settle


@dataclass(slots=True)
class _Shared:
    follower: Follower
    kept: list[Packet] = field(default_factory=list)
    given_until: float = -math.inf


class Part:
    """Times are seconds from the source's first picture."""

    def __init__(self, start: Fraction, before: "Part | None") -> None:
        self.start = start
        self.end = math.inf
        """It must be set before the writer's block ends."""
        self.missed_from: float | None = None
        """The time of the first sound of an earlier part that has come only now."""
        self._streams: dict[int, _Shared] = before._streams if before else {}

    def packets(self, number: int, follow: Callable[[], Follower]) -> Spool:
        """Copies of a stream's packets in and around this part. `follow` is called once, for the first part."""
        if number not in self._streams:
            self._streams[number] = _Shared(follow())
        shared, spool = self._streams[number], Spool()
        earlier, shared.kept = shared.kept, []
        for position, packet in enumerate(chain(earlier, shared.follower.due(self.end))):
            ends = ((packet.pts or 0) + (packet.duration or 0)) * fraction(packet.time_base)
            if self.missed_from is None and position >= len(earlier) and ends < shared.given_until - _KEPT_SECONDS:
                self.missed_from = max(0.0, float((packet.pts or 0) * fraction(packet.time_base)))
            if ends > self.start - _KEPT_SECONDS:
                spool.put(_copy(packet))
            if ends > self.end - _KEPT_SECONDS:
                shared.kept.append(packet)
        shared.given_until = self.end
        return spool


def _copy(packet: Packet) -> Packet:
    """A muxer empties the packets that it is given."""
    copy = av.Packet(packet.size)
    copy.update(bytes(packet))
    copy.pts, copy.dts, copy.duration, copy.is_keyframe = packet.pts, packet.dts, packet.duration, packet.is_keyframe
    for side_data in packet.iter_sidedata():
        copy.set_sidedata(side_data)
    return copy
