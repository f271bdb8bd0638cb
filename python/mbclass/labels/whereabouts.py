"""Where the labels' video lies. `video.path` is only the name that it was given by, in some working directory."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from mbclass.files.jsonfile import Node
from mbclass.files.staging import StrPath


@dataclass(frozen=True, slots=True)
class Whereabouts:
    path: str
    """The `video.path` that it is for. Once someone has changed that, it no longer applies."""
    places: tuple[str, ...]
    """Where to look, the likeliest first."""
    checksum: str | None = None

    @classmethod
    def parse(cls, node: Node, path: str, labels: StrPath) -> Self:
        """Without the key, the video is looked for from the labels' folder, where they were most often made."""
        folder = _folder_of(labels)
        if node.value is None or node["path"].text() != path:
            return cls(path, tuple(os.path.normpath(os.path.join(folder, name)) for name in (path, Path(path).name)))
        beside = os.path.normpath(os.path.join(folder, node["relative"].text()))
        return cls(path, (beside, node["absolute"].text()), node["checksum"].text())

    def stored(self, labels: StrPath) -> dict[str, str]:
        """For a labels file at this path."""
        place = next(filter(os.path.exists, self.places), self.places[0])
        relative = os.path.relpath(place, _folder_of(labels))
        return {"path": self.path, "relative": relative, "absolute": place, "checksum": self.checksum or ""}


def place_of(path: str) -> str:
    """Absolute, and without links among its folders, through which ".." would lead elsewhere."""
    return os.path.realpath(path) if os.path.isdir(path) else str(Path(path).parent.resolve() / Path(path).name)


def _folder_of(labels: StrPath) -> str:
    return os.path.dirname(os.path.realpath(labels))
