"""Makes Ctrl-C and SIGTERM end the command within a second, even in the middle of a slow frame."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from select import select

from mbclass.files.staging import discard_all_scratch

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 0.5


@dataclass
class Stop:
    status: int = 128 + signal.SIGINT


@contextmanager
def stop_promptly_on_signals() -> Iterator[Stop]:
    """Both signals raise KeyboardInterrupt. Python sees that only between native calls, so a watchdog stands behind."""
    stop = Stop()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def interrupt(number: int, frame: object) -> None:
        stop.status = 128 + number
        raise KeyboardInterrupt

    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    previous_wakeup = signal.set_wakeup_fd(writing)
    previous_handlers = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    threading.Thread(target=_watch, args=(reading,), name="mbclass-watchdog", daemon=True).start()
    try:
        yield stop
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(previous_wakeup)
        os.close(writing)


def _watch(reading: int) -> None:
    """The pipe gets each signal's number at once, and is closed when the command has ended."""
    with open(reading, "rb", buffering=0) as pipe:
        while received := pipe.read(1):
            if received[0] in _SIGNALS:
                finished = select([pipe], [], [], _GRACE_SECONDS)[0] and not pipe.read(1)
                if not finished:
                    discard_all_scratch()
                    os.write(2, b"mbclass: error: interrupted\n")
                    os._exit(128 + received[0])
                return
