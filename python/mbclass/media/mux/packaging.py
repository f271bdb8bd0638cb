"""What HLS and DASH share: a folder of segments that FFmpeg's muxer makes in memory, and that we put on disk.

FFmpeg would overwrite any file that has a segment's name, and states the bitrates that it was told to expect.
"""

import io
import os
import re
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av

from mbclass.errors import Error, UsageError
from mbclass.files.staging import StrPath, check_writable, reporting_write_errors, staged
from mbclass.media.mux.destinations import Destination, Opened
from mbclass.media.mux.formats import Format
from mbclass.model.picture import CodedStream

URL = "mbclass:/"  # any protocol but "file", under which the muxers rename files themselves


class Segment(NamedTuple):
    name: str
    seconds: float


class Package(Destination):
    """Its files are the target, and those beside it whose names begin with `prefix`."""

    is_streamed = True
    _ending: str
    """A pattern for what follows the prefix and a stream's number."""

    def __init__(self, target: StrPath, format: Format, segment: Fraction) -> None:
        super().__init__(target, target, format)
        self._path, self._segment = Path(target).absolute(), segment
        # Playlists and FFmpeg's templates each have characters of their own, and their readers do not all unescape.
        self.prefix = re.sub(r"[^\w.-]", "_", self._path.stem) + "-stream"
        self.series = os.path.realpath(self._path.parent), self.prefix, format.name
        self._pattern = re.compile(rf"{re.escape(self.prefix)}\d+{self._ending}")
        self._made: dict[str, bytes] = {}  # and not yet on disk
        self._is_news = False
        self._sizes: dict[str, int] = {}  # of all that was made
        self.stale: list[Path] = []
        """The files of the earlier run whose place it takes."""

    def owns(self, path: StrPath) -> bool:
        """Whether it may write a file of this name, other than the target."""
        folder = os.path.realpath(self._path.parent)
        names = (Path(path).absolute(), Path(os.path.realpath(path)))
        return any(self._pattern.fullmatch(name.name) and os.path.realpath(name.parent) == folder for name in names)

    def survey(self) -> None:
        """Find the stale files, which the target lists. Any other with a name of ours is someone else's."""
        check_writable(self.target)
        with reporting_write_errors(self.target):
            found = sorted(filter(self._pattern.fullmatch, os.listdir(self._path.parent)))
        listed = self._listed_earlier() if found else set()
        for name in found:
            if name not in listed or (self._path.parent / name).is_dir():
                raise UsageError(f"{self._in_the_way(name)}; move it, or choose another name")
            self.stale.append(self._path.parent / name)

    def open(self, options: dict[str, str], videos: Sequence[CodedStream]) -> Opened:
        self._videos = videos

        def io_open(url: str, flags: int, options: Any) -> _Memory:
            return _Memory(url.removeprefix(URL), self._receive)

        return av.open(self._url(), "w", format=self.format.muxer, container_options=options, io_open=io_open)

    def guard(self) -> AbstractContextManager[None]:
        return _signals_deferred()

    def deliver(self) -> None:
        if self._is_news:
            self._is_news = False
            self._publish()

    def _url(self) -> str:
        raise NotImplementedError

    def _listed_earlier(self) -> set[str]:
        """The names that the target on disk leads to."""
        raise NotImplementedError

    def _publish(self) -> None:
        """Write the segments that are newly listed, and then what lists them."""
        raise NotImplementedError

    def _receive(self, name: str, data: bytes) -> None:
        self._made[name], self._sizes[name], self._is_news = data, len(data), True

    def _put_segments(self, names: Sequence[str]) -> None:
        while self.stale:
            self.stale.pop().unlink(missing_ok=True)
        for name in filter(self._made.__contains__, names):
            if os.path.lexists(self._path.parent / name):
                raise Error(self._in_the_way(name))
            self._put(name, self._made.pop(name))

    def _put(self, name: str, data: bytes) -> None:
        with staged(self._path.parent / name) as scratch:
            scratch.write_bytes(data)

    def _read(self, name: str) -> str:
        with suppress(OSError):
            if (path := self._path.parent / name).is_file():
                return path.read_text("utf-8", "replace")
        return ""

    def _in_the_way(self, name: str) -> str:
        other = Path(self.target).with_name(name)
        return f"{os.fspath(other)!r} is in the way, and is no part of an earlier {self._path.name!r}"

    def _bitrates(self, segments: Sequence[Segment], usual: float) -> tuple[float, float]:
        """The peak and the average in bit/s. As in RFC 8216, a peak is over 0.5 to 1.5 of the `usual` seconds."""
        bits = [8 * self._sizes[segment.name] for segment in segments]
        peak = average = sum(bits) / (sum(segment.seconds for segment in segments) or usual)
        for first in range(len(segments)):
            total = seconds = 0.0
            for last in range(first, len(segments)):
                total, seconds = total + bits[last], seconds + segments[last].seconds
                if seconds > 1.5 * usual:
                    break
                if seconds >= 0.5 * usual:
                    peak = max(peak, total / seconds)
        return peak, average


class _Memory(io.BytesIO):
    def __init__(self, name: str, on_close: Callable[[str, bytes], object]) -> None:
        super().__init__()
        self._name, self._on_close = name, on_close

    def close(self) -> None:
        if not self.closed:
            self._on_close(self._name, self.getvalue())
        super().close()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """PyAV would swallow a KeyboardInterrupt in our callbacks, and one between two files would leave them unlisted."""
    received: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    handled = [number for number in (signal.SIGINT, signal.SIGTERM) if is_main and callable(signal.getsignal(number))]
    handlers: dict[int, Any] = {n: signal.signal(n, lambda number, _: received.append(number)) for n in handled}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            handlers[number](number, None)
