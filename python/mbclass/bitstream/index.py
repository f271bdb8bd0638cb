"""One pass over an H.264 file's headers: which packet holds which frame, and where decoding can start."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import av
import numpy as np
from av.format import Flags
from av.video.stream import VideoStream

from mbclass.bitstream.syntax import HeaderReader
from mbclass.errors import check_memory, reason, warn
from mbclass.media.demux.demuxing import timing_field
from mbclass.media.nal import START_CODE, units_of
from mbclass.media.pyav import Packet

UNKNOWN = -(2**62)

_SEI, _RECOVERY_POINT, _X264_VERSION = b"\6", 6, b"x264 - core"
_REORDERING = 32  # pictures; none is displayed before all of so many that are coded ahead of it
_PACKET = np.dtype([("place", "i8"), ("timestamp", "i8"), ("size", "i4"), ("hidden", "?"), ("reference", "?")])


class Start(NamedTuple):
    """A packet at which a new decoder can begin."""

    packet: int
    preamble: bytes
    """The units that it would have met earlier, and needs."""
    idr: bool
    recovers: bool
    """The stream itself says that later frames need nothing from before it, and not only the container."""


class Index:
    """A position counts all pictures in display order, including those that are not shown."""

    def __init__(self, packets: Iterator[Packet], video: VideoStream, name: str) -> None:
        flags = Flags(video.container.format.flags)
        self.by_bytes = bool(flags & (Flags.ts_discont | Flags.no_timestamps))
        """Whether the place of a packet, to which the container can seek, is in bytes and not a timestamp."""
        self._timed_by = timing_field(video)
        self.starts = [Start(0, b"", True, True)]
        self._leaning: set[int] = set()  # starts whose frames list a reference from before them
        reader, rows, orders = HeaderReader(video.codec_context.extradata or b""), [], {}
        recent: deque[int] = deque(maxlen=_REORDERING)
        period, keyframe_order = 0, UNKNOWN  # pictures are displayed by period, and within that by order count
        version: list[bytes] = []  # FFmpeg copies the faults of the x264 that a stream names
        for number, packet in enumerate(_readable(packets, name)):
            headers = reader.follow(packet, data := bytes(packet), number, name)
            timestamp = getattr(packet, self._timed_by)
            timestamp, referenced = UNKNOWN if timestamp is None else timestamp, bool(headers and headers.held)
            rows.append((self._place_of(packet), timestamp, len(data), packet.is_discard, referenced))
            if headers is None:
                continue
            order = headers.order
            # The count also begins again where a keyframe was lost.
            if headers.restarts or order in recent or (len(recent) == _REORDERING and order < min(recent)):
                period, keyframe_order = period + 1, UNKNOWN
                recent.clear()
            recent.append(order)
            orders[number] = period, order
            if headers.idr or (headers.type == "I" and packet.is_keyframe):
                keyframe_order = UNKNOWN if headers.idr else order
                seis = [unit for unit in units_of(data, reader.length_size) if unit.startswith(_SEI)]
                version = [unit for unit in seis if _X264_VERSION in unit] or version
                if number:
                    preamble = _joined(reader.parameter_sets() + version, reader.length_size)
                    last = self.starts[-1].preamble  # most starts can share one
                    recovers = headers.idr or any(map(_has_recovery_point, seis))
                    self.starts.append(Start(number, last if last == preamble else preamble, headers.idr, recovers))
            elif headers.earliest < keyframe_order < order:
                self._leaning.add(len(self.starts) - 1)
        self.packets = np.array(rows, _PACKET)
        self.displayed = np.array(sorted(orders, key=orders.__getitem__), np.intp)
        """The packet at each position."""
        self.positions = np.full(len(rows), -1)
        """Of each packet; -1 without a picture."""
        self.positions[self.displayed] = np.arange(len(orders))
        self._start_positions = self.positions[[start.packet for start in self.starts[1:]]]

    def number_of(self, packet: Packet) -> int | None:
        """For one that follows a seek."""
        (alike,) = np.nonzero((self.packets["place"] == self._place_of(packet)) & (self.packets["size"] == packet.size))
        return int(alike[0]) if len(alike) == 1 else None

    def keyframe_before(self, position: int) -> int:
        """The number of the last start that is displayed no later."""
        return int(self._start_positions.searchsorted(position, "right"))

    def start_for(self, position: int) -> int:
        number = self.keyframe_before(position)
        while number in self._leaning and not self.starts[number].recovers:
            number -= 1
        return max(number - (number in self._leaning), 0)

    def timestamps(self) -> list[int | None]:
        """By position."""
        known = self.packets["timestamp"][self.displayed if self._timed_by == "pts" else np.sort(self.displayed)]
        return [None if timestamp == UNKNOWN else timestamp for timestamp in known.tolist()]

    def _place_of(self, packet: Packet) -> int:
        place = packet.pos if self.by_bytes else getattr(packet, self._timed_by)
        return UNKNOWN if place is None else place


def _has_recovery_point(sei: bytes) -> bool:
    """Each message begins with its type and its size. One that is too long for a byte ends the search."""
    rest = sei[1:].replace(b"\0\0\3", b"\0\0")
    while len(rest) > 2 and rest[0] != _RECOVERY_POINT and 255 not in rest[:2]:
        rest = rest[2 + rest[1] :]
    return len(rest) > 2 and rest[0] == _RECOVERY_POINT


def _joined(units: list[bytes], length_size: int) -> bytes:
    return b"".join((len(unit).to_bytes(4)[-length_size:] if length_size else START_CODE) + unit for unit in units)


def _readable(packets: Iterator[Packet], name: str) -> Iterator[Packet]:
    try:
        yield from packets
    except (av.FFmpegError, OSError) as error:
        check_memory()
        warn(f"{name} is damaged, and is read only as far as the damage ({reason(error)})")
