"""Reads the bits of an H.264 NAL unit."""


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
