"""One job at a time in a folder. The lock is the system's, on the folder itself, so it leaves no file behind."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mbclass.errors import Error, warn
from mbclass.files.staging import make_folder, reporting_write_errors

_held: set[int] = set()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and take it away again if the job fails and leaves it empty."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    make_folder(folder)
    with reporting_write_errors(folder):
        descriptor = os.open(folder, os.O_RDONLY)
    _held.add(descriptor)
    try:
        _lock(descriptor, folder)
        try:
            yield
        except BaseException:
            for path in made:
                with suppress(OSError):
                    path.rmdir()
            raise
    finally:
        if descriptor in _held:
            _held.remove(descriptor)
            with suppress(OSError):  # a child that is just starting may still share the descriptor
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            os.close(descriptor)


def _lock(descriptor: int, folder: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Error(f"another job is writing into {str(folder)!r}; wait for it, or choose another folder") from None
    except OSError as error:
        warn(f"cannot lock {str(folder)!r} ({error.strerror}), so start no other job in it")


def _leave_to_the_parent() -> None:
    """A forked child would keep the locks of a parent that was killed."""
    while _held:
        os.close(_held.pop())


os.register_at_fork(after_in_child=_leave_to_the_parent)
