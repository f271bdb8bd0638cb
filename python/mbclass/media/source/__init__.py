"""The pictures of any input, one at a time."""

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Self

import av

from mbclass.errors import Error, Notices, UsageError
from mbclass.files.pipes import on_live_input
from mbclass.media.decode.decoding import PLAIN, DecodeOptions
from mbclass.media.filter.conform import Conformer, Stated
from mbclass.media.filter.syntax import Step
from mbclass.media.io.inputs import VideoInput, container_of, images_of, path_of
from mbclass.media.io.opening import InputFile
from mbclass.media.options import InputOptions
from mbclass.media.source.feed import Feed, IterableFeed
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.model.unfiltered import Unfiltered

if TYPE_CHECKING:
    from mbclass.media.source.filtering import Filtering

Convert = Callable[[av.VideoFrame, int], Picture]
Timed = tuple[av.VideoFrame, int]
_EVERYTHING = InputOptions()


def open_source(
    source: VideoInput,
    options: InputOptions = _EVERYTHING,
    *,
    threads: int = 0,
    decoding: DecodeOptions = PLAIN,
    side_streams: bool = False,
) -> "Source":
    """Open a video file, a sequence of images, or an iterable of NumPy or PyAV frames.

    `threads` and `decoding` are for a video file's decoder; 0 uses every core. Set `side_streams` if a muxer will
    follow: audio and subtitles are then kept for it, and what an 8-bit 4:2:0 output loses is reported.
    """
    notices = Notices()
    steps: Sequence[Step] = ()
    if decoding.export_vectors and (options.filters is not None or options.sdr):
        raise UsageError("a bitstream's macroblocks cannot be filtered or tone-mapped; use plain analyze")
    if options.filters is not None:
        from mbclass.media.filter.checking import checked_steps

        steps = checked_steps(options.filters)
        decoding = DecodeOptions(loop_filter=decoding.loop_filter)  # filters need every frame, at its true size
    feed: Feed
    with ExitStack() as on_failure:
        if images := images_of(source):
            from mbclass.media.source.image_feed import ImageFeed  # start-up is much of a short job

            feed = ImageFeed(str(path_of(source)), images, options, notices)
        elif (container := container_of(source)) is not None:
            file = on_failure.enter_context(closing(InputFile(container, options)))
            feed = FileFeed(file, options, threads, decoding, side_streams, notices)
        elif isinstance(source, Iterable):
            feed = IterableFeed(source, options, notices)
        else:
            raise UsageError(f"the input must be a path, bytes, a file object or frames, not {type(source).__name__}")
        on_failure.callback(feed.close)
        opened = Source(feed, options, notices, side_streams, steps)
        if feed.is_stream:
            on_live_input.get()(opened.stop)
        on_failure.pop_all()
    return opened


class Source:
    """An iterator of pictures and a context manager. One thread may read while another writes or closes."""

    def __init__(
        self, feed: Feed, options: InputOptions, notices: Notices, for_output: bool, steps: Sequence[Step] = ()
    ) -> None:
        self.feed, self.notices = feed, notices
        self.options = options
        """Its range narrows where filters trim the video or `stop` ends it, so that the audio is cut there too."""
        self.warnings = notices.messages
        self.lock = threading.RLock()
        """Held while the input is in use."""
        self.duration = 0.0
        """When the last picture ends, in seconds; set once all are read."""
        self._is_stopping = self._is_closed = False
        clock = feed.clock
        start = clock.first_tick_from(options.start or 0)
        self._end: Fraction | float = math.inf if options.end is None else clock.first_tick_from(options.end)
        self._last_hold: Fraction | None = None  # ticks; known as the last frame is delivered, if that is a held one
        first, self._first_tick, timed = self._find_first(feed.frames(start), start)
        self.offset = offset = self._first_tick * clock.time_base
        """Seconds from the input's first frame to the first picture delivered."""

        def conformer_for(first: av.VideoFrame, stated: Stated, is_last: bool) -> Conformer:
            def time_of(pts: int) -> float:
                return float(offset + pts * clock.time_base)

            crop = options.crop if stated is feed else None
            return Conformer(first, stated, time_of, crop, notices, for_output and is_last, options.sdr and is_last)

        frames = self._within_range(timed)
        if not (feed.is_stream or isinstance(feed, IterableFeed)):
            frames = self._one_behind(frames)
        self._shape = conformer = conformer_for(first, feed, not steps)
        self.size_with_margins = conformer.uncropped_size if options.crop is None and not steps else None
        """The picture's size before the crop that its container states, unless the options change it too."""
        self._filtering = None
        if steps:
            from mbclass.media.source.filtering import Filtering

            self._filtering = filtering = Filtering(frames, steps, feed, conformer, lambda: self._last_hold)
            frames, clock = filtering.frames(), filtering.clock
            self.offset = offset = offset + filtering.skipped
            self._follow(filtering)
            conformer = conformer_for(filtering.first, filtering, True)
        self.conform, self.clock = conformer, clock
        seconds = min(feed.seconds or math.inf, options.end or math.inf) - float(self.offset)
        is_known = 0 < seconds < 1e9 and not (self._filtering and self._filtering.may_change_length)
        self.info = VideoInfo(
            width=conformer.width,
            height=conformer.height,
            rate=clock.rate,
            time_base=clock.time_base,
            variable_rate=clock.variable,
            pixel_aspect=conformer.pixel_aspect,
            colour=conformer.colour,
            field_order=conformer.field_order,
            expected_frames=max(1, round(seconds * clock.rate)) if is_known else None,
            nominal_rate=clock.nominal,
        )
        self._frames = self._deliver(frames)

    @property
    def unfiltered(self) -> Unfiltered | None:
        """None without filters."""
        if self._filtering is None:
            return None
        shape, clock, drifts = self._shape, self.feed.clock, self._filtering.drifts
        timecode = self.timecode(clock.nominal)
        return Unfiltered(shape.width, shape.height, shape.pixel_aspect, clock.rate, clock.nominal, timecode, drifts)

    def timecode(self, rate: Fraction) -> str | None:
        """That of the input's first frame, at a nominal rate."""
        return str(self.feed.timecode.counted_at(rate)) if self.feed.timecode else None

    @property
    def filters_lose_sync(self) -> bool:
        """Whether they have so far moved the pictures away from audio or subtitles that are kept."""
        has_others = isinstance(self.feed, FileFeed) and self.feed.demuxer.spools
        return bool(has_others and self._filtering and self._filtering.drifts)

    def __iter__(self) -> Iterator[Picture]:
        return self

    def __next__(self) -> Picture:
        return self._next(self.conform)

    def converted(self, convert: Convert) -> Iterator[Picture]:
        """The same iteration, with another way to make a picture of each frame and its PTS."""
        return iter(partial(self._next, convert), None)

    def fetch_audio(self) -> None:
        """Read on without decoding, for the audio of the pictures so far, which a file may store after them."""
        with self.lock:
            if isinstance(self.feed, FileFeed) and self.feed.demuxer.spools:
                self.feed.demuxer.fetch_audio(self.info.rate)

    def stop(self) -> None:
        """End the input here, even while another thread waits on it. It does not block, and suits a signal handler.

        The frames that have arrived are still delivered, and the source then finishes as at the input's own end.
        """
        self._is_stopping = True
        self.feed.stop()

    def close(self) -> None:
        self._is_closed = True
        self.stop()
        if isinstance(self.feed, FileFeed):  # a caller's iterable may block for ever, and there is nothing to release
            with self.lock:
                self._frames.close()
                self.feed.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _next(self, convert: Convert) -> Picture:
        with self.lock:
            if self._is_closed:
                raise StopIteration
            picture = convert(*next(self._frames))
            if self._last_hold and not (self._filtering and self._filtering.may_change_length):
                return replace(picture, _until=float(self._end * self.feed.clock.time_base - self.offset))
            return picture

    def _find_first(self, frames: Iterator[Timed], start: int) -> tuple[av.VideoFrame, int, Iterator[Timed]]:
        """The first frame, the tick from which it is shown, and all frames from it on. It may be held since earlier."""
        is_held, before, tick = self.feed.clock.is_held, None, 0
        exact = self._nearest_tick(self.options.start or 0)
        for frame, tick in frames:
            if before and exact < min(tick, self._end) and is_held(tick - before[1]):
                return before[0], exact, chain(iter([before, (frame, tick)]), frames)
            if tick >= self._end:
                raise Error(f"no frame of {self.feed.name} lies between the start and end given")
            if tick >= start:
                return frame, tick, chain(iter([(frame, tick)]), frames)
            before = frame, tick
        if before and is_held(length := self.feed.final_duration(*before)) and exact < min(tick + length, self._end):
            return before[0], exact, iter([before])
        last = float(tick * self.feed.clock.time_base)
        raise Error(f"the start, {self.options.start:g} s, is after the last frame of {self.feed.name}, at {last:g} s")

    def _follow(self, filtering: "Filtering") -> None:
        """Have the muxers and the labels count as the filtered video does."""
        if filtering.skipped:
            end = self.options.end  # `setpts` can put the first frame past it
            self.options = replace(
                self.options, start=float(self.offset), end=end if end and end > self.offset else None
            )

    def _within_range(self, frames: Iterator[Timed]) -> Iterator[Timed]:
        """With ticks from 0. Afterwards `_end` is the tick at which the last one ends."""
        frame, tick = next(frames)
        yield frame, 0
        end: Fraction | int | None = None
        for frame, following in frames:
            if following >= self._end:
                end = following
                break
            tick = following
            yield frame, tick - self._first_tick
            if self._is_stopping and not self.feed.is_stream:
                break
        end = end or tick + self.feed.final_duration(frame, tick)
        self._ends_held = self.feed.clock.is_held(end - tick)
        is_cut = self._ends_held and self.options.end is not None
        self._end = min(end, self._nearest_tick(self.options.end or 0)) if is_cut else end

    def _nearest_tick(self, seconds: float) -> int:
        clock = self.feed.clock
        return max(clock.first_tick_from(seconds), round(Fraction(seconds) / clock.time_base))

    def _one_behind(self, frames: Iterator[Timed]) -> Iterator[Timed]:
        """So that the last frame comes with its length."""
        last = next(frames)
        for following in frames:
            yield last
            last = following
        if self._ends_held:
            self._last_hold = Fraction(self._end) - self._first_tick - last[1]
        yield last

    def _deliver(self, frames: Iterator[Timed]) -> Generator[Timed, None, None]:
        yield from frames
        filtering, clock = self._filtering, self.feed.clock
        if filtering and filtering.ended_early:
            self._end = self._first_tick + filtering.read_to + clock.period
        end = Fraction(self._end)
        length = (end - self._first_tick) * clock.time_base
        self.duration = float(filtering.finish(length, self.notices) if filtering else length)
        if self._is_stopping or (filtering and filtering.ended_early):
            self.options = replace(self.options, end=float(self.offset) + self.duration)
        if self.filters_lose_sync:
            self.notices.warn("the filters retime only the video, so audio and subtitles are out of sync")
        self.feed.finish(end, self.notices)
