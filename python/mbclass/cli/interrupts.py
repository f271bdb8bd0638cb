"""Makes Ctrl-C and SIGTERM end the command within a second, even in the middle of a slow frame.

A live input has no other end, so there the first signal only ends the input.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from select import select

from mbclass.files.pipes import on_live_input
from mbclass.files.staging import discard_all_scratch

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 0.5
_ECHO_SECONDS = 0.1  # `timeout` and some launchers deliver one signal twice


@dataclass
class Stop:
    status: int = 128 + signal.SIGINT
    is_over: bool = False
    """The command is unwinding or has ended, and a further exception would only break its cleaning up."""
    end_input: Callable[[], object] | None = None
    ended_at: float | None = None
    """When a signal ended the input."""
    is_urgent: bool = False
    """A second signal has come."""

    def end_input_first(self, end_input: Callable[[], object]) -> None:
        self.end_input = end_input
        if self.ended_at is not None:
            end_input()


@contextmanager
def stop_promptly_on_signals() -> Iterator[Stop]:
    """Both signals raise KeyboardInterrupt. Python sees that only between native calls, so a watchdog stands behind."""
    stop = Stop()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def interrupt(number: int, frame: object) -> None:
        if (stop.end_input is None or stop.is_urgent) and not stop.is_over:
            stop.status, stop.is_over = 128 + number, True
            raise KeyboardInterrupt

    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    previous_wakeup = signal.set_wakeup_fd(writing)
    previous_handlers = {number: signal.signal(number, interrupt) for number in _SIGNALS}
    watchdog = threading.Thread(target=_watch, args=(reading, stop), name="mbclass-watchdog", daemon=True)
    watchdog.start()
    listening = on_live_input.set(stop.end_input_first)
    try:
        yield stop
    finally:
        stop.is_over = True
        on_live_input.reset(listening)
        signal.set_wakeup_fd(previous_wakeup)
        os.close(writing)
        watchdog.join()  # it may be repeating a signal
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)


def _watch(reading: int, stop: Stop) -> None:
    """The pipe gets each signal's number at once, and is closed when the command has ended."""
    with open(reading, "rb", buffering=0) as pipe:
        while received := pipe.read(1):
            if (number := received[0]) not in _SIGNALS:
                continue
            if stop.end_input is None or stop.is_urgent:
                finished = select([pipe], [], [], _GRACE_SECONDS)[0] and not pipe.read(1)
                if not finished:
                    discard_all_scratch()
                    os.write(2, b"mbclass: error: interrupted\n")
                    os._exit(128 + number)
                return
            if stop.ended_at is None:
                stop.status, stop.ended_at = 128 + number, time.monotonic()
                stop.end_input()
            elif time.monotonic() - stop.ended_at > _ECHO_SECONDS:
                stop.is_urgent = True
                os.kill(os.getpid(), number)  # the handler may have let this one pass
