"""Pictures that wait until it is known which clip they belong to."""

import os
import tempfile
from collections import deque
from contextlib import suppress
from pathlib import Path
from shutil import disk_usage
from typing import IO

import numpy as np

from mbclass.files.staging import reporting_write_errors
from mbclass.model.picture import Picture, VideoInfo

MEMORY_BYTES = 128 << 20
DISK_BYTES = 8 << 30
_OVERHEAD = 160  # bytes that Python takes for an item


class PictureQueue:
    """First in, first out. What exceeds `MEMORY_BYTES` goes to a file without a name in `folder`."""

    def __init__(self, info: VideoInfo, folder: Path) -> None:
        self._folder = folder
        self._luma, self._chroma = (info.height, info.width), ((info.height + 1) // 2, (info.width + 1) // 2)
        self._size = info.width * info.height + 2 * self._chroma[0] * self._chroma[1]
        self._items: deque[tuple[bytes | int, int]] = deque()  # the pixels or their slot in the file, and the PTS
        self._room = MEMORY_BYTES // (self._size + _OVERHEAD)
        self._file: IO[bytes] | None = None
        self._slots = 0
        self._free_slots: list[int] = []
        self.capacity = self._room + min(DISK_BYTES, disk_usage(folder).free // 2) // self._size
        """How many pictures it is reasonable to hold. More are still taken."""

    def put(self, picture: Picture) -> None:
        # Packed, since a decoder's frame takes more than its pixels.
        pixels = b"".join(plane.tobytes() for plane in (picture.y, picture.u, picture.v))
        if self._room:
            self._room -= 1
            self._items.append((pixels, picture.pts))
            return
        if not self._free_slots:
            self._free_slots.append(self._slots)
            self._slots += 1
        slot = self._free_slots.pop()
        with reporting_write_errors(self._folder):
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            self._file.seek(slot * self._size)
            self._file.write(pixels)
            self._file.flush()
        self._items.append((slot, picture.pts))

    def take(self) -> Picture:
        item, pts = self._items.popleft()
        if isinstance(item, bytes):
            self._room += 1
        else:
            assert self._file is not None
            self._free_slots.append(item)
            item = os.pread(self._file.fileno(), self._size, item * self._size)
        data = np.frombuffer(item, np.uint8)
        luma, chroma = np.split(data, [self._luma[0] * self._luma[1]])
        u, v = chroma.reshape(2, *self._chroma)
        return Picture(luma.reshape(self._luma), u, v, pts)

    def close(self) -> None:
        self._items.clear()
        if self._file is not None:
            with suppress(OSError):
                self._file.close()
