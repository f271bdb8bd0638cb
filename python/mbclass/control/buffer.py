"""The decoder's buffer: it fills at a steady rate until it is full, and each frame is taken out of it whole."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from mbclass.control.budget import QP_PER_HALVED_BITS, at_qp

RESERVE = 0.25  # of the buffer, which plans leave for their own errors
LARGEST_RISE, LARGEST_FALL = 40, 8
NEAR_FRAMES = 8


class Buffer:
    """Amounts are in bits."""

    def __init__(self, rate: float, size: float, start: float) -> None:
        self.rate, self.size = rate, size
        self._level = start * size
        self._gaps: deque[float] = deque()

    def expect(self, seconds: float) -> None:
        """Another frame will be decoded, so long after the one before."""
        self._gaps.append(seconds)

    def take(self, bits: float) -> float:
        """Decode the oldest expected frame. Returns what is left, which is negative for an underflow."""
        left = self._filled(self._level, self._gaps.popleft()) - bits
        self._level = max(left, 0)
        return left

    def level(self, earlier: Iterable[float]) -> float:
        """What the newest expected frame will find, if those before it take so many bits."""
        level = self._level
        for gap, bits in zip(self._gaps, [*earlier, 0], strict=True):
            level = max(self._filled(level, gap) - bits, 0)
        return level

    def rise_for(self, level: float, coming: Sequence[float], gap: float, *, may_fall: bool) -> float:
        """How far the QP must rise for these frames to leave the reserve, as far as the first of them can help.

        If it may, the QP falls instead to use the bits that a full buffer would turn away.
        """

        def fits(rise: float) -> bool:
            left, scale = level, at_qp(1, rise)
            for number, bits in enumerate(coming):
                left -= bits * scale
                # A buffer that is low already is given time to recover.
                if left < min(RESERVE * self.size, level / 2 + number * gap * self.rate / 4):
                    return False
                if (left := left + gap * self.rate) >= self.size:
                    break
            return True

        low, high = 0.0, float(LARGEST_RISE)
        near = coming[:NEAR_FRAMES]
        if may_fall and (unused := level + len(near) * gap * self.rate - self.size) > sum(near):
            low = -min(QP_PER_HALVED_BITS * math.log2(unused / sum(near)), LARGEST_FALL)
        if fits(low):
            return low
        while high - low > 0.2:
            middle = (low + high) / 2
            low, high = (low, middle) if fits(middle) else (middle, high)
        return high

    def _filled(self, level: float, seconds: float) -> float:
        return min(level + self.rate * seconds, self.size)
