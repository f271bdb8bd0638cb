"""Tells inputs apart by their content."""

import hashlib
import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from mbclass.media.inputs import PLAYLIST_HEADS, VideoInput, container_of, images_of

_BLOCK, _MOST_BLOCKS = 1 << 18, 1024
_PLAYLIST_ENTRY = re.compile(rb"^\s*(?:file\s+)?['\"]?([^#\s].*?)['\"]?\s*$", re.MULTILINE)


def fingerprint(source: VideoInput) -> str | None:
    """A checksum of the input, or beyond 256 MB of even samples of it. None unless it can be read twice."""
    digest = hashlib.sha256()
    with suppress(OSError, ValueError):
        container = container_of(source)
        if isinstance(container, io.BufferedIOBase | io.RawIOBase) and container.seekable():
            blocks = _blocks(container, _MOST_BLOCKS)
        elif isinstance(container, str) and container != "-" and (files := images_of(source) or _files(container)):
            blocks = _blocks_of_files(files)
        else:
            return None
        for block in blocks:
            digest.update(block)
        return digest.hexdigest()
    return None


def _files(path: str) -> list[Path]:
    """A playlist stays the same while its entries change."""
    if not os.path.isfile(path):
        return []
    with open(path, "rb") as file:
        head = file.read(_BLOCK)
    names = _PLAYLIST_ENTRY.findall(head) if head.startswith(PLAYLIST_HEADS) else []
    return [Path(path), *filter(os.path.isfile, (Path(path).parent / os.fsdecode(name) for name in names))]


def _blocks_of_files(paths: list[Path]) -> Iterator[bytes]:
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            yield from _blocks(file, max(2, _MOST_BLOCKS // len(paths)))


def _blocks(file: IO[bytes], most: int) -> Iterator[bytes]:
    """From the file's position, to which it returns."""
    origin = file.tell()
    try:
        size = file.seek(0, os.SEEK_END) - origin
        yield b"%d:" % size
        for start in range(0, size, max(_BLOCK, size // most)):
            file.seek(origin + start)
            yield file.read(_BLOCK)
    finally:
        file.seek(origin)
