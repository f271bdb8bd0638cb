from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Bytes: TypeAlias = NDArray[np.uint8]
_Records: TypeAlias = NDArray[np.void]
# luma, distance in frames, distance in picture order counts, long term, weight, offset
_Reference: TypeAlias = tuple[_Bytes | None, int, int, bool, int, int]
# first macroblock, log2 of the weights' denominator, implicit weights, the two lists
_Slice: TypeAlias = tuple[int, int, bool, Sequence[Sequence[_Reference]]]

def copy_tables(
    rows: int, columns: int, luma: object, line_size: int, blocks: object, first_delta: int, block_size: int, qp: int, /
) -> tuple[_Bytes, _Bytes]: ...
def outline(qps: _Bytes, vectors: _Bytes, bidirectional: bool, distances: Sequence[int], /) -> _Records: ...
def rebuild(
    luma: _Bytes, qps: _Bytes, vectors: _Bytes, slices: Sequence[_Slice], bidirectional: bool, keep_residual: bool, /
) -> tuple[_Records, NDArray[np.int16] | None]: ...
def classified(macroblocks: _Records, first_reference: _Records | None, th1: int, th2: int, /) -> _Records: ...
def continuity(picture: _Bytes, previous: _Bytes, guides: Sequence[_Records], /) -> tuple[float, float]: ...
def fit_links(macroblocks: _Records, luma: _Bytes, /) -> list[tuple[int, list[float], float]]: ...
