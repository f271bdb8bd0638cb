"""Tells from a packet's headers whether it can be left undecoded."""

from collections.abc import Callable
from enum import Enum, auto

from mbclass.bitstream.syntax import HeaderReader
from mbclass.media.nal import START_CODE, units_of

_SLICE_HEADER_BYTES = 48  # a longer header reads as damaged, and its picture is decoded
_LONGEST_EMPTY_VOP = 12  # bytes; such a picture may be marked as not coded, and then gives no frame


class Role(Enum):
    NEEDED = auto()
    DISPOSABLE = auto()
    """It is one whole frame, and nothing refers to it."""
    DOUBTFUL = auto()
    """It is damaged, or unusual enough that the frames around it might not all come out."""


class _H264:
    _SLICE, _IDR_SLICE = 1, 5
    _PARAMETER_SETS = (7, 8)
    _ASIDES = (6, 9, 12)  # SEI, delimiter, filler

    def __init__(self, extradata: bytes) -> None:
        self._headers = HeaderReader(extradata)

    def __call__(self, packet: bytes) -> Role:
        slices, needed = [], False
        for unit in units_of(packet, self._headers.length_size, strict=True):
            kind = unit[0] & 0x9F  # with the bit that must be 0
            if kind in (self._SLICE, self._IDR_SLICE):
                slices.append(unit)
                needed |= unit[0] != self._SLICE
            elif kind in self._PARAMETER_SETS:
                self._headers.read(unit)
                needed = True
            elif kind not in self._ASIDES:
                return Role.DOUBTFUL
        if needed or not slices:
            return Role.NEEDED if slices else Role.DOUBTFUL
        header = self._headers.read(slices[0][:_SLICE_HEADER_BYTES])
        # Each field of an interlaced frame may have a packet of its own.
        return Role.DOUBTFUL if header is None or header.interlaced or header.first_macroblock else Role.DISPOSABLE


class _Hevc:
    _UNREFERENCED = (0, 2, 4)  # not the leading pictures, which a decoder may drop
    _LAST_PICTURE_KIND, _SEQUENCE = 21, 33
    _PARAMETER_SETS = (32, 33, 34)
    _ASIDES = (35, 38, 39, 40, 62)  # delimiter, filler, SEI, Dolby Vision

    def __init__(self, extradata: bytes) -> None:
        has_lengths = len(extradata) > 22 and extradata[0] == 1
        self._length_size = (extradata[21] & 3) + 1 if has_lengths else 0
        self._layers = extradata[21] >> 3 & 7 if has_lengths else 0
        if not has_lengths:
            self(extradata)

    def __call__(self, packet: bytes) -> Role:
        pictures, needed = 0, False
        for unit in units_of(packet, self._length_size, strict=True):
            kind = unit[0] >> 1
            if kind in self._ASIDES:
                continue
            if len(unit) < 3 or not (kind <= self._LAST_PICTURE_KIND or kind in self._PARAMETER_SETS):
                return Role.DOUBTFUL
            if kind == self._SEQUENCE:
                self._layers = (unit[2] >> 1 & 7) + 1
            pictures += kind <= self._LAST_PICTURE_KIND and unit[2] >> 7  # the flag of a picture's first slice
            # A higher temporal layer may refer to a picture that its own does not.
            needed |= kind not in self._UNREFERENCED or unit[1] != self._layers
        return Role.DOUBTFUL if pictures != 1 else Role.NEEDED if needed else Role.DISPOSABLE


def _mpeg2(packet: bytes) -> Role:
    picture, first_slice = packet.find(START_CODE + b"\0"), packet.find(START_CODE + b"\1")
    if not 0 <= picture < first_slice - 5:
        return Role.DOUBTFUL
    return Role.DISPOSABLE if picture == 0 and packet[5] >> 3 & 7 == 3 else Role.NEEDED


def _mpeg4(packet: bytes) -> Role:
    before, *pictures = packet.split(START_CODE + b"\xb6")
    if len(pictures) != 1:  # DivX packs two into one packet
        return Role.DOUBTFUL
    is_b_frame = len(pictures[0]) > _LONGEST_EMPTY_VOP and pictures[0][0] >> 6 == 2
    return Role.DISPOSABLE if is_b_frame and not before else Role.NEEDED


ROLE_READERS: dict[str, Callable[[bytes], Callable[[bytes], Role]]] = {
    "h264": _H264,
    "hevc": _Hevc,
    "mpeg1video": lambda extradata: _mpeg2,
    "mpeg2video": lambda extradata: _mpeg2,
    "mpeg4": lambda extradata: _mpeg4,
}
"""By codec: from a stream's extradata, a function that must be shown each of its packets."""
