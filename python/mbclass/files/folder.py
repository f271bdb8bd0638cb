"""A folder in which a job chooses the names. It replaces nothing, and removes only what it wrote and nobody changed."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.files.journal import Entry, Journal, checksum_of, stamp_of
from mbclass.files.locking import locked
from mbclass.files.staging import StrPath, make_folder, reporting_write_errors, staged

_HELD = ".mbclass-held"


@contextmanager
def output_folder(path: StrPath, job: str) -> Iterator["OutputFolder"]:
    """Raises `Error` at once if another job has the folder."""
    folder = Path(path).absolute()
    with locked(folder):
        shutil.rmtree(folder / _HELD, ignore_errors=True)  # of a job that was killed
        yield OutputFolder(folder, job)


class OutputFolder:
    """What one kind of job has in a folder. Only one from `output_folder` may be changed."""

    def __init__(self, path: Path, job: str) -> None:
        self.path, self._job = path, job
        self._journal = Journal(path)

    @property
    def entries(self) -> list[Entry]:
        """In the order of their writing. The files may have changed or gone since."""
        return [entry for entry in self._journal.entries.values() if entry.job == self._job]

    def owns(self, name: str, *, quick: bool = False) -> bool:
        entry = self._journal.entries.get(name)
        return entry is not None and entry.job == self._job and entry.describes(self.path / name, quick=quick)

    def adopt(self, name: str, sources: Sequence[str] = ()) -> None:
        """Take a file that an earlier release wrote as ours. The next `remove` puts that on record."""
        if name not in self._journal.entries and (stamp := stamp_of(self.path / name)):
            self._journal.entries[name] = Entry(self._job, name, list(sources), stamp)

    def is_free(self, name: str) -> bool:
        return not os.path.lexists(self.path / name) or self.owns(name)

    def require(self, names: Iterable[str]) -> None:
        """Raise before any work if someone else's file has one of these names."""
        for name in names:
            if not self.is_free(name):
                raise self._in_the_way(name)

    def remove(self, names: Iterable[str], sparing: Iterable[StrPath] = ()) -> None:
        """The last written goes first, so that a table never outlives what it lists. `sparing` are the job's inputs."""
        unwanted, spared = set(names), set(map(os.path.realpath, sparing))
        gone = [entry.name for entry in reversed(self.entries) if entry.name in unwanted]
        gone = [name for name in gone if os.path.realpath(self.path / name) not in spared]
        for name in filter(self.owns, gone):
            with reporting_write_errors(self.path / name):
                (self.path / name).unlink()
        self._journal.rewrite(without=gone)

    @contextmanager
    def writing(self, name: str, sources: Sequence[str] = ()) -> Iterator[Path]:
        """Yields a scratch file that appears under `name`, which must be free by then, if the block succeeds."""
        with staged(self.path / name) as scratch:
            yield scratch
            self.admit(name, scratch, sources)

    @contextmanager
    def holding(self) -> Iterator[Path]:
        """Yields a hidden folder for files that wait for `move_in`."""
        held = self.path / _HELD
        own = held / os.urandom(6).hex()  # a Dask worker may still be busy for an earlier run
        try:
            make_folder(own)
            yield own
        finally:
            shutil.rmtree(held, ignore_errors=True)

    def move_in(self, file: Path, name: str, sources: Sequence[str] = ()) -> None:
        make_folder((self.path / name).parent)
        self.admit(name, file, sources)
        with reporting_write_errors(self.path / name):
            try:
                file.replace(self.path / name)
            except OSError as error:
                if error.errno != errno.EXDEV:
                    raise
                with self.writing(name, sources) as scratch:
                    shutil.copyfile(file, scratch)
                file.unlink()

    def replace_all(self, files: Sequence[Path], sparing: Iterable[StrPath] = ()) -> None:
        """Exchange all that the job had here for these, which keep their names and appear in this order."""
        self.require(file.name for file in files)
        self.remove([entry.name for entry in self.entries], sparing)
        for file in files:
            self.move_in(file, file.name)

    def admit(self, name: str, file: Path, sources: Sequence[str]) -> None:
        """Put a finished file on record before it gets its name, so that no interruption leaves it unaccounted for."""
        if os.path.lexists(self.path / name):
            raise self._in_the_way(name)
        with reporting_write_errors(self.path / name):
            status, checksum = file.stat(), checksum_of(file)
        self._journal.add(Entry(self._job, name, list(sources), [status.st_size, status.st_mtime_ns], checksum))

    def _in_the_way(self, name: str) -> UsageError:
        return UsageError(
            f"{str(self.path / name)!r} is in the way, and is not as {self._job} wrote it; "
            "move it, or choose another folder"
        )
