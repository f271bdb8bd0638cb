"""The errors and the warning that mbclass raises. Each message is one line that names the cause."""

import traceback
from pathlib import Path


class Error(Exception):
    """A job could not be done. The command line exits with status 1."""


class InputError(Error):
    """A video, labels or model file is missing, unreadable or not what it should be."""


class UsageError(Error, ValueError):
    """An argument or a combination of arguments is wrong. The command line exits with status 2."""


class MbclassWarning(UserWarning):
    """The job went on, but something was damaged, converted or dropped."""


def describe(error: BaseException) -> str:
    """Any exception as a message. One that is not ours, as from a user's callback, says where it was raised."""
    if isinstance(error, Error):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    places = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(places[-1].filename).name}, line {places[-1].lineno}, in {places[-1].name})" if places else ""
    return f"{type(error).__name__}: {error}{place}"


def one_line(text: str) -> str:
    """Spell out newlines and terminal controls, which a file's name or tags may hold."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)
