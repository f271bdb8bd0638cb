"""Places frames on the fixed-rate timeline that editors need."""

import math
from bisect import bisect_right
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from fractions import Fraction

from mbclass.errors import InputError
from mbclass.export.scenes import scene_ranges
from mbclass.labels import Labels
from mbclass.model.rates import nominal_of_constant, nominal_of_times
from mbclass.model.timecode import Timecode

TIMECODE_RATES = (
    *(Fraction(rate) for rate in (24, 25, 30, 48, 50, 60)),
    *(Fraction(rate * 1000, 1001) for rate in (24, 30, 48, 60)),
)
_FASTEST_EDITED = 240
_TIME_TOLERANCE = 0.001  # Matroska and many tools round times to milliseconds


def frame_rate(labels: Labels) -> Fraction:
    """The nominal rate. For labels that lack it, it is worked out from their average rate or their times."""
    if (nominal := labels.video.nominal_fps) is not None:
        return nominal_of_constant(nominal)  # someone may have typed 29.97
    if (average := labels.video.fps) is not None:
        if _drift(labels, average) <= _TIME_TOLERANCE:
            return nominal_of_constant(average)
        return nominal_of_times(labels.times, [average]) or average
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


def skipped_seconds(labels: Labels) -> float:
    """From the source's first frame to the first labelled one."""
    if labels.video.start is not None:
        return labels.video.start
    # Older labels have only the start that was asked for, and begin with the next frame.
    asked, rate = input_option(labels, "start"), frame_rate(labels)
    return float(math.ceil(round(asked * rate, 3)) / rate)


def fits_its_encode(labels: Labels) -> bool:
    """Whether the labels came with an encode that has a clock of its own: one of a range, or one that was retimed."""
    before = labels.video.unfiltered
    has_own_clock = skipped_seconds(labels) or (before and before.retimed)
    return bool(labels.frame_types and not labels.settings.get("from_bitstream") and has_own_clock)


def on_source_clock(labels: Labels) -> Labels:
    """With the size, rate and timecode of the source. The times still hold, but frame numbers may not."""
    if (before := labels.video.unfiltered) is None:
        return labels
    if before.retimed:
        raise InputError("the labels' filters moved frames in time, so this export cannot point into the source")
    labels = copy(labels)
    facts = {
        name: getattr(before, name) for name in ("width", "height", "pixel_aspect", "fps", "nominal_fps", "timecode")
    }
    labels.video = replace(labels.video, **facts)
    return labels


def input_option(labels: Labels, name: str) -> float:
    """The "start" or "end" that was asked for, or 0."""
    options = labels.settings.get("input")
    value = options.get(name) if isinstance(options, dict) else None
    return float(value) if isinstance(value, int | float) and value > 0 else 0.0


def is_editable(rate: Fraction) -> bool:
    """Whether Final Cut's formats can state it: a whole number or its 1001-based twin."""
    return rate <= _FASTEST_EDITED and rate in (round(rate), Fraction(round(rate) * 1000, 1001))


class Timeline:
    """Ticks count from the source's first frame. They are its frame numbers if it runs at the timeline's rate."""

    def __init__(
        self, labels: Labels, can_state: Callable[[Fraction], bool] = lambda rate: True, *, is_even: bool = False
    ) -> None:
        """It runs at the source's rate if the format `can_state` that, and else at one that timecode exists for.

        A source that `is_even` has a frame at each tick of its stated rate, even where the labels lack one.
        """
        own = (is_even and labels.video.fps) or frame_rate(labels)
        constant = is_constant(labels, own)
        before = labels.video.unfiltered
        is_regular = is_even or (
            before.fps == own if before else constant
        )  # filters may have left frames out, or added some
        # Where the rate varies, a slow one is too coarse for the cuts.
        keep = own in TIMECODE_RATES or (can_state(own) and (is_regular or own > max(TIMECODE_RATES)))
        self.rate = own if keep else nearest_timecode_rate(own)
        self.conformed = not (keep and is_regular)
        self._counts_frames = keep and constant
        self.timecode = (Timecode.parse(labels.video.timecode or "", own) or Timecode(0, 1)).counted_at(self.rate)
        """That of tick 0."""
        self.reaches_the_end = not (input_option(labels, "end") or before)
        """Whether the source is known to end with the last clip."""
        self._labels, self._skipped = labels, skipped_seconds(labels)
        self.clips = self._clips()
        """The scenes in ticks. Each gets at least one, since editors reject empty clips."""

    def tick(self, frame: int) -> int:
        timed = round((self._skipped + self._labels.time_at(frame)) * self.rate)
        counted = round(self._skipped * self.rate) + frame
        is_held = frame == self._labels.video.frames and timed > counted + 1  # the last frame, at a constant rate too
        return counted if self._counts_frames and not is_held else timed

    def markers(self) -> list[list[tuple[str, int, int]]]:
        """For each clip, the gradual transitions and the labels' markers that start in it: name, start and end."""
        labels = self._labels
        spans = [(str(change.kind), change.start, change.end) for change in labels.transitions]
        spans = [span for span in spans if span[1] < span[2]] + [(m.name, m.start, m.end) for m in labels.markers]
        markers: list[list[tuple[str, int, int]]] = [[] for _ in self.clips]
        for name, first, last in spans:
            start = self.tick(first)
            markers[bisect_right(self.clips, start, key=lambda clip: clip[0]) - 1].append(
                (name, start, self.tick(last))
            )
        return markers

    def _clips(self) -> list[tuple[int, int]]:
        clips, start = [], self.tick(0)
        for _, frame in scene_ranges(self._labels):
            end = max(self.tick(frame), start + 1)
            clips.append((start, end))
            start = end
        return clips


def nearest_timecode_rate(own: Fraction) -> Fraction:
    """A multiple of `own` keeps every cut on a tick. Failing that, the slowest rate that drops no frame."""
    rates = sorted(TIMECODE_RATES)
    multiples = [rate for rate in rates if (rate / own).denominator == 1]
    faster = [rate for rate in rates if rate >= own and rate.denominator == 1]
    return (multiples or faster or rates[-1:])[0]
