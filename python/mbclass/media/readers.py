"""Reading a pipe in a way that Ctrl-C, or another thread, can stop."""

import os
import select
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")

_POLL_MILLISECONDS = 50


class Pipe:
    """A file object for PyAV that owns a descriptor, and reports the end of the data once it is stopped."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        self._helper = ThreadPoolExecutor(1, "mbclass-pipe")
        self._stopped = False
        self.size = 0
        """Bytes read so far."""
        self.head = b""
        """The first of them, to explain a failure."""

    def read(self, size: int) -> bytes:
        while not self._stopped:
            if self._poll.poll(_POLL_MILLISECONDS):
                data = os.read(self._descriptor, size)
                self.head = self.head or data[:64]
                self.size += len(data)
                return data
        return b""

    def run(self, reading: Callable[[], Result]) -> Result:
        """Call a PyAV function that reads this pipe, but never on the main thread.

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

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        self.stop()
        self._helper.shutdown()
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1
