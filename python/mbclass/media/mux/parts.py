"""Shares one pass over a source's audio and subtitles between outputs that hold its parts, one after another."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from mbclass.errors import Notices
from mbclass.media.pyav import Descriptions, copy_packet, fraction
from mbclass.media.streams import Contents, Retimed

_KEPT_SECONDS = 0.5  # before the end of a part, for the next one's decoder to settle


class Parts:
    """Times are seconds from the source's first picture."""

    def __init__(self, notices: Notices) -> None:
        self.start, self.end = Fraction(0), math.inf
        """Of the current part. They must be set before its outputs are finished."""
        self._notices = notices
        self._kept: list[Retimed] = []
        self._given_until: dict[int, float] = {}
        self._descriptions = defaultdict[int, Descriptions](Descriptions)  # as they were before the kept packets

    def cut(self, contents: Contents, fresh: Iterable[Retimed]) -> tuple[Contents, Iterator[Retimed]]:
        """The current part, as if it were the whole source. `fresh` are the packets that come up to its end."""
        part = replace(contents, offset=contents.offset + self.start, lead=None, is_part=True)
        return part, self._packets(contents, fresh)

    def _packets(self, contents: Contents, fresh: Iterable[Retimed]) -> Iterator[Retimed]:
        earlier, self._kept, missed = self._kept, [], False
        missing = defaultdict(Descriptions, {number: copy(one) for number, one in self._descriptions.items()})
        for position, retimed in enumerate(chain(earlier, fresh)):
            number, packet, _ = retimed
            pts, unit = packet.pts or 0, fraction(packet.time_base)
            ends = (pts + (packet.duration or 0)) * unit
            is_late = position >= len(earlier) and ends < self._given_until.get(number, -math.inf) - _KEPT_SECONDS
            if is_late and not missed:
                missed, time = True, max(0.0, float(pts * unit)) + contents.offset
                self._notices.warn(
                    f"from {time:.2f} s, sound is stored too long after its pictures, and is missing from the clips"
                )
            if ends > self.end - _KEPT_SECONDS:
                self._kept.append(retimed)
            else:
                self._descriptions[number].drop(packet)
            if ends > self.start - _KEPT_SECONDS:
                own = missing[number].keep(copy_packet(packet))
                own.pts = own.dts = pts - round(self.start / unit)
                yield retimed._replace(packet=own)
            else:
                missing[number].drop(packet)
        self._given_until = {info.number: self.end for info in contents.streams if info.unit}
