"""The errors and the warning that mbclass raises. Each message is one line that names the cause."""

import mmap
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

_SPARE_BYTES = 256 << 20


class Error(Exception):
    """A job could not be done. The command line exits with status 1."""


class InputError(Error):
    """A video, labels or model file is missing, unreadable or not what it should be."""


class OutOfMemoryError(Error, MemoryError):
    def __str__(self) -> str:
        return "out of memory; fewer threads, a faster preset or a smaller picture need less"


class UsageError(Error, ValueError):
    """An argument or a combination of arguments is wrong. The command line exits with status 2."""


class MbclassWarning(UserWarning):
    """The job went on, but something was damaged, converted or dropped."""


def warn(message: str, stacklevel: int = 2) -> None:
    """By default the warning names the caller's caller."""
    warnings.warn(message, MbclassWarning, stacklevel=stacklevel + 1)


class Notices:
    """Warnings that are both shown at once and kept for the labels."""

    def __init__(self, shown: bool = True) -> None:
        self.messages: list[str] = []
        self._shown = shown

    def warn(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            if self._shown:
                warn(message)


def check_memory() -> None:
    """For after a failure that has many causes: FFmpeg reports a lack of memory as damage, and damage as that lack."""
    if _memory_is_short():
        raise OutOfMemoryError from None


def _memory_is_short() -> bool:
    try:
        mmap.mmap(-1, _SPARE_BYTES, mmap.MAP_PRIVATE).close()  # never touched, so it costs nothing
    except OSError:
        return True
    return False


def describe(error: BaseException) -> str:
    """Any exception as a message. One that is not ours, as from a user's callback, says where it was raised."""
    if isinstance(error, Error):
        return str(error)
    # Loading a library and starting a thread have their own ways of saying it.
    if isinstance(error, MemoryError) or (isinstance(error, ImportError | RuntimeError) and _memory_is_short()):
        return str(OutOfMemoryError())
    places = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(places[-1].filename).name}, line {places[-1].lineno}, in {places[-1].name})" if places else ""
    return f"{type(error).__name__}: {error}{place}"


def call_user(function: Callable[..., Result], *arguments: Any) -> Result:
    """Its exceptions pass as they are, but for those that a loop around the call would take for its own end."""
    try:
        return function(*arguments)
    except (StopIteration, GeneratorExit) as error:
        raise Error(describe(error)) from error


def encodable(text: str) -> str:
    """Spell out lone surrogates, which UTF-8 cannot hold. A file name that is not Unicode has them."""
    return text.encode(errors="backslashreplace").decode()


def one_line(text: str) -> str:
    """Spell out newlines and terminal controls, which a file's name or tags may hold."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def reason(error: Exception) -> str:
    """The cause of an OS or FFmpeg error, without its number and file name."""
    return str(getattr(error, "strerror", None) or error)
