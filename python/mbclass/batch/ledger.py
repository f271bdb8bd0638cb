"""Remembers, inside the output folder, each input's name and whether it is finished."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from mbclass.batch.task import Task
from mbclass.files.staging import make_folder, write_text

_VERSION = 1


def stamp(path: Path) -> list[int] | None:
    """Changes whenever the file does: unlike the modification time, the change time cannot be set back."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def stems_for(source: Path, name: Path) -> Iterator[str]:
    """`name` without its suffix, and then with what makes it unique."""
    yield (plain := str(name.with_suffix("")))
    yield f"{plain}-{_key(source)[:8]}"
    while True:
        yield f"{plain}-{os.urandom(6).hex()}"


class Ledger:
    """One small file per input, so that an interrupted run loses nothing that had finished. It owns no output."""

    def __init__(self, output_folder: Path) -> None:
        self._folder = output_folder / ".mbclass-batch"
        self.entries: dict[Path, dict[str, Any]] = {}
        for path in self._folder.glob("*.entry"):
            # A damaged entry only means that its file is done again.
            with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
                entry = json.loads(path.read_bytes())
                source, stem = Path(entry["source"]), Path(entry["stem"])
                is_inside = stem.name and not stem.is_absolute() and ".." not in stem.parts and "\0" not in str(stem)
                if entry["version"] == _VERSION and path.stem == _key(source) and is_inside:
                    self.entries[source] = entry
        self._taken = {entry["stem"].casefold() for source, entry in self.entries.items() if source.is_absolute()}

    def stem_of(self, source: Path) -> str | None:
        return self.entries.get(source, {}).get("stem")

    def has_changed(self, source: Path) -> bool:
        """Since its last `claim`."""
        return self.entries.get(source, {}).get("input") not in (None, stamp(source))

    def claim(self, source: Path, name: Path, is_free: Callable[[str], bool]) -> str:
        """The stem that the input had before, or else one like `name` that no other input has."""
        stem = self.stem_of(source)
        if stem is None or not is_free(stem):
            stem = next(
                stem for stem in stems_for(source, name) if stem.casefold() not in self._taken and is_free(stem)
            )
            self._taken.add(stem.casefold())
        self.entries[source] = {"version": _VERSION, "source": str(source), "stem": stem, "input": stamp(source)}
        self.save(source)
        return stem

    def is_finished(self, task: Task, recipe: object) -> bool:
        return bool(self.entries[task.source].get("finished") == self._proof(task, recipe))

    def finish(self, task: Task, recipe: object, shots: object) -> None:
        write_text(self.file_of(task.source, ".shots"), [json.dumps(shots)])
        self.entries[task.source]["finished"] = self._proof(task, recipe)
        self.save(task.source)

    def shots(self, source: Path) -> Any:
        """The rows of a finished input's table."""
        return json.loads(self.file_of(source, ".shots").read_bytes())

    def file_of(self, source: Path, suffix: str) -> Path:
        return self._folder / f"{_key(source)}{suffix}"

    def save(self, source: Path) -> None:
        make_folder(self._folder)
        write_text(self.file_of(source, ".entry"), [json.dumps(self.entries[source])])

    def _proof(self, task: Task, recipe: object) -> str:
        stamps = [stamp(output) for output in (*task.outputs, self.file_of(task.source, ".shots"))]
        return hashlib.sha256(repr((recipe, stamps)).encode()).hexdigest()


def _key(source: Path) -> str:
    return hashlib.sha256(os.fsencode(source)).hexdigest()[:32]
