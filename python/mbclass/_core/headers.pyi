from typing import Literal, TypeAlias

# id (negative if the stream lacks the picture), distance in picture order counts, long term, weight, offset
_Entry: TypeAlias = tuple[int, int, bool, int, int]
# first macroblock, intra, log2 of the weights' denominator, implicit weights, the two lists
_Slice: TypeAlias = tuple[int, bool, int, bool, list[list[_Entry]]]
# The fields of mbclass.bitstream.syntax.Headers
_Headers: TypeAlias = tuple[Literal["I", "P", "B"], int, bool, bool, int, list[int] | None, tuple[int, int], Slices]

class InterlacedError(Exception): ...

class SliceHeader:
    first_macroblock: int
    interlaced: bool

class Slices:
    def listed(self) -> list[_Slice]: ...

class Reader:
    def read(self, unit: bytes, /) -> SliceHeader | None: ...
    def push(self, units: list[bytes], id: int, /) -> _Headers | None: ...
    def parameter_sets(self) -> list[bytes]: ...
