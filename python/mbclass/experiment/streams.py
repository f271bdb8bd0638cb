"""Keeps the encodes' streams. They wait in the store, so that a failed run loses none, and appear with the tables."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.experiment.store import FOLDER
from mbclass.files.folder import OutputFolder
from mbclass.files.journal import checksum_of
from mbclass.files.staging import make_folder, reporting_write_errors, staged

SUBFOLDER = "streams"


class Streams:
    """A stream is known by its SHA-256."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder, self._waiting = folder, folder.path / FOLDER
        self._earlier = {
            entry.sha256: entry.name for entry in folder.entries if Path(entry.name).parent.name == SUBFOLDER
        }

    def check(self) -> None:
        if os.path.lexists(path := self._folder.path / SUBFOLDER) and not path.is_dir():
            raise UsageError(f"{str(path)!r} is in the way of the streams; move it, or choose another folder")

    def put(self, checksum: str, data: bytes) -> None:
        make_folder(self._waiting)
        with reporting_write_errors(path := self._waiting / f"{checksum}.264"), staged(path) as scratch:
            scratch.write_bytes(data)

    def find(self, checksum: str) -> Path | None:
        with suppress(OSError):
            if checksum_of(path := self._waiting / f"{checksum}.264") == checksum:
                return path
        name = self._earlier.get(checksum)
        return self._folder.path / name if name and self._folder.owns(name) else None

    def copy(self, checksum: str, target: Path) -> None:
        """Two methods may make the same stream, and each gets a file of its own."""
        if (found := self.find(checksum)) is None:
            raise UsageError(f"the stream for {target.name!r} was changed during the experiment; run it again")
        with reporting_write_errors(target):
            shutil.copyfile(found, target)

    def tidy(self) -> None:
        """For when the results are in place."""
        for path in self._waiting.glob("*.264"):
            with reporting_write_errors(path):
                path.unlink()
        if self._earlier:
            with suppress(OSError):  # it is not empty
                (self._folder.path / SUBFOLDER).rmdir()
