"""Reads the formats in which a stream may begin at any point.

PyAV drops the packets of every stream that FFmpeg did not meet while opening the input. So when one appears, the input
is opened again from a little earlier, and the packets that have been delivered already are passed over.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Discard, Stream

from mbclass.media.io.opening import DECODER_LIMITS, InputFile
from mbclass.media.pyav import Packet, StreamCounter, demux, open_input, stream_of

_FLV_HEADER = b"FLV\x01\x05\0\0\0\x09\0\0\0\0"
_TABLES_BYTES = 13 * math.lcm(188, 192, 204)  # far enough back to meet a programme table, in whole packets of any size
_ACTIVE_BYTES = 8 << 20  # a stream that has been silent for longer has no packet under way
_PROBE_BYTES = 2 << 20
_MAX_FRUITLESS = 8
_FORGETTING_BYTES = 1 << 17


@dataclass(slots=True, eq=False)
class Elementary:
    """One stream of the input, through all the times that the input is opened."""

    stream: Stream
    number: int
    """The stream's index, or for a late one a number beyond all the indexes."""
    wanted: bool
    positions: deque[int] = field(default_factory=lambda: deque(maxlen=4))
    """The last few places in the input at which its delivered packets began."""
    at_last_position: int = 0
    """How many packets began at the last of them."""
    probed_again: bool = False

    def is_new(self, position: int, count: int) -> bool:
        """Take note of the `count`th packet at a position, unless it has been delivered before."""
        last = self.positions[-1] if self.positions else -1
        if (position, count) <= (last, self.at_last_position):
            return False
        if position != last:
            self.positions.append(position)
        self.at_last_position = count
        return True


Delivery = tuple[Elementary, Packet, int]
"""A packet with its stream and its position in the input."""


class _Stretch:
    """A file object over part of the input, which ends early once a stream appears that PyAV would drop."""

    def __init__(self, file: InputFile, start: int, end: float) -> None:
        self._file, self._end = file, end
        self._head = _FLV_HEADER if file.format == "flv" else b""
        self.offset, self.position = start - len(self._head), start
        self.counter: StreamCounter | None = None

    def read(self, size: int) -> bytes:
        if self._head:
            data, self._head = self._head[:size], self._head[size:]
            return data
        if self.position >= self._end or (self.counter is not None and self.counter.has_grown()):
            return b""
        data = self._file.read_at(self.position, int(min(size, self._end - self.position)))
        self.position += len(data)
        return data


class Reopener:
    def __init__(self, file: InputFile, wanted_types: tuple[str, ...]) -> None:
        self._file, self._wanted_types = file, wanted_types
        self.streams: dict[object, Elementary] = {}
        self.gave_up = False
        """Whether there are streams that could not be read."""
        self._opened: list[InputContainer] = []
        self._stretch: _Stretch | None = None
        self._probed = self._fruitless = self._next_forgetting = 0
        self._enter(file.container)
        file.interrupt_when(self._counter.has_grown)

    def packets(self) -> Iterator[Delivery]:
        """May be called again after an error."""
        while True:
            offset = self._stretch.offset if self._stretch else 0
            for packet in self._file.packets(self._container):
                if not packet.size:
                    continue
                elementary = self._current[packet.stream_index]
                if not self.gave_up and (self._counter.has_grown() or self._needs_probing(elementary)):
                    break
                if delivery := _delivery(elementary, packet, offset, self._places):
                    self._fruitless = 0
                    if delivery[2] >= self._next_forgetting:
                        self._forget()
                    yield delivery
            else:
                if self.gave_up or not self._counter.has_grown():
                    return
            self._reopen()

    def tail(self, elementary: Elementary, end: int) -> Iterator[Delivery]:
        """The last packets of a stream that stopped before `end`. FFmpeg would hold them back, waiting for more."""
        stretch = _Stretch(self._file, self._start_for([elementary]), end)
        places: dict[Elementary, tuple[int, int]] = {}
        with self._open(stretch, end) as container:
            for packet in demux(container):
                ours = packet.size and self.streams.get(self._key(stream_of(packet))) is elementary
                if ours and (delivery := _delivery(elementary, packet, stretch.offset, places)):
                    yield delivery

    def ignore(self, elementary: Elementary) -> None:
        elementary.wanted = False
        self._container.streams[self._current.index(elementary)].discard = Discard.all

    def close(self) -> None:
        for container in self._opened:
            container.close()

    def _key(self, stream: Stream) -> object:
        if self._file.format != "flv":
            return stream.id
        alike = [other.index for other in stream.container.streams if other.type == stream.type]
        return stream.type, alike.index(stream.index)

    def _enter(self, container: InputContainer) -> None:
        self._container, self._counter = container, StreamCounter(container)
        self._places: dict[Elementary, tuple[int, int]] = {}
        self._current: list[Elementary] = []
        for stream in container.streams:
            key = self._key(stream)
            if container is self._file.container and key in self.streams:
                key = (key, stream.index)  # TrueHD and its AC-3 core share an id
            elif key in self.streams and self.streams[key] in self._current:
                key = next((k for k in self.streams if isinstance(k, tuple) and k[0] == key), (key, stream.index))
            elementary = self.streams.setdefault(key, Elementary(stream, len(self.streams), False))
            if not elementary.positions and (elementary.stream is stream or not _is_probed(elementary.stream)):
                elementary.stream = stream
                elementary.wanted = stream.type in self._wanted_types
            if not elementary.wanted:
                stream.discard = Discard.all
            self._current.append(elementary)

    def _needs_probing(self, elementary: Elementary) -> bool:
        """Whether this is the first audio of a stream that was announced while it was silent."""
        if elementary.positions or elementary.probed_again or _is_probed(elementary.stream):
            return False
        elementary.probed_again = True
        return True

    def _start_for(self, streams: list[Elementary]) -> int:
        begun = [elementary.positions for elementary in streams if elementary.positions]
        newest = max((positions[-1] for positions in begun), default=0)
        start = min((positions[0] for positions in begun if newest - positions[0] < _ACTIVE_BYTES), default=newest)
        if self._file.format == "flv":
            return max(start, len(_FLV_HEADER))
        return max(start - _TABLES_BYTES, self._file.earliest)

    def _forget(self) -> None:
        """Let a pipe drop the bytes before any that `_start_for` could still choose."""
        begun = [one.positions for one in self.streams.values() if one.positions]
        self._file.forget_before(min(positions[0] for positions in begun) - _TABLES_BYTES)
        self._next_forgetting = max(positions[-1] for positions in begun) + _FORGETTING_BYTES

    def _reopen(self) -> None:
        self._fruitless += 1
        self.gave_up = self._fruitless > _MAX_FRUITLESS
        self._file.interrupt_when(None)
        streams = list(self.streams.values())
        reached = max([0, *(elementary.positions[-1] for elementary in streams if elementary.positions)])
        self._probed = max(self._probed, self._stretch.position if self._stretch else reached) + _PROBE_BYTES
        stretch = _Stretch(self._file, self._start_for(streams), math.inf)
        container = self._open(stretch, self._probed)
        self._probed = stretch.position
        self._enter(container)
        self._stretch, stretch.counter = stretch, None if self.gave_up else self._counter
        for old in [old for old in self._opened if not any(e.stream.container is old for e in self.streams.values())]:
            self._opened.remove(old)
            old.close()
        self._opened.append(container)

    def _open(self, stretch: _Stretch, probe_until: int) -> InputContainer:
        options = {"probesize": str(max(probe_until - stretch.offset, _PROBE_BYTES)), "analyzeduration": str(2**50)}
        if self._file.format == "mpegts":
            options["scan_all_pmts"] = "1"  # or the probe would stop at the first table
        return self._file.run(
            lambda: open_input(stretch, format=self._file.format, options=DECODER_LIMITS, container_options=options)
        )


def _is_probed(stream: Stream) -> bool:
    if isinstance(stream, AudioStream) and stream.codec_context is not None:
        return bool(stream.codec_context.rate and stream.codec_context.channels)
    return stream.type != "unknown"


def _delivery(
    elementary: Elementary, packet: Packet, offset: int, places: dict[Elementary, tuple[int, int]]
) -> Delivery | None:
    """`places` holds each stream's last position and count, since only the first packet at a position states it."""
    position, count = places.get(elementary, (0, 0))
    if packet.pos is not None and packet.pos + offset > position:
        position, count = packet.pos + offset, 0
    places[elementary] = position, count + 1
    if not elementary.wanted or not elementary.is_new(position, count + 1):
        return None
    packet.stream = elementary.stream
    return elementary, packet, position
