"""Encodes pictures, and reads the result back as a bitstream."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mbclass
from benchmarks.paper.common import Pictures, encode


def round_trip(pictures: Pictures, **options: Any) -> tuple[list[mbclass.Frame], list[mbclass.Frame], mbclass.Labels]:
    """The encoder's frames and the reader's, both in display order, and the reader's labels."""
    coded, read = encode(pictures, residual=True, **options), []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "clip.264"
        path.write_bytes(b"".join(frame.data for frame in coded))
        labels = mbclass.analyze(path, from_bitstream=True, on_frame=read.append)
    return sorted(coded, key=lambda frame: frame.index), read, labels
