"""Works out a video's frame rate, and whether it is constant, from a sample of its timestamps."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from statistics import median_low
from typing import Self

from mbclass.media.limits import MAX_RATE, MIN_RATE
from mbclass.media.source.timestamps import Timeline
from mbclass.model.rates import nominal_of_constant, nominal_of_times

_FINEST_PERIOD = 16  # ticks in a frame period, at least, so that a repaired timestamp fits between its neighbours
_ROUNDING = Fraction(1, 1000)  # seconds; timestamps that ever passed through Matroska or FLV stay rounded to this
_FEW_TIMESTAMPS = 8
_HELD_PERIODS, _HELD_SECONDS = 2.5, 0.25  # longer than after one dropped frame


@dataclass(frozen=True, slots=True)
class Clock:
    rate: Fraction
    time_base: Fraction
    period: Fraction
    """The usual distance between frames, in ticks of `time_base`."""
    nominal: Fraction
    """The rate for a timeline or a timecode, where `rate` is the average."""
    variable: bool = False
    scale: int = 0
    """Ticks in one unit of the input's timestamps; 0 where frames are counted and the timestamps ignored."""

    @classmethod
    def counting(cls, rate: Fraction) -> Self:
        return cls(rate, 1 / rate, Fraction(1), nominal_of_constant(rate))

    @classmethod
    def of_pulldown(cls, coded_rate: Fraction, fields: Sequence[int]) -> Self:
        """A clock that ticks once a field, for frames that are each shown for so many `fields`."""
        field, period = 1 / (2 * coded_rate), Fraction(sum(fields), len(fields))
        rate = 1 / (period * field)
        if len(set(fields)) == 1:
            return cls(rate, field, period, nominal_of_constant(rate))
        # A cadence that the sample cuts short would put the average a little off.
        film = Fraction(5, 2)
        if abs(sum(fields) - film * len(fields)) <= 2:
            return cls(1 / (film * field), field, film, nominal_of_constant(1 / (film * field)), variable=True)
        nominal = nominal_of_times([float(at * field) for at in accumulate(fields, initial=0)], [coded_rate])
        return cls(rate.limit_denominator(1001), field, period, nominal or coded_rate, variable=True)

    def is_held(self, ticks: Fraction | int) -> bool:
        """Whether a frame that lasts so long stands for many, as in a screen recording."""
        return ticks > _HELD_PERIODS * self.period or (self.variable and ticks * self.time_base > _HELD_SECONDS)

    def first_tick_from(self, seconds: float) -> int:
        """The first tick at or after a time, forgiving a time that was rounded to milliseconds."""
        return math.ceil(Fraction(seconds) / self.time_base - min(_ROUNDING / 2 / self.time_base, self.period / 4))


def plausible(rates: Iterable[Fraction]) -> list[Fraction]:
    return [rate for rate in rates if MIN_RATE <= rate <= MAX_RATE]


def measure_clock(
    timestamps: Sequence[int | None],
    unit: Fraction,
    stated: Sequence[Fraction],
    *,
    fields: bool = False,
    spot_checks: Sequence[tuple[int, int]] = (),
) -> Clock | None:
    """Fit a clock to consecutive `timestamps`, counted in `unit`s. Returns None if they tell no time.

    `stated` are the rates that the input claims, best first. With `fields`, there may be two timestamps to a frame.
    `spot_checks` are (position, timestamp) pairs from all over the video.
    """
    steps = [
        after - before if end - start == 1 else Fraction(after - before, end - start)  # whole numbers sort far faster
        for (start, before), (end, after) in pairwise((at, s) for at, s in enumerate(timestamps) if s is not None)
        if after > before
    ]
    if not steps:
        return None
    step = Fraction(median_low(steps))
    repaired = Timeline(step * _FINEST_PERIOD).place(
        (None, None if s is None else s * _FINEST_PERIOD) for s in timestamps
    )
    points = [(at, tick / _FINEST_PERIOD) for at, (_, tick) in enumerate(repaired)]
    samples: list[Sequence[tuple[int, float]]] = [points, spot_checks] if len(spot_checks) > 1 else [points]

    (start, before), (end, after) = samples[-1][0], samples[-1][-1]
    mean = (end - start) / (Fraction(after - before) * unit) if after > before else 1 / (step * unit)
    per_frame = 2 if fields and stated and abs(1 / (step * unit) / stated[0] - 2) < 0.2 else 1
    mean = min(max(mean / per_frame, MIN_RATE), MAX_RATE)
    rounded = mean.limit_denominator(1001 if mean > 1 else 3600)
    usual = plausible([Fraction(round(mean)), Fraction(round(mean * 1001 / 1000) * 1000, 1001)])
    # A short sample fits both 30 and 29.97. The better fit wins, unless rounding alone could have made it so.
    misfit = {rate: _misfit(points, float(1 / (rate * unit * per_frame))) for rate in usual}
    usual.sort(key=lambda rate: misfit[rate] if len(points) > _FEW_TIMESTAMPS else misfit[rate] > 1e-6)
    slack = float(max(unit, _ROUNDING) / unit)
    for rate in plausible([*stated, *usual, rounded]):
        period = 1 / (rate * unit)
        if all(_is_even(sample, float(period / per_frame), slack) for sample in samples):
            return _refined(rate, nominal_of_constant(rate), unit, period, variable=False)
    nominal = nominal_of_times([timestamp * float(unit) for _, timestamp in points[::per_frame]], stated)
    return _refined(rounded, plausible([nominal or rounded, rounded])[0], unit, step * per_frame, variable=True)


def _is_even(points: Sequence[tuple[int, float]], period: float, slack: float) -> bool:
    return _misfit(points, period) <= min(slack * 1.1, period * 0.45)


def _misfit(points: Sequence[tuple[int, float]], period: float) -> float:
    errors = [timestamp - position * period for position, timestamp in points]
    return max(errors) - min(errors)


def _refined(rate: Fraction, nominal: Fraction, unit: Fraction, period: Fraction, variable: bool) -> Clock:
    scale = math.ceil(_FINEST_PERIOD / period)
    return Clock(rate, unit / scale, period * scale, nominal, variable, scale)
