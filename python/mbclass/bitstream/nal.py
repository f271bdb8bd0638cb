"""Splits H.264 packets into NAL units, and reads their bits."""

from collections.abc import Iterator

_START_CODE = b"\0\0\1"


class DamagedHeaderError(Exception):
    """A header ends early or holds a value that the standard forbids."""


class Bits:
    """The payload of a NAL unit."""

    def __init__(self, unit: bytes) -> None:
        self._bits = bin(int.from_bytes(b"\1" + unit[1:].replace(b"\0\0\3", b"\0\0")))[3:]
        self._at = 0

    def fixed(self, count: int) -> int:
        start, self._at = self._at, self._at + count
        if self._at > len(self._bits):
            raise DamagedHeaderError
        return int(self._bits[start : self._at], 2)

    def flag(self) -> bool:
        return bool(self.fixed(1))

    def unsigned(self, largest: int = 2**32) -> int:
        """An Exp-Golomb code."""
        zeros = self._bits.find("1", self._at) - self._at
        if zeros < 0:
            raise DamagedHeaderError
        value = self.fixed(2 * zeros + 1) - 1
        if value > largest:
            raise DamagedHeaderError
        return value

    def signed(self, largest: int = 2**31) -> int:
        code = self.unsigned(2 * largest)
        return (code + 1) // 2 if code % 2 else -code // 2


class Framing:
    """How a stream delimits its units: with start codes, or as MP4 does with lengths."""

    def __init__(self, extradata: bytes) -> None:
        self._extradata = extradata
        is_avcc = len(extradata) > 6 and extradata[0] == 1
        self._length_size = (extradata[4] & 3) + 1 if is_avcc else 0

    def parameter_sets(self) -> Iterator[bytes]:
        """Those that the container holds."""
        data, at = self._extradata, 5
        if not self._length_size:
            yield from self.units(data)
            return
        for count_mask in (31, 255):
            count, at = int.from_bytes(data[at : at + 1]) & count_mask, at + 1
            for _ in range(count):
                start, at = at + 2, at + 2 + int.from_bytes(data[at : at + 2])
                yield data[start:at]

    def units(self, packet: bytes) -> Iterator[bytes]:
        if not self._length_size:
            yield from packet.split(_START_CODE)[1:]
            return
        at = 0
        while (start := at + self._length_size) < len(packet):
            at = start + int.from_bytes(packet[at:start])
            yield packet[start:at]
