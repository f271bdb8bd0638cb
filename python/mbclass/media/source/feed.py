"""What a source needs from the place its frames come from, and that place for frames made in Python."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, count, islice
from typing import Any

import av

from mbclass.errors import InputError, Notices, UsageError, counted
from mbclass.media.demux.margins import Margins
from mbclass.media.filter.chain import FilterChain, kind_of
from mbclass.media.filter.convert import ARRAY_FORMATS, to_frame
from mbclass.media.limits import check_input_size
from mbclass.media.options import InputOptions, parse_rate
from mbclass.media.pyav import fraction
from mbclass.media.source.clock import Clock, measure_clock
from mbclass.media.source.timestamps import Timeline
from mbclass.model.timecode import Timecode

_DEFAULT_RATE = Fraction(30)
_SAMPLED_FRAMES = 16
_NAME = "the series of frames"


class Feed(ABC):
    name: str
    clock: Clock
    timeline: Timeline
    pixel_aspect = Fraction(1)
    states_aspect = False
    margins = Margins()
    seconds: float | None = None
    """The expected length."""
    timecode: Timecode | None = None
    """That of the first frame, at the input's own rate."""
    is_live = False
    """The next frame may be long in coming, so those at hand must not wait for it."""
    is_stream = False
    """Once it is stopped, `frames` ends by itself after those that have arrived."""

    @property
    def shrunk(self) -> int:
        """The frames' sides are so many times shorter than the video's."""
        return 1

    @abstractmethod
    def frames(self, start: int) -> Iterator[tuple[av.VideoFrame, int]]:
        """Frames in display order with their ticks. Those before the tick `start` may be left out."""

    def final_duration(self, frame: av.VideoFrame, tick: int) -> Fraction:
        """How many ticks the last frame lasts."""
        return self.duration_of(frame)

    def duration_of(self, frame: av.VideoFrame) -> Fraction:
        """In ticks, as far as the frame alone tells."""
        stated = (frame.duration or 0) * self.clock.scale
        # At a constant rate a short duration is only rounding, or that of one field.
        believable = stated > 0 if self.clock.variable else stated > 1.5 * self.clock.period
        return Fraction(stated) if believable else self.clock.period

    def finish(self, end: Fraction, notices: Notices) -> None:
        """Called after the last wanted frame, which ends at the tick `end`."""
        if self.timeline.repaired:
            faults = counted(self.timeline.repaired, "missing, repeated or out-of-order timestamp")
            notices.warn(f"repaired {faults}")

    def stop(self) -> None:  # noqa: B027
        """Make `frames` end soon. Safe from any thread."""

    def close(self) -> None:  # noqa: B027
        """Release the input."""

    def _timed(self, frames: Iterable[av.VideoFrame], timed_by: str = "pts") -> Iterator[tuple[av.VideoFrame, int]]:
        scale = self.clock.scale
        if not scale:
            return zip(frames, count())
        return self.timeline.place(
            (frame, None if (value := getattr(frame, timed_by)) is None else value * scale) for frame in frames
        )


class IterableFeed(Feed):
    """NumPy or PyAV frames. PyAV frames keep their timestamps unless a rate is given."""

    is_live = True

    def __init__(self, items: Iterable[Any], options: InputOptions, notices: Notices) -> None:
        if options.stream:
            raise UsageError(f"there is no video stream {options.stream}: a series of frames is one stream")
        if options.pixel_format not in (None, *ARRAY_FORMATS):
            raise UsageError(f"the pixel format of arrays must be one of {', '.join(ARRAY_FORMATS)}")
        self.name = _NAME
        frames = _as_frames(items, options, notices)
        sample = list(islice(frames, 1))
        if not sample:
            raise InputError("the series of frames is empty")
        clock, unit = None, fraction(sample[0].time_base)
        if options.fps is None and unit and sample[0].pts is not None:
            sample += islice(frames, _SAMPLED_FRAMES - 1)
            clock = measure_clock([frame.pts for frame in sample], unit, [])
        self.clock = clock or Clock.counting(parse_rate(options.fps or _DEFAULT_RATE))
        self.timeline = Timeline(self.clock.period)
        if hasattr(items, "__len__"):
            self.seconds = float(items.__len__() / self.clock.rate)
        self._frames = chain(iter(sample), frames)

    def frames(self, start: int) -> Iterator[tuple[av.VideoFrame, int]]:
        return self._timed(self._frames)


def _as_frames(items: Iterable[Any], options: InputOptions, notices: Notices) -> Iterator[av.VideoFrame]:
    """Copies, made before the next item is asked for.

    An array of another size than the first frame is a mistake, where a PyAV frame is a change of resolution.
    """
    size, copy = options.size, _Copier()
    for number, item in enumerate(items):
        frame = copy(item) if isinstance(item, av.VideoFrame) else to_frame(item, size, options.pixel_format)
        if not number and size not in (None, (frame.width, frame.height)):
            notices.warn(f"size does not resize: the frames keep their own, {frame.width}x{frame.height}")
        size = size or (frame.width, frame.height)
        yield frame


class _Copier:
    """PyAV has no way to copy a frame with its side data and flags, but FFmpeg has a filter."""

    def __init__(self) -> None:
        self._chains: dict[object, FilterChain] = {}
        self._unit = Fraction(0)

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        if (kind := kind_of(frame)) not in self._chains:
            check_input_size(_NAME, frame.width, frame.height)
            self._chains = {kind: FilterChain(frame, [("copy", None)])}
        copy = self._chains[kind](frame)
        self._unit = unit = fraction(frame.time_base) or self._unit
        copy.pts, copy.duration = frame.pts if unit else None, frame.duration
        copy.color_range, copy.colorspace = frame.color_range, frame.colorspace
        if unit:
            copy.time_base = unit
        return copy
