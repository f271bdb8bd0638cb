"""Writing text files."""

from collections.abc import Iterable

from mbclass.outputs import StrPath, reporting_write_errors, staged


def write_text(path: StrPath, pieces: Iterable[str]) -> None:
    """Write UTF-8 that appears whole or not at all."""
    # A file name that is not UTF-8 holds lone surrogates; backslashreplace spells them as JSON does.
    with (
        reporting_write_errors(path),
        staged(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines(pieces)
