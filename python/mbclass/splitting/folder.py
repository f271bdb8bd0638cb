"""The folder of one video's clips, and which of its files are ours."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.files.staging import StrPath, make_folder, reporting_write_errors, staged

TABLE = "shots.csv"
_JOURNAL = ".mbclass-split"
_HELD = ".mbclass-split-held"
_FORMAT = "mbclass-split"


class ClipFolder:
    """A hidden journal has each file's size and time, so a rerun replaces only what we wrote and nobody changed."""

    def __init__(self, path: StrPath, source: str | None) -> None:
        """Raises `UsageError` if a file that is not ours has a name that might be needed."""
        self.path = Path(path).absolute()
        self.stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(source or "").stem)[:60].strip("_-") or "shot"
        self._source = _identity(source)
        self._begun = self._holding = False
        journal = _read_journal(self.path)
        if any(source != self._source or source is None for _, source in journal.values()):
            raise UsageError(f"{str(self.path)!r} holds the clips of another video; choose another folder")
        self._earlier = {name: stamp for name, (stamp, _) in journal.items()}
        for name in sorted(os.listdir(self.path)) if self.path.is_dir() else ():
            if name not in self._earlier and self._might_write(name):
                raise self._taken(name)

    @property
    def is_the_input(self) -> bool:
        return self._source == os.path.realpath(self.path)

    def refuse(self, paths: Iterable[StrPath]) -> None:
        """Raise if one of a job's other outputs would have a name of ours."""
        for path in map(Path, map(os.path.realpath, paths)):
            if path.parent == self.path.resolve() and self._might_write(path.name):
                raise UsageError(f"the output {str(path)!r} has a name that split needs; choose another")

    def _might_write(self, name: str) -> bool:
        own = rf"{self.stem}-\d{{5,}}(-\d+)*\.(mp4|mkv|mov|jpg)|{re.escape(TABLE)}"
        return re.fullmatch(own, name, re.IGNORECASE) is not None

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yields a scratch file that appears under `name` if the block succeeds."""
        with staged(self.path / _HELD / name if self._holding else self.path / name) as scratch:
            yield scratch
            if not self._holding:
                self._admit(name, scratch)

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """The folder changes only once the whole block has succeeded."""
        held = self.path / _HELD
        shutil.rmtree(held, ignore_errors=True)  # of a run that was killed
        make_folder(held)
        self._holding = True
        try:
            yield
            for file in sorted(held.iterdir()):
                self._admit(file.name, file)
                with reporting_write_errors(self.path / file.name):
                    file.replace(self.path / file.name)
        finally:
            self._holding = False
            shutil.rmtree(held, ignore_errors=True)

    def write(self, name: str, data: bytes) -> None:
        with self.writing(name) as scratch, reporting_write_errors(self.path / name):
            scratch.write_bytes(data)

    def _admit(self, name: str, file: Path) -> None:
        """Make room for a finished file, and note it in the journal."""
        if not self._begun:
            self._remove_earlier()
            self._begun = True
        if os.path.lexists(self.path / name):
            raise self._taken(name)
        entry = {"format": _FORMAT, "source": self._source, "name": name, "stamp": _stamp(file)}
        with reporting_write_errors(self.path / _JOURNAL), (self.path / _JOURNAL).open("a") as journal:
            journal.write(json.dumps(entry) + "\n")

    def _remove_earlier(self) -> None:
        """The table goes first, since it lists the others."""
        with reporting_write_errors(self.path):
            for name in sorted(self._earlier, key=lambda name: name != TABLE):
                if _stamp(self.path / name) == self._earlier[name]:
                    (self.path / name).unlink()
            (self.path / _JOURNAL).unlink(missing_ok=True)

    def _taken(self, name: str) -> UsageError:
        return UsageError(
            f"{str(self.path / name)!r} is in the way, and is not as split wrote it; move it, or choose another folder"
        )


def files_written(folder: Path) -> list[Path]:
    """Those that the last run on a folder wrote, and that have not changed since."""
    return [folder / name for name in _read_journal(folder)]


def _read_journal(folder: Path) -> dict[str, tuple[object, object]]:
    """The stamp and the source of each file that is still as it was written."""
    try:
        lines = (folder / _JOURNAL).read_bytes().splitlines()
    except OSError:
        return {}
    files: dict[str, tuple[object, object]] = {}
    for line in lines:
        with suppress(ValueError, KeyError, TypeError):  # a damaged line only makes its file someone else's
            entry = json.loads(line)
            name, stamp = entry["name"], entry["stamp"]
            if name == os.path.basename(name) and stamp and _stamp(folder / name) == stamp:
                files[name] = stamp, entry["source"]
    return files


def _identity(source: str | None) -> str | None:
    """None for a pipe or a device, which may give another video each time."""
    if source is None or source == "-":
        return None
    is_stream = os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))
    return None if is_stream else os.path.realpath(source)


def _stamp(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
