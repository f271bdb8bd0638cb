"""The pictures of any input, one at a time."""

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from fractions import Fraction
from functools import partial
from typing import Self

import av

from mbclass.errors import Error, Notices, UsageError
from mbclass.media.decode.decoding import PLAIN, DecodeOptions
from mbclass.media.filter.conform import Conformer
from mbclass.media.io.inputs import VideoInput, container_of, images_of, path_of
from mbclass.media.io.opening import InputFile
from mbclass.media.options import InputOptions
from mbclass.media.source.feed import Feed, IterableFeed
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.picture import Picture, VideoInfo

Convert = Callable[[av.VideoFrame, int], Picture]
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
        opened = Source(feed, options, notices, side_streams)
        on_failure.pop_all()
    return opened


class Source:
    """An iterator of pictures and a context manager. One thread may read while another writes or closes."""

    def __init__(self, feed: Feed, options: InputOptions, notices: Notices, for_output: bool) -> None:
        self.feed, self.options, self.notices = feed, options, notices
        self.warnings = notices.messages
        self.lock = threading.RLock()
        """Held while the input is in use."""
        self.duration = 0.0
        """When the last picture ends, in seconds; set once all are read."""
        self._stopped = False
        clock = feed.clock
        start = clock.first_tick_from(options.start or 0)
        self._end = math.inf if options.end is None else clock.first_tick_from(options.end)
        frames = feed.frames(start)
        first, self._first_tick = self._find_first(frames, start)
        self.offset = offset = self._first_tick * clock.time_base
        """Seconds from the input's first frame to the first picture delivered."""
        self.conform = conformer = Conformer(
            first, feed, lambda pts: float(offset + pts * clock.time_base), options.crop, notices, for_output
        )
        self.size_with_margins = conformer.uncropped_size if options.crop is None else None
        """The picture's size before the crop that its container states, unless the options crop it too."""
        seconds = min(feed.seconds or math.inf, options.end or math.inf) - float(self.offset)
        self.info = VideoInfo(
            width=conformer.width,
            height=conformer.height,
            rate=clock.rate,
            time_base=clock.time_base,
            variable_rate=clock.variable,
            pixel_aspect=conformer.pixel_aspect,
            colour=conformer.colour,
            field_order=conformer.field_order,
            expected_frames=max(1, round(seconds * clock.rate)) if 0 < seconds < 1e9 else None,
            nominal_rate=clock.nominal,
        )
        self._frames = self._deliver(first, frames)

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
        """End the iteration, even one that another thread has waiting on a pipe. It does not block."""
        self._stopped = True
        self.feed.stop()

    def close(self) -> None:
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
            if self._stopped:
                raise StopIteration
            return convert(*next(self._frames))

    def _find_first(self, frames: Iterator[tuple[av.VideoFrame, int]], start: int) -> tuple[av.VideoFrame, int]:
        tick = 0
        for frame, tick in frames:
            if tick >= self._end:
                raise Error(f"no frame of {self.feed.name} lies between the start and end given")
            if tick >= start:
                return frame, tick
        last = float(tick * self.feed.clock.time_base)
        raise Error(f"the start, {self.options.start:g} s, is after the last frame of {self.feed.name}, at {last:g} s")

    def _deliver(
        self, frame: av.VideoFrame, rest: Iterator[tuple[av.VideoFrame, int]]
    ) -> Generator[tuple[av.VideoFrame, int], None, None]:
        tick = first = self._first_tick
        yield frame, 0
        for frame, following in rest:
            if following >= self._end:
                end = Fraction(following)
                break
            tick = following
            yield frame, tick - first
        else:
            end = tick + self.feed.final_duration(frame, tick)
        if not self._stopped:
            self.duration = float((end - first) * self.info.time_base)
            self.feed.finish(end, self.notices)
