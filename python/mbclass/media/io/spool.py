"""A queue of packets between the reading and the writing thread, whose memory use is bounded."""

import os
import struct
import threading
from collections import deque
from pathlib import Path
from typing import IO, Any

import av

from mbclass.errors import Error, reason
from mbclass.media.pyav import packet_of

MEMORY_BYTES = 4 << 20
_PACKET_OVERHEAD = 512
_HEADER = struct.Struct("=qqqq?")
_NO_TIMESTAMP = -(2**63)
_IN_MEMORY = -1


class Spool:
    """First in, first out. Audio can run far ahead of the pictures, so the overflow goes to a temporary file.

    Packets come back without their stream and time base.
    """

    def __init__(self, folder: Path | None = None) -> None:
        """`folder` is where the overflow goes, if not to the system's place for temporary files."""
        self._folder = folder
        self._lock = threading.Lock()
        self._memory: deque[av.Packet[Any]] = deque()
        self._memory_bytes = 0
        self._file: IO[bytes] | None = None
        self._read_position = 0
        self._spilled = 0
        self._with_side_data: deque[av.Packet[Any]] = deque()  # rare, and PyAV cannot rebuild them from bytes
        self._closed = False

    def put(self, packet: "av.Packet[Any]") -> None:
        with self._lock:
            if self._closed:
                return
            if not self._spilled and self._memory_bytes < MEMORY_BYTES:
                self._memory.append(packet)
                self._memory_bytes += packet.size + _PACKET_OVERHEAD
                return
            try:
                self._spill(packet)
            except OSError as error:
                raise Error(f"cannot hold packets in a temporary file: {reason(error)}") from error

    def take(self) -> "av.Packet[Any] | None":
        with self._lock:
            if self._memory:
                self._memory_bytes -= self._memory[0].size + _PACKET_OVERHEAD
                return self._memory.popleft()
            return self._restore() if self._spilled else None

    def peek(self) -> list["av.Packet[Any]"]:
        """The first packets: those that are in memory."""
        with self._lock:
            return list(self._memory)

    def close(self) -> None:
        """Forget what is queued, and ignore what comes later."""
        with self._lock:
            self._closed, self._spilled = True, 0
            self._memory.clear()
            if self._file is not None:
                self._file.close()

    def _spill(self, packet: "av.Packet[Any]") -> None:
        if self._file is None:
            import tempfile  # slow to import, and seldom needed

            self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
        size, data = packet.size, bytes(packet)
        if packet.has_sidedata("skip_samples") or packet.has_sidedata("new_extradata"):
            self._with_side_data.append(packet)
            size, data = _IN_MEMORY, b""
        pts, dts = (_NO_TIMESTAMP if timestamp is None else timestamp for timestamp in (packet.pts, packet.dts))
        record = _HEADER.pack(size, pts, dts, packet.duration or 0, packet.is_keyframe) + data
        self._file.seek(0, os.SEEK_END)
        while record:
            record = record[self._file.write(record) :]
        self._spilled += 1

    def _restore(self) -> "av.Packet[Any]":
        assert self._file is not None
        self._file.seek(self._read_position)
        size, pts, dts, duration, keyframe = _HEADER.unpack(self._file.read(_HEADER.size))
        if size == _IN_MEMORY:
            packet = self._with_side_data.popleft()
        else:
            pts, dts = (None if timestamp == _NO_TIMESTAMP else timestamp for timestamp in (pts, dts))
            packet = packet_of(self._file.read(size), pts, dts, duration, keyframe)
        self._spilled -= 1
        self._read_position = self._file.tell() if self._spilled else self._file.truncate(0)
        return packet
