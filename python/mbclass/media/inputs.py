"""Tells the kinds of input apart."""

import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, cast

from mbclass.errors import InputError
from mbclass.media.notices import reason

VideoInput = str | os.PathLike[str] | bytes | IO[bytes] | Iterable[Any]

_LONGEST_PATH = 4096
_IMAGE_SUFFIX = re.compile(r"\.(avif|bmp|dpx|exr|gif|j2k|jp2|jpe?g|jxl|p[abgp]m|png|qoi|sgi|tga|tiff?|webp)")
_NUMBER_FIELD = re.compile(r"((?:[^%]|%%)*)%(0\d+)?d((?:[^%]|%%)*)", re.DOTALL)


def path_of(source: VideoInput) -> str | None:
    """The name of the input, if it is given by one. "-" is standard input, and bytes may be a name too."""
    if isinstance(source, bytes):
        is_name = len(source) < _LONGEST_PATH and b"\0" not in source
        if not (is_name and (b"\n" not in source or os.path.lexists(source))):
            return None
    elif not isinstance(source, str | os.PathLike):
        return None
    path = os.fsdecode(source)
    return "./-" if path == "-" and not isinstance(source, str) else path


def container_of(source: VideoInput) -> str | IO[bytes] | None:
    """What to read a video file from; None for a series of frames."""
    if (path := path_of(source)) is not None:
        return path
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    return cast(IO[bytes], source) if hasattr(source, "read") else None


def images_of(source: VideoInput) -> list[Path]:
    """The images in a folder, or those that a pattern such as `f%04d.png` names, in natural order."""
    if (name := path_of(source)) is None or name == "-":
        return []
    path = Path(name)
    if os.path.isdir(name):
        found = [file for file in _listed(path) if _IMAGE_SUFFIX.fullmatch(file.suffix.lower())]
        return [file for file in found if not file.name.startswith(".")]
    field = _NUMBER_FIELD.fullmatch(path.name)
    if os.path.lexists(name) or not field or not os.path.isdir(path.parent):
        return []
    before, after = (re.escape(text.replace("%%", "%")) for text in (field[1], field[3]))
    digits = int(field[2] or 0)
    number = rf"([0-9]{{{digits}}}|[1-9][0-9]{{{digits},}})" if digits else "[0-9]+"
    return [file for file in _listed(path.parent) if re.fullmatch(before + number + after, file.name)]


def files_of(source: VideoInput) -> list[str]:
    """The files that reading the input opens, as far as they are known."""
    if (path := path_of(source)) is not None:
        return ["/dev/stdin"] if path == "-" else [path, *map(str, images_of(source))]
    name = getattr(source, "name", None) if hasattr(source, "read") else None
    return (
        [f"/dev/fd/{name}"] if isinstance(name, int) else [os.fsdecode(name)] if isinstance(name, str | bytes) else []
    )


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted((file for file in folder.iterdir() if not file.is_dir()), key=_natural_order)
    except OSError as error:
        raise InputError(f"cannot read the folder {str(folder)!r}: {reason(error)}") from error


def _natural_order(file: Path) -> tuple[list[str | int], str]:
    parts = re.split("([0-9]+)", file.name.casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], file.name
