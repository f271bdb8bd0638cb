"""One call at a time, for the objects that hold an encoder."""

import threading

from mbclass.errors import Error


class Exclusive:
    """A lock that refuses rather than waits, since the second call may come from a callback of the first."""

    def __init__(self, owner: str) -> None:
        self._owner, self._lock = owner, threading.Lock()

    def __enter__(self) -> None:
        if not self._lock.acquire(blocking=False):
            raise Error(f"the {self._owner} is in use by another thread or by its own callback")

    def __exit__(self, *exception: object) -> None:
        self._lock.release()
