"""Outputs that someone reads while they are written, such as standard output, and inputs that have no end."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mbclass.errors import Error, UsageError, reason
from mbclass.files.staging import StrPath, check_path

_STANDARD_OUTPUT = 1
_DESCRIPTORS: dict[StrPath, int] = {"-": _STANDARD_OUTPUT, "/dev/stdout": _STANDARD_OUTPUT, "/dev/stderr": 2}

on_live_input: ContextVar[Callable[[Callable[[], object]], object]] = ContextVar("live", default=lambda end: None)
"""Gets a function that ends a pipe or an address from any thread, and a better one once its first frame is read."""


def check_output(name: str, target: object) -> None:
    """Like `check_path`, but "-" is standard output."""
    if target != "-":
        check_path(name, target)


def as_path(target: StrPath) -> StrPath:
    return "/dev/stdout" if target == "-" else target


def is_pipe(target: StrPath) -> bool:
    """A standard stream counts even if it leads to a file, which may be a log that must not be replaced."""
    try:
        return target in _DESCRIPTORS or stat.S_IFMT(os.stat(target).st_mode) in (stat.S_IFIFO, stat.S_IFCHR)
    except OSError:
        return False


def is_standard_output(target: StrPath) -> bool:
    try:
        return target == "-" or os.path.samestat(os.stat(target), os.fstat(_STANDARD_OUTPUT))
    except (OSError, ValueError):
        return False


def refuse_terminal(target: StrPath) -> None:
    if is_standard_output(target) and os.isatty(_STANDARD_OUTPUT):
        raise UsageError("standard output is a terminal; pipe the video into a program, or give a file name")


def open_pipe(target: StrPath) -> int:
    """A descriptor for the caller to close. A named pipe waits here for its reader."""
    descriptor = _DESCRIPTORS.get(target)
    return os.open(target, os.O_WRONLY) if descriptor is None else os.dup(descriptor)


def write_error(target: StrPath, error: Exception) -> Error:
    name = "to standard output" if target == "-" else repr(os.fspath(target))
    cause = "its reader has gone" if isinstance(error, BrokenPipeError) else reason(error)
    return Error(f"cannot write {name}: {cause}")


@contextmanager
def reporting_pipe_errors(target: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(target, error) from error
