"""Where a muxer's bytes go. HLS and DASH have theirs in `packaging.py`."""

import io
import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

import av
from av.container import OutputContainer

from mbclass.files.pipes import open_pipe
from mbclass.files.staging import StrPath
from mbclass.media.mux.formats import Format, format_of
from mbclass.model.picture import CodedStream

Opened = OutputContainer | io.BufferedWriter


class Destination:
    """A scratch file, which its maker puts in the target's place once it is whole."""

    is_streamed = False
    """It may be read while it is written, so nothing can wait for the end of the input."""
    series: object = None
    """Equal for destinations whose segments would have the same names."""

    def __init__(self, scratch: StrPath, target: StrPath, format: Format | None = None) -> None:
        self._scratch, self.target, self.format = scratch, target, format or format_of(target)

    def open(self, options: dict[str, str], videos: Sequence[CodedStream]) -> Opened:
        if self.format.is_raw:
            return open(self._scratch, "wb")
        return self._container(f"file:{os.fspath(self._scratch)}", options)

    def describe(self, output: OutputContainer) -> None:
        """Called once the container has all its streams, just before its header is written."""

    def guard(self) -> AbstractContextManager[None]:
        """Surrounds every use of what `open` gave."""
        return nullcontext()

    def deliver(self) -> None:
        """Called after each frame, and after the trailer unless the job has failed."""

    def close(self) -> None:
        """After what `open` gave has been closed."""

    def _container(self, url: str, options: dict[str, str]) -> OutputContainer:
        flushed = {"flush_packets": "1"} if self.is_streamed else {}
        return av.open(url, "w", format=self.format.muxer, container_options=options | flushed)


class GrowingFile(Destination):
    """It takes the target's place at its first frame, so that a job that cannot start costs no earlier file."""

    is_streamed = True

    def __init__(self, scratch: StrPath, target: StrPath, format: Format, commit: Callable[[], object]) -> None:
        """Only the first call of `commit` has an effect."""
        super().__init__(scratch, target, format)
        self._commit = commit

    def deliver(self) -> None:
        self._commit()


class Pipe(Destination):
    is_streamed = True

    def __init__(self, target: StrPath, format: Format) -> None:
        super().__init__(target, target, format)
        self._descriptor: int | None = None

    def open(self, options: dict[str, str], videos: Sequence[CodedStream]) -> Opened:
        self._descriptor = descriptor = open_pipe(self.target)
        if self.format.is_raw:
            return open(descriptor, "wb", closefd=False)
        return self._container(f"pipe:{descriptor}", options)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)
