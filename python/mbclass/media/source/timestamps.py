"""Gives every frame a time of its own, changing only the timestamps that cannot be right."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Generic, TypeVar

Item = TypeVar("Item")

_LOOK_AHEAD = 8
_USUAL_GAP = 1.5  # in frame periods; a longer gap is checked against the frames that follow


@dataclass(slots=True)
class _Timestamped(Generic[Item]):
    item: Item
    timestamp: int | None


class Timeline:
    """Turns timestamps into strictly increasing ticks from 0. It reads ahead only at a doubtful timestamp.

    A stray timestamp is placed between its good neighbours. Where the clock restarts, or leaps by more than
    `longest_gap`, all later timestamps are shifted together, which keeps their spacing.
    """

    def __init__(self, period: Fraction, longest_gap: float = math.inf) -> None:
        self._period = period
        self._longest_gap = longest_gap
        self.shifts: list[int] = []
        """What is added to a timestamp to get its tick: one entry for each stretch of continuous clock so far."""
        self.repaired = 0
        self.skipped_until = 0
        """Frames before this tick may have been left out on purpose, so a leap there is no fault of the clock."""

    def place(self, timestamped: Iterable[tuple[Item, int | None]]) -> Iterator[tuple[Item, int]]:
        source = iter(timestamped)
        ahead: deque[_Timestamped[Item]] = deque()

        def look_ahead() -> deque[_Timestamped[Item]]:
            ahead.extend(_Timestamped(*entry) for entry in islice(source, _LOOK_AHEAD - len(ahead)))
            return ahead

        ahead.extend(_Timestamped(*entry) for entry in islice(source, 3))
        if not ahead:
            return
        if ahead[0].timestamp is None:
            look_ahead()
        self.shifts.append(-self._origin([entry.timestamp for entry in ahead]))
        yield ahead.popleft().item, 0

        last, usual = 0, float(self._period) * _USUAL_GAP
        exact: Fraction | int = 0  # `last` before rounding, so that a long run of made-up times does not drift
        while True:
            if ahead:
                item, timestamp = ahead[0].item, ahead.popleft().timestamp
            elif (entry := next(source, None)) is not None:
                item, timestamp = entry
            else:
                return
            if timestamp is not None and 0 < timestamp + self.shifts[-1] - last <= usual:
                last = exact = timestamp + self.shifts[-1]
            else:
                exact = self._resolve(timestamp, exact, look_ahead())
                last = max(last + 1, round(exact))
            yield item, last

    def _origin(self, timestamps: list[int | None]) -> int:
        first, second, third = [*timestamps, None, None][:3]
        if first is not None and second is not None and third is not None and second < third < first:
            timestamps[0] = None
        for position, timestamp in enumerate(timestamps):
            if timestamp is not None:
                self.repaired += position > 0
                return timestamp - round(position * self._period)
        return 0

    def _resolve(self, timestamp: int | None, last: Fraction | int, ahead: deque[_Timestamped[Item]]) -> Fraction | int:
        shift, expected = self.shifts[-1], last + self._period
        later = [None if entry.timestamp is None else entry.timestamp + shift for entry in ahead]
        tick = None if timestamp is None else timestamp + shift

        if tick is not None and tick > round(last) and not self._is_early(tick, last, later):
            returned = len(self.shifts) > 1 and abs(tick - shift + self.shifts[-2] - expected) < self._period / 2
            if returned:
                self.shifts.append(self.shifts[-2])
                return tick - shift + self.shifts[-1]
            if tick - last <= self._longest_gap or tick <= self.skipped_until:
                return tick
            return self._restart(tick, expected)

        self.repaired += 1
        anchors = [(other, at) for at, other in enumerate(later) if other is not None and other - last >= at + 2]
        if not anchors:
            following = next((other for other in later if other is not None), None)
            if tick is not None and following is not None and tick < following and tick < last:
                self.repaired -= 1
                return self._restart(tick, expected)
            return expected
        lowest, at = min(anchors)
        if tick is not None and tick > lowest and abs(lowest - expected) < self._period / 4:
            ahead[at].timestamp = timestamp  # the timestamps are right but in the wrong order
            return lowest
        return last + min(self._period, *(Fraction(other - last, at + 2) for other, at in anchors[:2]))

    def _is_early(self, tick: int, last: Fraction | int, later: list[int | None]) -> bool:
        """Whether the frames that follow show a timestamp after a gap to be too far on."""
        within = [other is not None and last < other < tick for other in later]
        if sum(within) >= 2 or within[:1] == [True]:
            return True
        # In 1, 3, 3, 4 it is the first 3 that is wrong.
        return (
            len(later) > 1
            and later[0] == tick
            and later[1] is not None
            and 0 < later[1] - tick <= self._period * _USUAL_GAP
            and tick - last <= self._period * (1 + _USUAL_GAP)
        )

    def _restart(self, tick: int, expected: Fraction) -> int:
        self.repaired += 1
        self.shifts.append(self.shifts[-1] + round(expected) - tick)
        return round(expected)
