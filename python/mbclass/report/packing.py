"""Arrays and pictures as the base64 text that the page unpacks."""

import base64
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mbclass.media.filter.rgb import encode_jpeg, to_jpeg_frame
from mbclass.model.frame import Macroblocks
from mbclass.model.picture import Plane

MAX_CELLS = 8160  # the macroblocks of 1080p
MAX_VECTORS = 600  # more cannot be told apart

_JPEG_QUANTISERS = (4, 7, 12, 20, 31)


def pack(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def pack_jpeg(rgb: Plane, max_bytes: int) -> str:
    """The best quality that fits; noise that fits at none is shrunk until it does."""
    frame = to_jpeg_frame(rgb)
    while True:
        for quantiser in _JPEG_QUANTISERS:
            if len(data := encode_jpeg(frame, quantiser)) <= max_bytes:
                return base64.b64encode(data).decode()
        frame = frame.reformat((frame.width + 1) // 2, (frame.height + 1) // 2, threads=1)


def pack_macroblocks(macroblocks: Macroblocks) -> dict[str, Any]:
    """The class of every `stride`-th macroblock, and `(column, row, x, y)` for a lattice of the moving ones."""
    stride = _stride(macroblocks, MAX_CELLS)
    classes = macroblocks["mb_class"][::stride, ::stride]
    spacing = _stride(macroblocks, MAX_VECTORS)
    vectors = macroblocks["mv"][::spacing, ::spacing]
    rows, columns = np.nonzero(vectors.any(axis=2))
    return {
        "stride": stride,
        "columns": classes.shape[1],
        "classes": pack(classes, "u1"),
        "vectors": pack(np.column_stack([columns * spacing, rows * spacing, vectors[rows, columns]]), "<i2"),
    }


def _stride(macroblocks: Macroblocks, most: int) -> int:
    return math.ceil(math.sqrt(macroblocks.size / most))
