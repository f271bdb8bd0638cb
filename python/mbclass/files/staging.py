"""Output files that appear whole or not at all."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mbclass.errors import Error, UsageError

StrPath = str | os.PathLike[str]

_named_scratch: set[Path] = set()


def check_path(name: str, path: object) -> None:
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    if not isinstance(text, str) or path == "-" or not os.path.basename(text) or "\0" in text:
        raise UsageError(f"{name} must be the path of a file, not {path!r}")


def refuse_clashes(inputs: Iterable[StrPath], outputs: Iterable[StrPath | None]) -> None:
    """Raise if an output would replace an input or another output, under any of the file's names."""
    named = [output for output in outputs if output is not None]
    taken = {_identity(path): "is also the input" for path in inputs if named}
    for output in named:
        if (identity := _identity(output)) in taken:
            raise UsageError(f"the output {str(Path(output))!r} {taken[identity]}; choose another name")
        taken[identity] = "is given twice"


def _identity(path: StrPath) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


@contextmanager
def staged(path: StrPath) -> Iterator[Path]:
    """Yield an empty scratch file that replaces `path` if the block succeeds, and vanishes otherwise.

    The scratch name does not end like `path`, so tell writers the format.
    """
    with reporting_write_errors(path):
        scratch = _Scratch(path)
    try:
        yield scratch.path
        with reporting_write_errors(path):
            scratch.commit()
    finally:
        scratch.discard()


def write_text(path: StrPath, pieces: Iterable[str]) -> None:
    """Write UTF-8 that appears whole or not at all."""
    # A file name that is not UTF-8 holds lone surrogates; backslashreplace spells them as JSON does.
    with (
        reporting_write_errors(path),
        staged(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines(pieces)


def make_folder(path: StrPath) -> None:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Error(f"cannot make the folder {os.fspath(path)!r}: {error.strerror}") from error


def check_writable(path: StrPath) -> None:
    """Raise now what `staged` would raise at the end of a long job."""
    with reporting_write_errors(path):
        _Scratch(path).discard()


def discard_all_scratch() -> None:
    """For a process that is about to exit without unwinding."""
    for path in list(_named_scratch):
        with suppress(OSError):
            path.unlink()


@contextmanager
def reporting_write_errors(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Error(f"cannot write {os.fspath(path)!r}: {error.strerror}") from error


class _Scratch:
    """A file beside the target. Where the system allows, it has no name, so that even a kill leaves nothing behind."""

    def __init__(self, path: StrPath) -> None:
        self._target = Path(os.path.realpath(path))
        if self._target.exists() and not self._target.is_file():
            raise Error(f"cannot write {os.fspath(path)!r}: it is not a regular file")
        self._name = self._target.with_name(f".mbclass-{os.urandom(6).hex()}.part")
        self._descriptor = _open_unnamed(self._target.parent)
        _named_scratch.add(self._name)
        if self._descriptor is None:
            self._name.touch(exist_ok=False)
        self.path = self._name if self._descriptor is None else _path_of(self._descriptor)

    def commit(self) -> None:
        with suppress(OSError):
            self.path.chmod(stat.S_IMODE(self._target.stat().st_mode))
        if self._descriptor is not None:
            # Only with a descriptor argument does Python ask the system to follow the link in /proc.
            os.link(self.path, self._name, src_dir_fd=self._descriptor)
        self._name.replace(self._target)

    def discard(self) -> None:
        self._name.unlink(missing_ok=True)
        _named_scratch.discard(self._name)
        if self._descriptor is not None:
            os.close(self._descriptor)


def _path_of(descriptor: int) -> Path:
    return Path(f"/proc/{os.getpid()}/fd/{descriptor}")


def _open_unnamed(folder: Path) -> int | None:
    try:
        descriptor = os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except (AttributeError, OSError):
        return None
    with suppress(OSError):
        if os.path.samestat(_path_of(descriptor).stat(), os.fstat(descriptor)):
            return descriptor
    os.close(descriptor)
    return None
