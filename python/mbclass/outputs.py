"""Output files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mbclass.errors import Error, UsageError

StrPath = str | os.PathLike[str]


def refuse_clashes(inputs: Iterable[StrPath], outputs: Iterable[StrPath | None]) -> None:
    """Raise if an output would replace an input or another output, under any of the file's names."""
    taken = [(Path(path), "is also the input") for path in inputs]
    for output in (Path(path) for path in outputs if path is not None):
        for other, reason in taken:
            if _same_file(output, other):
                raise UsageError(f"the output {str(output)!r} {reason}; choose another name")
        taken.append((output, "is given twice"))


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def staged(path: StrPath) -> Iterator[Path]:
    """Yield an empty scratch file that replaces `path` if the block succeeds, and vanishes otherwise.

    The scratch name does not end like `path`, so tell writers the format.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise Error(f"cannot write {os.fspath(path)!r}: it is not a regular file")
    scratch = target.with_name(f".mbclass-{secrets.token_hex(6)}.part")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise Error(f"cannot write {os.fspath(path)!r}: {error.strerror}") from error
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
