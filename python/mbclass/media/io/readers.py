"""What PyAV reads when the input is not a file by name: a pipe, or a caller's file object."""

import io
import os
import select
import threading
from collections import deque
from collections.abc import Callable
from typing import IO, TypeVar

from mbclass.errors import InputError, UsageError, describe

Result = TypeVar("Result")

_POLL_MILLISECONDS = 50
_FEWEST_PEEKED = 4096
_KEPT_BYTES = 24 << 20


class Reader:
    """A file object for PyAV that reports the end of the data once it is stopped."""

    def __init__(self) -> None:
        from concurrent.futures import ThreadPoolExecutor  # slow to import, and a plain file needs no reader

        self._helper = ThreadPoolExecutor(1, "mbclass-pipe")
        self._stopped = False
        self._peeked = b""
        self.size = 0
        """Of the whole input if it can seek, and otherwise the bytes read so far."""
        self.head = b""
        """The first bytes, to explain a failure."""
        self.interrupted: Callable[[], bool] | None = None
        """While this is true, `read` reports the end of the data."""
        self.keeps = True
        self.earliest = 0
        """While `keeps` is set, the bytes from here on can be read again."""
        self.needed = 0
        """Those before this position are not kept."""
        self._kept: deque[bytes] = deque()

    def seekable(self) -> bool:
        return False

    def read(self, size: int) -> bytes:
        return b"" if self.interrupted and self.interrupted() else self._receive(size)

    def read_at(self, position: int, size: int) -> bytes:
        if position >= self.size:
            return self._receive(size)
        start = self.size
        for data in reversed(self._kept):
            start -= len(data)
            if start <= position:
                return data[position - start :][:size]
        return b""

    def run(self, reading: Callable[[], Result]) -> Result:
        """Call a PyAV function that reads from here, but never on the main thread.

        Python raises KeyboardInterrupt there, and PyAV would swallow one raised inside `read`.
        """
        if threading.current_thread() is not threading.main_thread():
            return reading()
        try:
            return self._helper.submit(reading).result()
        except BaseException as error:
            if not isinstance(error, Exception):
                self.stop()
                self._helper.shutdown()
            raise

    def peek(self, size: int) -> bytes:
        """The first bytes, which `read` will still give. Of a pipe: those that have come, unless they are very few."""
        if self.seekable():
            return self.read_at(0, size)
        while len(self._peeked) < _FEWEST_PEEKED and (data := self._read(size)):
            self._peeked += data
        return self._peeked

    def check(self) -> None:
        """Raise if a read has failed, which looked like the end of the data."""

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.stop()
        self._helper.shutdown()

    def _receive(self, size: int) -> bytes:
        data, self._peeked = self._peeked[:size], self._peeked[size:]
        data = b"" if self._stopped else data or self._read(size)
        self.head = self.head or data[:64]
        if not self.seekable():
            self.size += len(data)
            self._kept.append(data)
            while self.earliest < self.size - _KEPT_BYTES * self.keeps or (
                self._kept and self.earliest + len(self._kept[0]) <= self.needed
            ):
                self.earliest += len(self._kept.popleft())
        return data

    def _read(self, size: int) -> bytes:
        raise NotImplementedError


class Pipe(Reader):
    """Owns a descriptor. Ctrl-C, or another thread, can end a read that waits."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)

    def close(self) -> None:
        super().close()
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def _read(self, size: int) -> bytes:
        while not self._stopped:
            if self._poll.poll(_POLL_MILLISECONDS):
                return os.read(self._descriptor, size)
        return b""


class ObjectReader(Reader):
    """The video starts at the object's position. The object stays open, and its failure is not taken for damage."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        if isinstance(file, io.TextIOBase):
            raise UsageError(f"{name} reads text; open it in the mode 'rb'")
        super().__init__()
        self._file, self._name = file, name
        self._failure: BaseException | None = None
        self._origin: int | None = None
        self._attempt(self._measure, None)
        self.check()

    def seekable(self) -> bool:
        return self._origin is not None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self.tell(), os.SEEK_END: self.size}[whence]
        if not 0 <= position <= self.size:  # a damaged file can ask for any place
            return -1
        self._attempt(lambda: self._file.seek((self._origin or 0) + position), None)
        return position

    def tell(self) -> int:
        return self._attempt(lambda: self._file.tell() - (self._origin or 0), 0)

    def read_at(self, position: int, size: int) -> bytes:
        if not self.seekable():
            return super().read_at(position, size)
        before = self.tell()
        data = b"" if self.seek(position) < 0 else self._receive(size)
        self.seek(before)
        return data

    def run(self, reading: Callable[[], Result]) -> Result:
        try:
            return super().run(reading)
        finally:
            self.check()

    def _measure(self) -> None:
        if getattr(self._file, "seekable", lambda: hasattr(self._file, "seek"))():
            self._origin = self._file.tell()
            self._file.seek(0, os.SEEK_END)
            self.size = self._file.tell() - self._origin
            self._file.seek(self._origin)

    def _read(self, size: int) -> bytes:
        return self._attempt(lambda: bytes(memoryview(self._file.read(size))), b"")

    def _attempt(self, work: Callable[[], Result], otherwise: Result) -> Result:
        try:
            return work()
        except (Exception, SystemExit, GeneratorExit) as error:
            self._failure = self._failure or error
            self.stop()
            return otherwise

    def check(self) -> None:
        if self._failure is not None:
            raise InputError(f"cannot read {self._name}: {describe(self._failure)}") from self._failure
