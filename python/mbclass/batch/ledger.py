"""Remembers, inside the output folder, which outputs belong to which input and whether they are finished."""

import hashlib
import json
import os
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


class Ledger:
    """One small file per input, so that an interrupted run loses nothing that had finished."""

    def __init__(self, output_folder: Path) -> None:
        self._outputs = output_folder
        self._folder = output_folder / ".mbclass-batch"
        self._entries: dict[str, dict[str, Any]] = {}
        for path in self._folder.glob("*.entry"):
            # A damaged entry only means that its file is done again.
            with suppress(OSError, ValueError, KeyError, TypeError):
                entry = json.loads(path.read_bytes())
                stem = Path(entry["stem"])
                if entry["version"] == _VERSION and not stem.is_absolute() and ".." not in stem.parts:
                    self._entries[path.stem] = entry
        self._taken = {name.casefold() for entry in self._entries.values() for name in entry.get("owns", ())}

    def own_outputs(self) -> set[Path]:
        return {self._outputs / name for entry in self._entries.values() for name in entry.get("owns", ())}

    def claim(self, source: Path, name: Path, suffixes: tuple[str, ...]) -> list[Path]:
        """The output paths for `source`: like `name`, unless that would take another input's or someone's file."""
        key = _key(source)
        entry = self._entries.get(key)
        if entry is None or not self._is_free(entry["stem"], suffixes, entry.get("owns", ())):
            plain = str(name.with_suffix(""))
            stems = (plain, f"{plain}-{key[:8]}", f"{plain}-{os.urandom(6).hex()}")
            untaken = (stem for stem in stems if (stem + suffixes[0]).casefold() not in self._taken)
            stem = next(stem for stem in untaken if self._is_free(stem, suffixes))
            entry = self._entries[key] = {"version": _VERSION, "source": str(source), "stem": stem}
        names = [entry["stem"] + suffix for suffix in suffixes]
        if not set(names) <= set(entry.get("owns", ())):
            entry["owns"] = sorted({*names, *entry.get("owns", ())})
            self._taken.update(name.casefold() for name in names)
            self._save(key)
        return [self._outputs / name for name in names]

    def is_finished(self, task: Task, recipe: object) -> bool:
        return bool(self._entries[_key(task.source)].get("finished") == self._proof(task, recipe))

    def finish(self, task: Task, recipe: object, shots: object) -> None:
        write_text(self._shots_file(task), [json.dumps(shots)])
        self._entries[_key(task.source)]["finished"] = self._proof(task, recipe)
        self._save(_key(task.source))

    def shots(self, task: Task) -> Any:
        """The rows of a finished task's table."""
        return json.loads(self._shots_file(task).read_bytes())

    def _shots_file(self, task: Task) -> Path:
        return self._folder / f"{_key(task.source)}.shots"

    def _proof(self, task: Task, recipe: object) -> str:
        stamps = [stamp(output) for output in (*task.outputs, self._shots_file(task))]
        return hashlib.sha256(repr((recipe, stamps)).encode()).hexdigest()

    def _is_free(self, stem: str, suffixes: tuple[str, ...], owned: Any = ()) -> bool:
        return not any(
            stem + suffix not in owned and os.path.lexists(self._outputs / (stem + suffix)) for suffix in suffixes
        )

    def _save(self, key: str) -> None:
        make_folder(self._folder)
        write_text(self._folder / f"{key}.entry", [json.dumps(self._entries[key])])


def _key(source: Path) -> str:
    return hashlib.sha256(os.fsencode(source)).hexdigest()[:32]
