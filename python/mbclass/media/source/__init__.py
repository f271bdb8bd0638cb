"""The pictures of any input, one at a time."""

import math
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import IO, Self

import av

from mbclass.errors import Error, Notices, UsageError
from mbclass.media.filter.conform import Conformer
from mbclass.media.io.inputs import VideoInput, container_of, images_of, path_of
from mbclass.media.io.opening import InputFile
from mbclass.media.options import InputOptions
from mbclass.media.source.feed import Feed, IterableFeed
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.picture import Picture, VideoInfo

Conform = Callable[[av.VideoFrame, int], Picture]
_EVERYTHING = InputOptions()


def open_source(
    source: VideoInput, options: InputOptions = _EVERYTHING, *, threads: int = 0, side_streams: bool = False
) -> "Source":
    """Open a video file, a sequence of images, or an iterable of NumPy or PyAV frames.

    `threads` is for the decoder; 0 uses every core. Set `side_streams` if a writer will follow: audio and subtitles
    are then kept for it, and what an 8-bit 4:2:0 output loses is reported.
    """
    return Source.open(source, options, threads, side_streams)


@contextmanager
def opening_file(source: str | IO[bytes], options: InputOptions) -> Iterator[InputFile]:
    """The file stays open unless the block fails."""
    file = InputFile(source, options)
    try:
        yield file
    except BaseException:
        file.close()
        raise


class Source:
    """An iterator of pictures and a context manager. One thread may read while another writes or closes."""

    file_feed_type = FileFeed

    @classmethod
    def open(cls, source: VideoInput, options: InputOptions, threads: int, side_streams: bool = False) -> Self:
        notices = Notices()
        if images := images_of(source):
            from mbclass.media.source.image_feed import ImageFeed  # start-up is much of a short job

            return cls(ImageFeed(str(path_of(source)), images, options, notices), options, notices, side_streams)
        if (container := container_of(source)) is not None:
            with opening_file(container, options) as file:
                feed = cls.file_feed_type(file, options, threads, side_streams, notices)
                return cls(feed, options, notices, side_streams)
        if not isinstance(source, Iterable):
            raise UsageError(f"the input must be a path, bytes, a file object or frames, not {type(source).__name__}")
        return cls(IterableFeed(source, options, notices), options, notices, side_streams)

    def __init__(self, feed: Feed, options: InputOptions, notices: Notices, for_output: bool) -> None:
        self.feed, self.options, self.notices = feed, options, notices
        self.warnings = notices.messages
        self.lock = threading.RLock()
        """Held while the input is in use."""
        self.duration = 0.0
        """When the last picture ends, in seconds; set once all are read."""
        self._stopped = False
        try:
            self._begin(for_output)
        except BaseException:
            feed.close()
            raise

    def _begin(self, for_output: bool) -> None:
        feed, options, notices, clock = self.feed, self.options, self.notices, self.feed.clock
        start = clock.first_tick_from(options.start or 0)
        self._end = math.inf if options.end is None else clock.first_tick_from(options.end)
        frames = feed.frames(start)
        first, self._first_tick = self._find_first(frames, start)
        self.offset = self._first_tick * clock.time_base
        """Seconds from the input's first frame to the first picture delivered."""
        conformer = Conformer(first, feed, self._first_tick, options.crop, notices, for_output)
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
        self._pictures = self._deliver(first, frames, self._prepare(first, conformer))

    def __iter__(self) -> Iterator[Picture]:
        return self

    def __next__(self) -> Picture:
        with self.lock:
            if self._stopped:
                raise StopIteration
            return next(self._pictures)

    def fetch_sound(self) -> None:
        """Read on without decoding, for the sound of the pictures so far, which a file may store after them."""
        with self.lock:
            if isinstance(self.feed, FileFeed) and self.feed.demuxer.spools:
                self.feed.demuxer.fetch_sound(self.info.rate)

    def stop(self) -> None:
        """End the iteration, even one that another thread has waiting on a pipe. It does not block."""
        self._stopped = True
        self.feed.stop()

    def close(self) -> None:
        self.stop()
        if isinstance(self.feed, FileFeed):  # a caller's iterable may block for ever, and there is nothing to release
            with self.lock:
                self._pictures.close()
                self.feed.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _prepare(self, first: av.VideoFrame, conformer: Conformer) -> Conform:
        """What turns frames into pictures. A source that has its own way may also correct `info` here."""
        return conformer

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
        self, frame: av.VideoFrame, rest: Iterator[tuple[av.VideoFrame, int]], conform: Conform
    ) -> Generator[Picture, None, None]:
        tick = first = self._first_tick
        yield conform(frame, 0)
        for frame, following in rest:
            if following >= self._end:
                end = Fraction(following)
                break
            tick = following
            yield conform(frame, tick - first)
        else:
            end = tick + self.feed.final_duration(frame, tick)
        if not self._stopped:
            self.duration = float((end - first) * self.info.time_base)
            self.feed.finish(end, self.notices)
