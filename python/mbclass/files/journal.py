"""The record of the files that jobs have written into a folder: a hidden file with a line of JSON for each."""

import hashlib
import json
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mbclass.errors import Error
from mbclass.files.staging import reporting_write_errors, write_text

NAME = ".mbclass-written"
_FORMAT, _VERSION = "mbclass-written", 1


class Entry(NamedTuple):
    job: str
    name: str
    """From the folder. Only a table that the user named may lie outside it."""
    sources: list[str]
    """What the file was made from, in the job's own terms."""
    stamp: list[int]
    sha256: str | None = None
    """None if the file dates from before the journal."""

    def describes(self, file: Path, *, quick: bool = False) -> bool:
        """Whether the file is unchanged. With `quick`, the same size and time are taken as proof."""
        found = stamp_of(file)
        if self.sha256 is None or (quick and found == self.stamp):
            return found == self.stamp
        with suppress(OSError):
            return found is not None and found[:1] == self.stamp[:1] and checksum_of(file) == self.sha256
        return False


def stamp_of(file: Path) -> list[int] | None:
    """The size and modification time of a regular file; None for a link or anything else."""
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := file.lstat()).st_mode):
            return [status.st_size, status.st_mtime_ns]
    return None


def checksum_of(file: Path) -> str:
    with file.open("rb") as data:
        return hashlib.file_digest(data, "sha256").hexdigest()


class Journal:
    """A line that cannot be read is left as it is, and only makes its file someone else's."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self.entries: dict[str, Entry] = {}
        self._unread: list[str] = []
        for line in self._lines():
            if entry := self._parse(line):
                self.entries[entry.name] = entry
            else:
                self._unread.append(line)

    def add(self, entry: Entry) -> None:
        with reporting_write_errors(self._path), self._path.open("a+b") as file:
            # A full disk may have cut the last line short.
            torn = file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n"
            file.write(b"\n" * torn + f"{_line(entry)}\n".encode())
        self.entries[entry.name] = entry

    def rewrite(self, without: Iterable[str]) -> None:
        for name in without:
            self.entries.pop(name, None)
        if lines := [*self._unread, *map(_line, self.entries.values())]:
            write_text(self._path, (f"{line}\n" for line in lines))
        else:
            with reporting_write_errors(self._path):
                self._path.unlink(missing_ok=True)

    def _lines(self) -> Iterator[str]:
        if not os.path.lexists(self._path):
            return iter(())
        if stamp_of(self._path) is None:
            raise Error(f"cannot read {str(self._path)!r}: it is not a regular file")
        try:
            return (line.decode(errors="backslashreplace") for line in self._path.read_bytes().splitlines() if line)
        except OSError as error:
            raise Error(f"cannot read {str(self._path)!r}: {error.strerror}") from error

    def _parse(self, line: str) -> Entry | None:
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            return None
        match record:
            case {"format": kind, "version": int(version)} if kind == _FORMAT and version > _VERSION:
                raise Error(f"{str(self._path)!r} is from a later mbclass; upgrade, or choose another folder")
            case {"format": kind, "job": str(job), "name": str(name), "sources": [*sources], "stamp": [int(), int()]}:
                is_outside = os.path.isabs(name) or ".." in Path(name).parts
                is_table = record.get("sha256") and name.lower().endswith((".csv", ".parquet"))
                if kind == _FORMAT and _is_a_path(name) and (is_table or not is_outside):
                    return Entry(job, name, list(map(str, sources)), record["stamp"], record.get("sha256"))
        return None


def _is_a_path(name: str) -> bool:
    with suppress(UnicodeError):
        return b"\0" not in os.fsencode(name)
    return False


def _line(entry: Entry) -> str:
    return json.dumps({"format": _FORMAT, "version": _VERSION, **entry._asdict()})
