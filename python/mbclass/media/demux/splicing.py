"""Joins a stream that stops to the one that takes its place under another id, as at a splice in a broadcast."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from av.stream import Stream

from mbclass.media.audio_formats import is_self_describing
from mbclass.media.demux.reopening import Delivery, Elementary, Reopener
from mbclass.media.pyav import Packet

_PATIENCE_PACKETS, _PATIENCE_BYTES = 100, 8 << 20  # of a newcomer, for the stream before it to show that it goes on
_ESTABLISHED = 3  # positions; with fewer, audio that runs beside a newcomer may just not have had its next turn

Routed = tuple[int, Packet]
"""A packet with the number of its track."""


@dataclass(slots=True)
class _Track:
    number: int
    """That of its first stream."""
    current: Elementary


class Splicer:
    """One track for the video, and one for each audio or subtitle stream that runs beside the others."""

    def __init__(self, reopener: Reopener, video: Stream, see: Callable[[int, Packet, int], None]) -> None:
        """`see` is shown each packet in the input's own order, with its stream's number and its position."""
        self._reopener, self._see = reopener, see
        first = next(elementary for elementary in reopener.streams.values() if elementary.stream is video)
        self._video = _Track(first.number, first)
        self._tracks = {first: self._video}
        self._held: dict[Elementary, list[Delivery]] = {}
        self._joined: set[int] = set()
        self._frames = 0
        self._frames_at: dict[Elementary, int] = {}
        self.frames_before: dict[int, int] = {}
        """For each track, how many frames of video came before its first packet."""
        self.successors: set[int] = set()
        """The numbers of the streams that went on in the track of another."""
        self.left_out: list[Delivery] = []
        """The first packet of each video stream that runs beside the chosen one."""

    def packets(self) -> Iterator[Routed]:
        """May be called again after an error."""
        for delivery in self._reopener.packets():
            elementary, packet, position = delivery
            self._see(elementary.number, packet, position)
            track = self._tracks.get(elementary)
            self._frames += track is self._video
            if track is not None:
                yield track.number, packet
                continue
            held = self._held.setdefault(elementary, [])
            if not held:
                self._frames_at[elementary] = self._frames
            held.append(delivery)
            if len(held) >= _PATIENCE_PACKETS or position - held[0][2] > _PATIENCE_BYTES:
                # The older newcomers go first, so that two languages take over in their order.
                yield from self._settle_until(elementary)
        yield from self._settle_until(None)

    def held(self, number: int) -> list[Packet]:
        """The packets of a stream that has no track yet."""
        return [packet for one, held in self._held.items() if one.number == number for _, packet, _ in held]

    def is_stray(self, number: int) -> bool:
        """Whether a track holds only a scrap of audio, as a damaged id makes of a packet."""
        streams = (track.current for track in self._tracks.values() if track.number == number)
        return number not in self._joined and any(
            len(one.positions) < _ESTABLISHED and one.stream.type == "audio" for one in streams
        )

    def _settle_until(self, last: Elementary | None) -> Iterator[Routed]:
        for elementary in list(self._held):
            if last is None or elementary.stream.type == last.stream.type:
                yield from self._settle(elementary, self._held.pop(elementary))
            if elementary is last:
                return

    def _settle(self, newcomer: Elementary, held: list[Delivery]) -> Iterator[Routed]:
        vacant = [track for track in self._tracks.values() if _gives_way(track.current, newcomer, held[0][2])]
        if vacant:
            track = min(vacant, key=lambda track: track.current.stream.language != newcomer.stream.language)
            held[:0] = self._reopener.tail(track.current, held[-1][2] + 1)
            del self._tracks[track.current]
            track.current = newcomer
            self._joined.add(track.number)
            self.successors.add(newcomer.number)
        elif newcomer.stream.type == "video":
            self.left_out.append(held[0])
            self._reopener.ignore(newcomer)
            return
        else:
            taken = [track.number for track in self._tracks.values()]
            track = _Track(newcomer.number if newcomer.number not in taken else min(*taken, 0) - 1, newcomer)
            self.frames_before[track.number] = self._frames_at[newcomer]
        self._tracks[newcomer] = track
        self._frames += len(held) * (track is self._video)
        for _, packet, _ in held:
            yield track.number, packet


def _gives_way(old: Elementary, new: Elementary, position: int) -> bool:
    """Whether a stream had stopped when another that can go on from it began, at `position`."""
    if old.stream.type != new.stream.type or not old.positions or old.positions[-1] > position:
        return False
    if new.stream.type == "video":
        return new.stream.codec_context is not None
    return len(old.positions) >= _ESTABLISHED and is_self_describing(old.stream) and is_self_describing(new.stream)
