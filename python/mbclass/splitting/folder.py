"""The folder of one video's clips, and which of its files are ours."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.files.staging import StrPath, reporting_write_errors, staged

TABLE = "shots.csv"
_JOURNAL = ".mbclass-split"
_FORMAT = "mbclass-split"


class ClipFolder:
    """A hidden journal has each file's size and time, so a rerun replaces only what we wrote and nobody changed."""

    def __init__(self, path: StrPath, source: str | None) -> None:
        """Raises `UsageError` if a file that is not ours has a name that might be needed."""
        self.path = Path(path).absolute()
        self.stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(source or "").stem)[:60].strip("_-") or "shot"
        self._source = source and os.path.realpath(source)
        self._written: list[str] = []
        self._earlier = self._read_journal()
        for name in sorted(os.listdir(self.path)) if self.path.is_dir() else ():
            if name not in self._earlier and self._might_write(name):
                raise self._taken(name)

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
        with staged(self.path / name) as scratch:
            yield scratch
            self._remove_earlier()
            if os.path.lexists(self.path / name):
                raise self._taken(name)
            entry = {"format": _FORMAT, "source": self._source, "name": name, "stamp": _stamp(scratch)}
            with reporting_write_errors(self.path / _JOURNAL), (self.path / _JOURNAL).open("a") as journal:
                journal.write(json.dumps(entry) + "\n")
        self._written.append(name)

    def write(self, name: str, data: bytes) -> None:
        with self.writing(name) as scratch, reporting_write_errors(self.path / name):
            scratch.write_bytes(data)

    def take_back(self) -> None:
        """Remove what this run has written."""
        for name in [*self._written, *([_JOURNAL] if self._written else [])]:
            with suppress(OSError):
                (self.path / name).unlink()

    def _remove_earlier(self) -> None:
        """Only once there is something to put in their place. The table goes first, since it lists the others."""
        if self._written:
            return
        with reporting_write_errors(self.path):
            for name in sorted(self._earlier, key=lambda name: name != TABLE):
                if _stamp(self.path / name) == self._earlier[name]:
                    (self.path / name).unlink()
            (self.path / _JOURNAL).unlink(missing_ok=True)

    def _read_journal(self) -> dict[str, object]:
        try:
            lines = (self.path / _JOURNAL).read_bytes().splitlines()
        except OSError:
            return {}
        earlier = {}
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):  # a damaged line only makes its file someone else's
                entry = json.loads(line)
                name, stamp = entry["name"], entry["stamp"]
                if name == os.path.basename(name) and stamp and _stamp(self.path / name) == stamp:
                    earlier[name] = stamp, entry["source"]
        if any(source != self._source or source is None for _, source in earlier.values()):
            raise UsageError(f"{str(self.path)!r} holds the clips of another video; choose another folder")
        return {name: stamp for name, (stamp, _) in earlier.items()}

    def _taken(self, name: str) -> UsageError:
        return UsageError(
            f"{str(self.path / name)!r} is in the way, and is not as split wrote it; move it, or choose another folder"
        )


def _stamp(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
