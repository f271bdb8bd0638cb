"""Tells inputs apart by their content."""

import hashlib
import io
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from mbclass.media.io.inputs import VideoInput, container_of, files_of, images_of

_BLOCK, _MOST_BLOCKS, _FEW_BLOCKS = 1 << 18, 1024, 8


def fingerprint(source: VideoInput) -> str | None:
    """A checksum of the input, or beyond 256 MB of even samples of it. None unless it can be read twice."""
    digest = hashlib.sha256()
    with suppress(OSError, ValueError):
        container = container_of(source)
        if isinstance(container, io.BufferedIOBase | io.RawIOBase) and container.seekable():
            blocks = _blocks(container, _MOST_BLOCKS)
        elif isinstance(container, str) and container != "-" and (files := _regular_files(source)):
            blocks = _blocks_of_files(files)
        else:
            return None
        for block in blocks:
            digest.update(block)
        return digest.hexdigest()
    return None


def quick_checksum(path: str) -> str | None:
    """Of the size and a few samples of a file or of some images, which tell it from a namesake in no time."""
    with suppress(OSError, ValueError):
        files = [*map(str, images_of(path))] or [path]
        digest = hashlib.sha256(b"%d:" % len(files))
        for name in (chosen := files[:: len(files) // _FEW_BLOCKS + 1]):
            if os.path.isfile(name):
                with open(name, "rb") as file:
                    for block in _blocks(file, max(2, _FEW_BLOCKS // len(chosen))):
                        digest.update(block)
        return digest.hexdigest()[:32]
    return None


def _regular_files(source: VideoInput) -> list[str]:
    return list(filter(os.path.isfile, files_of(source)))


def _blocks_of_files(paths: list[str]) -> Iterator[bytes]:
    for path in paths:
        with open(path, "rb") as file:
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
