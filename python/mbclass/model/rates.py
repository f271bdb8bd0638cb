"""The nominal frame rate: the one that a video was meant to have, whatever its jitter and its dropped frames."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import fmean, median_low

_STANDARD = (
    *(Fraction(rate) for rate in (10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120, 240)),
    *(Fraction(rate * 1000, 1001) for rate in (15, 24, 30, 48, 60, 120, 240)),
)
_REGULAR = 1.7  # between the 3:2 of pulldown and the 2:1 of a dropped frame
_FILM_FIELDS = 2.5  # to a frame, under 3:2 pulldown
_NEAR, _ROUGHLY = 0.01, 0.05
_ROUNDING = 0.0011  # seconds; a little more than Matroska's


def nominal_of_constant(rate: Fraction) -> Fraction:
    return min(_standard_near(float(rate), _NEAR), key=lambda near: abs(near - rate), default=rate)


def nominal_of_times(times: Sequence[float], stated: Sequence[Fraction] = ()) -> Fraction | None:
    """From the times of consecutive frames, and the rates that the file claims. None if time stands still."""
    steps = [after - before for before, after in pairwise(times) if after - before > 1e-6]
    if not steps:
        return None
    usual = median_low(steps)
    measured = 1 / fmean(step for step in steps if 1 / _REGULAR < step / usual < _REGULAR)
    if near := _standard_near(measured, _NEAR):
        # With rounded times, only the grid that they lie on tells 29.97 from 30.
        candidates = [rate for rate in (*stated, *near) if rate in near]
        fitting = (rate for ticks in (1, _FILM_FIELDS) for rate in candidates if _on_grid(times, ticks * float(rate)))
        return next(fitting, near[0])
    # Pulldown in only a part of the video slows it by up to a fifth.
    claimed = [rate for rate in stated if rate in _STANDARD and 0.8 < measured / rate < 1 + _ROUGHLY]
    whole = Fraction(round(measured)) if measured >= 1 else Fraction(1, round(1 / measured))
    return (*claimed, *(rate for rate in _standard_near(measured, _ROUGHLY) if rate.denominator == 1), whole)[0]


def _standard_near(measured: float, tolerance: float) -> list[Fraction]:
    """The nearest comes first."""
    near = (rate for rate in _STANDARD if abs(measured / rate - 1) < tolerance)
    return sorted(near, key=lambda rate: abs(measured - rate))


def _on_grid(times: Sequence[float], rate: float) -> bool:
    errors = [time - round((time - times[0]) * rate) / rate for time in times]
    return max(errors) - min(errors) <= _ROUNDING
