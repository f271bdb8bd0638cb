"""Finds the videos among files and folders."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mbclass.batch.task import Outcome

_VIDEO_SUFFIX = re.compile(
    r"\.(h?26[45]|3g[2p]|asf|avi|dv|f4v|flv|gif|hevc|ivf|m2ts|m[24]v|mjpeg|mkv|mov|mp4|mpe?g|mts|mxf|nut|obu|ogv|"
    r"rm|rmvb|ts|vob|webm|wmv|y4m|yuv)"
)


@dataclass
class Inputs:
    names: dict[Path, Path] = field(default_factory=dict)
    """Each video's real path, and its place below the folder that holds all the arguments."""
    unreadable: list[Outcome] = field(default_factory=list)
    ignored: int = 0
    """Files in folders that do not have a video's suffix."""


def find_inputs(paths: Sequence[str], output_folder: Path, own_outputs: set[Path]) -> Inputs:
    """A file given by name is always tried. Folders are searched, without hidden files and earlier outputs."""
    inputs = Inputs()
    given = [Path(os.path.abspath(path)) for path in paths]
    root = os.path.commonpath([path if path.is_dir() else path.parent for path in given])
    for path in given:
        if not path.is_dir():
            inputs.names.setdefault(Path(os.path.realpath(path)), path.relative_to(root))
            continue
        for file in _walk(path, output_folder, inputs):
            real = Path(os.path.realpath(file))
            if real in own_outputs:
                continue
            if _VIDEO_SUFFIX.fullmatch(file.suffix.lower()):
                inputs.names.setdefault(real, file.relative_to(root))
            else:
                inputs.ignored += 1
    return inputs


def _walk(top: Path, output_folder: Path, inputs: Inputs) -> Iterator[Path]:
    def note(error: OSError) -> None:
        inputs.unreadable.append(Outcome(Path(error.filename), f"cannot list the folder: {error.strerror}"))

    for folder, subfolders, files in os.walk(top, onerror=note):
        visible = (name for name in sorted(subfolders) if not name.startswith("."))
        subfolders[:] = [name for name in visible if Path(folder, name).resolve() != output_folder]
        yield from (Path(folder, name) for name in sorted(files) if not name.startswith("."))
