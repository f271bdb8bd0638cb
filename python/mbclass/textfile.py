"""Writing text files."""

import os
from collections.abc import Iterable

from mbclass.errors import Error
from mbclass.outputs import StrPath, staged


def write_text(path: StrPath, pieces: Iterable[str]) -> None:
    """Write UTF-8 that appears whole or not at all."""
    try:
        # A file name that is not UTF-8 holds lone surrogates; backslashreplace spells them as JSON does.
        with (
            staged(path) as scratch,
            scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            file.writelines(pieces)
    except OSError as error:
        raise Error(f"cannot write {os.fspath(path)!r}: {error.strerror}") from error
