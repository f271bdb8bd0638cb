"""Tells the kinds of input apart."""

import io
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, cast

from mbclass.errors import InputError, UsageError, reason
from mbclass.files.staging import StrPath, refuse_clashes

VideoInput = str | os.PathLike[str] | bytes | IO[bytes] | Iterable[Any]

PLAYLIST_HEADS = (b"#EXTM3U", b"ffconcat", b"v=0")

_LONGEST_PATH, _LONGEST_PLAYLIST = 4096, 1 << 24
_PLAYLIST_ENTRY = re.compile(rb"^[ \t]*(?:file[ \t]+)?['\"]?([^#\s].{0,4096}?)['\"]?[ \t\r]*$", re.MULTILINE)
_IMAGE_SUFFIX = re.compile(r"\.(avif|bmp|dpx|exr|gif|j2k|jp2|jpe?g|jxl|p[abgp]m|png|qoi|sgi|tga|tiff?|webp)")
_ADDRESS = re.compile(r"([A-Za-z][A-Za-z0-9+]+)://(.*)", re.DOTALL)
_PLAIN_HOST = re.compile(r"([\w.-]*|\[[\w:.%]*\])(:[0-9]+)?([/?#]|$)")
_NUMBER_FIELD = re.compile(r"((?:[^%]|%%)*)%(0\d+)?d((?:[^%]|%%)*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Address:
    scheme: str
    name: str
    """Without what may be a secret: the user and password, the query, other parameters, and RTMP's stream key."""
    url: str = field(repr=False)


def address_of(source: VideoInput) -> Address | None:
    """Only a string is ever an address, and only if no file has that name."""
    if not isinstance(source, str) or not (parts := _ADDRESS.fullmatch(source)) or os.path.lexists(source):
        return None
    scheme, rest = parts[1].lower(), parts[2]
    if not _PLAIN_HOST.match(rest):  # a password may hold any sign
        rest = rest.rpartition("@")[2]
    public = re.split(r"[?#;&\s]|/[^/?]*pass[^/?]*=", rest, flags=re.IGNORECASE)[0]
    if scheme.startswith("rtmp"):
        host, *path = public.split("/")
        public = "/".join([host, *path[:-1][:1]])
    return Address(scheme, f"{scheme}://{public}", source)


def refuse_addresses(job: str, sources: Iterable[VideoInput]) -> None:
    if address := next(filter(None, map(address_of, sources)), None):
        raise UsageError(f"{job} needs files, and {address.name!r} is an address")


def path_of(source: VideoInput) -> str | None:
    """The name of the input, if it is given by one. "-" is standard input, and bytes may be a name too."""
    if address := address_of(source):
        return address.name
    if isinstance(source, bytes):
        is_name = len(source) < _LONGEST_PATH and b"\0" not in source
        if not (is_name and (b"\n" not in source or os.path.lexists(source))):
            return None
    elif not isinstance(source, str | os.PathLike):
        return None
    path = os.fsdecode(source)
    return "./-" if path == "-" and not isinstance(source, str) else path


def container_of(source: VideoInput) -> str | Address | IO[bytes] | None:
    """What to read a video file from; None for a series of frames."""
    if address := address_of(source):
        return address
    if (path := path_of(source)) is not None:
        return path
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source)
    return cast(IO[bytes], source) if hasattr(source, "read") else None


def images_of(source: VideoInput) -> list[Path]:
    """The images in a folder, or those that a pattern such as `f%04d.png` names, in natural order."""
    if (sequence := _sequence_of(source)) is None:
        return []
    folder, is_frame = sequence
    return [file for file in _listed(folder) if is_frame(file.name)]


def protect_input(source: VideoInput, outputs: Iterable[StrPath | None]) -> None:
    """Raise if an output would replace a file of the input or another output, or become one of the input's images."""
    named = [output for output in outputs if output is not None]
    refuse_clashes(files_of(source), named)
    if sequence := _sequence_of(source):
        folder, is_frame = sequence
        for path in (Path(os.path.realpath(output)) for output in named):
            if path.parent == folder.resolve() and is_frame(path.name):
                raise UsageError(f"outputs like {path.name!r} would become frames of the input; choose another folder")


def _sequence_of(source: VideoInput) -> tuple[Path, Callable[[str], object]] | None:
    """If the input is images: their folder, and what tells their names."""
    if (name := path_of(source)) is None or name == "-":
        return None
    path = Path(name)
    if os.path.isdir(name):
        return path, lambda file: not file.startswith(".") and _IMAGE_SUFFIX.fullmatch(Path(file).suffix.lower())
    parts = _NUMBER_FIELD.fullmatch(path.name)
    if os.path.lexists(name) or not parts or not os.path.isdir(path.parent):
        return None
    before, after = (re.escape(text.replace("%%", "%")) for text in (parts[1], parts[3]))
    digits = int(parts[2] or 0)
    number = rf"([0-9]{{{digits}}}|[1-9][0-9]{{{digits},}})" if digits else "[0-9]+"
    return path.parent, re.compile(before + number + after).fullmatch


def files_of(source: VideoInput) -> list[str]:
    """The files that reading the input opens, as far as they are known."""
    if (path := path_of(source)) is not None:
        return ["/dev/stdin"] if path == "-" else [path, *map(str, images_of(source)), *_entries_of(path)]
    name = getattr(source, "name", None) if hasattr(source, "read") else None
    return (
        [f"/dev/fd/{name}"] if isinstance(name, int) else [os.fsdecode(name)] if isinstance(name, str | bytes) else []
    )


def _entries_of(path: str) -> list[str]:
    """The files that a playlist names, directly or through other playlists."""
    files, seen = [path], {os.path.realpath(path)}
    for playlist in filter(os.path.isfile, files):
        with suppress(OSError), open(playlist, "rb") as file:
            text = head + file.read(_LONGEST_PLAYLIST) if (head := file.read(8)).startswith(PLAYLIST_HEADS) else b""
            for name in _PLAYLIST_ENTRY.findall(text):
                entry = os.path.join(os.path.dirname(playlist), os.fsdecode(name))
                if os.path.isfile(entry) and (real := os.path.realpath(entry)) not in seen:
                    seen.add(real)
                    files.append(entry)
    return files[1:]


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted((file for file in folder.iterdir() if not file.is_dir()), key=_natural_order)
    except OSError as error:
        raise InputError(f"cannot read the folder {str(folder)!r}: {reason(error)}") from error


def _natural_order(file: Path) -> tuple[list[str | int], str]:
    parts = re.split("([0-9]+)", file.name.casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], file.name
