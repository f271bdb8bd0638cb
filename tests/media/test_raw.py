"""A size is for headerless video. A file that states its own format is never read as pixels."""

import io

import numpy as np
import pytest

from mbclass.errors import UsageError
from media.clips import pattern, read

RAW = {"size": (64, 48), "fps": 25}


class Pipe(io.RawIOBase):
    def __init__(self, data):
        self._data = io.BytesIO(data)

    def read(self, size=-1):
        return self._data.read(min(size, 1000))


def in_every_way(path):
    data = path.read_bytes()
    return path.rename(path.with_suffix(".yuv")), data, Pipe(data)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "avi", "y4m", "h264", "png"])
def test_a_container_is_refused_whatever_its_name(tmp_path, suffix):
    for source in in_every_way(pattern(tmp_path / f"clip.{suffix}", frames=1 if suffix == "png" else 10)):
        with pytest.raises(UsageError, match="is not raw video"):
            read(source, **RAW)


@pytest.mark.parametrize("start", [b"\0", b"\x47", b"\xff", b"\0\0\1\x67", b"\xff\xd8", None])
def test_pixels_that_resemble_a_header_are_read_whole(tmp_path, start):
    data = (start * 46080)[:46080] if start else np.random.default_rng(0).bytes(46080)
    (tmp_path / "clip.mp4").write_bytes(data)
    for source in in_every_way(tmp_path / "clip.mp4"):
        _, pictures = read(source, **RAW)
        assert b"".join(plane.tobytes() for one in pictures for plane in (one.y, one.u, one.v)) == data
