"""Takes a feed's frames through the user's filters, and works out their clock and their place against the audio."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice
from typing import NamedTuple

import av

from mbclass.errors import Error, Notices, check_memory, counted, reason
from mbclass.media.decode.aspect import Note, aspect_of
from mbclass.media.demux.margins import Margins
from mbclass.media.filter.chain import FilterChain, kind_of, pixel_aspect_of
from mbclass.media.filter.conform import Conformer
from mbclass.media.filter.flatten import Flattener
from mbclass.media.filter.syntax import Step
from mbclass.media.limits import MAX_RATE, check_input_size
from mbclass.media.pyav import fraction
from mbclass.media.source.clock import Clock, measure_clock, plausible
from mbclass.media.source.feed import Feed

# PyAV hides the rate that a chain states, so it is measured after these. Other chains hold no frame back for that.
_RETIMING = {
    *("fps", "framerate", "framestep", "fsync", "minterpolate", "select", "setpts", "settb", "thumbnail", "zoompan"),
    *("bwdif", "estdif", "nnedi", "w3fdif", "yadif", "doubleweave", "interlace", "separatefields", "tinterlace"),
    *("decimate", "dejudder", "detelecine", "mpdecimate", "pullup", "telecine", "tile", "untile", "weave"),
}
_SAMPLED_FRAMES = 16


class _Filtered(NamedTuple):
    """Times are in seconds from the first frame that went in."""

    frame: av.VideoFrame
    time: Fraction
    origin: Fraction | None
    """The time of the frame that it was made from."""
    read: Fraction | float
    """How far the input had come."""


class Filtering:
    """It also tells a `Conformer` what a feed would."""

    margins, shrunk = Margins(), 1

    def __init__(
        self,
        frames: Iterator[tuple[av.VideoFrame, int]],
        steps: Sequence[Step],
        feed: Feed,
        shape: Conformer,
        last_length: Callable[[], Fraction | None],
    ) -> None:
        """`frames` have ticks from 0. They are turned and cropped as by `shape` before they meet the filters.

        Once the last frame has come, `last_length` gives its ticks if it is a held one.
        """
        self._last_length = last_length
        self.name = f"{feed.name} as filtered"
        self._steps, self._feed, self._shape = steps, feed, shape
        self._dropped = 0
        self.read_to = 0
        """The tick of the last frame that went in."""
        self.ended_early = False
        """Whether the filters wanted no more."""
        names = {name for name, _ in steps}
        self._is_retimed = bool(names & _RETIMING)
        self.may_change_length = bool(names & {"loop", "select", "setpts", "tpad", "trim", "zoompan"})
        filtered = self._run(frames)
        sample = list(islice(filtered, _SAMPLED_FRAMES if self._is_retimed else 1))
        if not sample:
            raise Error(f"the filters leave no frame of {feed.name}")
        self.first, self._start, origin, _ = sample[0]
        self.pixel_aspect = aspect_of(self.first, Fraction(1))
        self.clock = (self._is_retimed and _measured(sample, feed.clock)) or feed.clock
        self.skipped = max(origin if "setpts" in names and origin is not None else self._start, Fraction(0))
        """Seconds of the input that come before the first frame, as after `trim`."""
        # `fps` rounds to a frame of its own, and `minterpolate` takes after a frame that is two ahead.
        self._slack = self.clock.period * self.clock.time_base + 2 * feed.clock.period * feed.clock.time_base
        self.drifts = any(map(self._is_adrift, sample))
        """Whether a frame so far has left its place against the audio, as in slow motion."""
        self._filtered, self._last = chain(iter(sample), filtered), self._start

    def frames(self) -> Iterator[tuple[av.VideoFrame, int]]:
        """With their ticks on `clock`, from 0."""
        tick = -1
        for filtered in self._filtered:
            self.drifts, self._last = self.drifts or self._is_adrift(filtered), filtered.time
            tick = max(tick + 1, round((filtered.time - self._start) / self.clock.time_base))
            yield filtered.frame, tick

    def finish(self, input_end: Fraction, notices: Notices) -> Fraction:
        """When the last frame ends. Both times are in seconds from the first frame of their own."""
        if self._dropped:
            notices.warn(f"left out {counted(self._dropped, 'frame')} that the filters put no later than the last")
        if self._last_length() and not self.may_change_length and input_end > self._last:
            return input_end - self._start
        if self._is_retimed or self.ended_early or self._last != self.read_to * self._feed.clock.time_base:
            return self._last - self._start + self.clock.period * self.clock.time_base
        return input_end - self._start

    def _is_adrift(self, filtered: _Filtered) -> bool:
        place = filtered.time - self._start + self.skipped
        return not (filtered.origin or 0) - self._slack <= place <= filtered.read + self._slack

    def _run(self, frames: Iterator[tuple[av.VideoFrame, int]]) -> Iterator[_Filtered]:
        """In order of time, though a chain that starts afresh may start its clock again too."""
        unit, period = self._feed.clock.time_base, 1 / self._feed.clock.rate
        last: Fraction | None = None
        shift, maker, aspect = Fraction(0), None, Fraction(1)
        try:
            for filters, frame, read in self._outputs(frames):
                own = None if frame.pts is None else frame.pts * fraction(frame.time_base) + shift
                time = own if own is not None else Fraction(0) if last is None else last + period
                if filters is not maker:
                    check_input_size(self.name, frame.width, frame.height)
                    maker, aspect = filters, pixel_aspect_of(frame)
                    if last is not None and time <= last:
                        shift, time = shift + last + period - time, last + period
                if last is not None and time <= last:
                    self._dropped += 1
                    continue
                frame.opaque, last = Note(aspect), time
                yield _Filtered(frame, time, None if frame.dts is None else frame.dts * unit, read * unit)
        except av.FFmpegError as error:
            check_memory()
            raise Error(f"cannot filter {self._feed.name}: {reason(error)}") from error

    def _outputs(
        self, frames: Iterator[tuple[av.VideoFrame, int]]
    ) -> Iterator[tuple[FilterChain, av.VideoFrame, int | float]]:
        """As in FFmpeg, the chain starts afresh where the size or format changes."""
        filters, kind, flatten = None, None, Flattener()
        for stored, tick in frames:
            frame = flatten(stored)
            if (own := (kind_of(frame), aspect_of(frame, self._feed.pixel_aspect))) != kind:
                if filters:
                    yield from ((filters, out, tick) for out in filters.push(None))
                filters, kind = self._chain_for(frame), own
            assert filters is not None
            # Filters pass the DTS on untouched, so it tells which frame each of theirs comes from.
            frame.pts = frame.dts = self.read_to = tick
            stated, frame.duration = frame.duration, round(self._last_length() or self._feed.duration_of(stored))
            yield from ((filters, out, tick) for out in filters.push(frame))
            frame.duration = stated
            if filters.has_ended:
                self.ended_early = True
                return
        if filters:
            yield from ((filters, out, math.inf) for out in filters.push(None))

    def _chain_for(self, frame: av.VideoFrame) -> FilterChain:
        feed = self._feed
        check_input_size(feed.name, frame.width, frame.height)
        # `scale` keeps the displayed shape only if the pixels have a stated one.
        aspect = aspect_of(frame, feed.pixel_aspect if feed.states_aspect else Fraction(0))
        upright = [("setsar", f"{aspect}:max=65535"), *self._shape.steps(frame)]

        def opened(steps: Sequence[Step]) -> FilterChain:
            clock = feed.clock
            return FilterChain(frame, [*upright, *steps], time_base=clock.time_base, rate=clock.rate)

        try:
            return opened(self._steps)
        except av.FFmpegError as error:
            check_memory()
            cause = reason(error)
        fitting = 0
        with suppress(av.FFmpegError):
            while fitting < len(self._steps) - 1 and opened(self._steps[: fitting + 1]):
                fitting += 1
        text = "=".join(filter(None, self._steps[fitting]))
        size = f"{self._shape.width}x{self._shape.height}"
        raise Error(f"the filter {text!r} fails on the {size} video of {feed.name}: {cause}")


def _measured(sample: Sequence[_Filtered], before: Clock) -> Clock | None:
    unit = fraction(sample[0].frame.time_base)
    if len(sample) == 1:  # `fps` makes a frame last one tick
        return Clock.counting(1 / unit) if sample[0].frame.duration == 1 and plausible([1 / unit]) else None
    mean = (len(sample) - 1) / (sample[-1].time - sample[0].time)
    if mean > MAX_RATE:
        raise Error(f"the filters give over {MAX_RATE} frames a second, which is the limit")
    stated = [1 / unit, before.rate * (mean / before.rate).limit_denominator(10)]
    clock = measure_clock([round(filtered.time / unit) for filtered in sample], unit, stated)
    # So short a sample of a variable rate may well look constant.
    return replace(clock, variable=True) if clock and before.variable and clock.rate != 1 / unit else clock
