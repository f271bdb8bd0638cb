"""Places frames on the fixed-rate timeline that editors need."""

import math
from fractions import Fraction

from mbclass.export.scenes import scene_ranges, skipped_seconds
from mbclass.labels import Labels

TIMECODE_RATES = (
    *(Fraction(rate) for rate in (24, 25, 30, 48, 50, 60)),
    *(Fraction(rate * 1000, 1001) for rate in (24, 30, 48, 60)),
)
_RATE_TOLERANCE = 2e-4  # takes 23.976 for 24000/1001, yet keeps that apart from 24
_TIME_TOLERANCE = 0.001  # Matroska and many tools round times to milliseconds


def frame_rate(labels: Labels) -> Fraction:
    """The stated rate, or else the one that the times suggest."""
    if (stated := labels.video.fps) is not None:
        return next((rate for rate in TIMECODE_RATES if abs(stated / rate - 1) < _RATE_TOLERANCE), stated)
    closest = min(TIMECODE_RATES, key=lambda rate: _drift(labels, rate))
    if _drift(labels, closest) <= _TIME_TOLERANCE or labels.times[-1] < _TIME_TOLERANCE:
        return closest
    return 1 / Fraction(labels.times[-1] / max(len(labels.times) - 1, 1)).limit_denominator(10**9)


def is_constant(labels: Labels, rate: Fraction) -> bool:
    """Whether every frame is nearer to its own tick at `rate` than to any other."""
    return _drift(labels, rate) * rate < 0.5


def _drift(labels: Labels, rate: Fraction) -> float:
    period = 1 / float(rate)
    return max(abs(time - index * period) for index, time in enumerate(labels.times))


class Timeline:
    """Ticks are frame numbers where the video runs at the timeline's rate. Other video is placed by its times."""

    def __init__(self, labels: Labels, *, timecode: bool = False) -> None:
        own = frame_rate(labels)
        constant = is_constant(labels, own)
        keep = own in TIMECODE_RATES or (constant and not timecode)
        self.rate = own if keep else _nearest_timecode_rate(own)
        self.conformed = not (keep and constant)
        self.offset = math.ceil(round(skipped_seconds(labels) * self.rate, 3))
        """The tick of the source file at which the labels start."""
        self._labels = labels

    def tick(self, frame: int) -> int:
        return round(self._labels.time_at(frame) * self.rate) if self.conformed else frame

    def clips(self) -> list[tuple[int, int]]:
        """The scenes in ticks. Each gets at least one, since editors reject empty clips."""
        clips, start = [], 0
        for _, frame in scene_ranges(self._labels):
            end = max(self.tick(frame), start + 1)
            clips.append((start, end))
            start = end
        return clips


def _nearest_timecode_rate(own: Fraction) -> Fraction:
    """A multiple of `own` keeps every cut on a tick. Failing that, the slowest rate that drops no frame."""
    rates = sorted(TIMECODE_RATES)
    multiples = [rate for rate in rates if (rate / own).denominator == 1]
    faster = [rate for rate in rates if rate >= own and rate.denominator == 1]
    return (multiples or faster or rates[-1:])[0]
