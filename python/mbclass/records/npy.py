"""Streams macroblock records into a .npy file of shape (frames, rows, columns)."""

from contextlib import suppress
from pathlib import Path
from typing import Self

from numpy.lib import format as npy

from mbclass._core import MACROBLOCK_DTYPE
from mbclass.files.staging import StrPath, reporting_write_errors
from mbclass.model.frame import FrameRecords


class MacroblockWriter:
    """Takes frames in any order and puts each in its place. The file is complete when the block ends."""

    def __init__(self, scratch: Path, target: StrPath) -> None:
        self._target = target
        self._file = scratch.open("wb")
        self._shape = (0, 0, 0)
        self._data_start = 0

    def write(self, frame: FrameRecords) -> None:
        records = frame.macroblocks
        rows, columns = records.shape
        self._shape = (max(self._shape[0], frame.index + 1), rows, columns)
        with reporting_write_errors(self._target):
            if not self._data_start:
                self._write_header()
                self._data_start = self._file.tell()
            self._file.seek(self._data_start + frame.index * records.nbytes)
            self._file.write(records.data)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is None:
                with reporting_write_errors(self._target):
                    self._write_header()
                    self._file.close()
        finally:
            with suppress(OSError):
                self._file.close()

    def _write_header(self) -> None:
        # NumPy pads the header so that the first axis can grow without moving the data.
        self._file.seek(0)
        header = {"descr": npy.dtype_to_descr(MACROBLOCK_DTYPE), "fortran_order": False, "shape": self._shape}
        npy.write_array_header_1_0(self._file, header)
