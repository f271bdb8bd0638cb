"""Keeps finished work inside the output folder, so that a rerun does only what changed."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from mbclass.files.staging import make_folder, write_text

FOLDER = ".mbclass-experiment"


class Store:
    """One file for each recipe, which is everything that the value depends on. Without a folder it keeps nothing."""

    def __init__(self, output_folder: Path | None, *, fresh: bool) -> None:
        self._folder, self._fresh = output_folder and output_folder / FOLDER, fresh

    def get(self, recipe: object) -> Any:
        """None if it is not there. A damaged file only means that its work is done again."""
        if (path := self._path(recipe)) and not self._fresh:
            with suppress(OSError, ValueError):
                checksum, text = path.read_text(encoding="utf-8").split("\n", 1)
                return json.loads(text) if checksum == _checksum(text) else None
        return None

    def put(self, recipe: object, value: object) -> None:
        if path := self._path(recipe):
            text = json.dumps(value)
            make_folder(path.parent)
            write_text(path, [_checksum(text), "\n", text])

    def _path(self, recipe: object) -> Path | None:
        if self._folder is None or recipe is None:
            return None
        return self._folder / _checksum(json.dumps(recipe, sort_keys=True, default=repr))[:32]


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
