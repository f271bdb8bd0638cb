"""The parts of H.264's parameter sets and slice headers (clause 7.3) that say what a slice may refer to."""

from contextlib import suppress
from dataclasses import dataclass, field

from mbclass.media.nal import length_size_of, parameter_sets_of
from mbclass.model.frame import FrameType

_SLICE, _IDR_SLICE, _SEQUENCE, _PICTURE = 1, 5, 7, 8
_PROFILES_WITH_FORMATS = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 144, 244)
_SLICE_TYPES: tuple[FrameType, ...] = ("P", "B", "I", "P", "I")
_LONGEST_SLICE_HEADER = 1024  # bytes, with full weight tables
_MARKING_ARGUMENTS = (0, 1, 1, 2, 1, 0, 1)


class DamagedHeaderError(Exception):
    """A header ends early or holds a value that the standard forbids."""


class Bits:
    """The payload of a NAL unit."""

    def __init__(self, unit: bytes) -> None:
        self._bits = bin(int.from_bytes(b"\1" + unit[1:].replace(b"\0\0\3", b"\0\0")))[3:]
        self._at = 0

    def fixed(self, count: int) -> int:
        start, self._at = self._at, self._at + count
        if self._at > len(self._bits):
            raise DamagedHeaderError
        return int(self._bits[start : self._at], 2)

    def flag(self) -> bool:
        return bool(self.fixed(1))

    def unsigned(self, largest: int = 2**32) -> int:
        """An Exp-Golomb code."""
        zeros = self._bits.find("1", self._at) - self._at
        if zeros < 0:
            raise DamagedHeaderError
        value = self.fixed(2 * zeros + 1) - 1
        if value > largest:
            raise DamagedHeaderError
        return value

    def signed(self, largest: int = 2**31) -> int:
        code = self.unsigned(2 * largest)
        return (code + 1) // 2 if code % 2 else -code // 2


class SequenceSet:
    def __init__(self, bits: Bits) -> None:
        profile = bits.fixed(24) >> 16
        self.id = bits.unsigned(31)
        self.has_chroma, self.separate_planes = True, False
        if profile in _PROFILES_WITH_FORMATS:
            self._read_format(bits)
        self.frame_num_bits = bits.unsigned(12) + 4
        self.order_type = bits.unsigned(2)
        if self.order_type == 0:
            self.order_bits = bits.unsigned(12) + 4
        elif self.order_type == 1:
            self.order_has_no_deltas = bits.flag()
            self.non_reference_offset, self.bottom_field_offset = bits.signed(), bits.signed()
            self.order_cycle = [bits.signed() for _ in range(bits.unsigned(255))]
        self.most_references = max(bits.unsigned(16), 1)
        bits.flag(), bits.unsigned(), bits.unsigned()  # gaps allowed, width, height
        self.frames_only = bits.flag()
        self.adaptive_fields = not self.frames_only and bits.flag()

    def _read_format(self, bits: Bits) -> None:
        chroma_format = bits.unsigned(3)
        self.separate_planes = chroma_format == 3 and bits.flag()
        self.has_chroma = chroma_format > 0 and not self.separate_planes
        bits.unsigned(6), bits.unsigned(), bits.flag()  # luma depth, chroma depth, lossless
        for matrix in range((12 if chroma_format == 3 else 8) if bits.flag() else 0):
            scale = 8
            for _ in range((16 if matrix < 6 else 64) if bits.flag() else 0):
                if not (scale := (scale + bits.signed()) % 256):
                    break


class PictureSet:
    def __init__(self, bits: Bits) -> None:
        self.id, self.sequence_id = bits.unsigned(255), bits.unsigned(31)
        bits.flag()  # CABAC
        self.has_bottom_order = bits.flag()
        bits.unsigned(0)  # slice groups, which FFmpeg does not decode
        self.list_lengths = [bits.unsigned(31) + 1, bits.unsigned(31) + 1]
        self.weighted_p, self.weighted_b = bits.flag(), bits.fixed(2)
        bits.signed(), bits.signed(), bits.signed(), bits.fixed(2)  # quantisers, deblocking, constrained intra
        self.has_redundancy = bits.flag()


@dataclass(slots=True)
class ListSyntax:
    length: int
    changes: list[tuple[int, int]] = field(default_factory=list)
    """(modification_of_pic_nums_idc, its argument)."""
    weights: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Luma weight and offset, for the entries that have their own."""


class SliceHeader:
    def __init__(self, unit: bytes, sequences: dict[int, SequenceSet], pictures: dict[int, PictureSet]) -> None:
        bits = Bits(unit[:_LONGEST_SLICE_HEADER])
        self.idr, self.is_reference = unit[0] & 31 == _IDR_SLICE, unit[0] >> 5 > 0
        self.first_macroblock = bits.unsigned(2**20)
        self.type = _SLICE_TYPES[bits.unsigned(9) % 5]
        picture = pictures.get(bits.unsigned())
        if picture is None or picture.sequence_id not in sequences:
            raise DamagedHeaderError
        self.sequence = sequence = sequences[picture.sequence_id]
        if sequence.separate_planes:
            bits.fixed(2)
        self.frame_num = bits.fixed(sequence.frame_num_bits)
        self.interlaced = sequence.adaptive_fields or (not sequence.frames_only and bits.flag())
        if self.interlaced:
            return  # the caller refuses it
        if self.idr:
            bits.unsigned()
        self._read_order(bits, picture)
        if picture.has_redundancy:
            bits.unsigned()
        self._read_lists(bits, picture)
        self.log2_denominator = 0
        self.implicit_weights = self.type == "B" and picture.weighted_b == 2
        if (self.type == "P" and picture.weighted_p) or (self.type == "B" and picture.weighted_b == 1):
            self._read_weights(bits)
        self._read_marking(bits)

    def _read_order(self, bits: Bits, picture: PictureSet) -> None:
        sequence = self.sequence
        self.order = self.bottom_order = 0
        """The low bits of the picture order count, or under type 1 a correction to it."""
        if sequence.order_type == 2 or (sequence.order_type == 1 and sequence.order_has_no_deltas):
            return
        self.order = bits.signed() if sequence.order_type else bits.fixed(sequence.order_bits)
        if picture.has_bottom_order:
            self.bottom_order = bits.signed()

    def _read_lists(self, bits: Bits, picture: PictureSet) -> None:
        lengths = picture.list_lengths[: "IPB".index(self.type)]
        if self.type == "B":
            bits.flag()  # spatial direct
        if lengths and bits.flag():
            lengths = [bits.unsigned(31) + 1 for _ in lengths]
        self.lists = [ListSyntax(length) for length in lengths]
        for syntax in self.lists:
            if bits.flag():
                while (operation := bits.unsigned(3)) != 3:
                    syntax.changes.append((operation, bits.unsigned()))

    def _read_weights(self, bits: Bits) -> None:
        self.log2_denominator = bits.unsigned(7)
        if self.sequence.has_chroma:
            bits.unsigned()
        for syntax in self.lists:
            for index in range(syntax.length):
                if bits.flag():
                    syntax.weights[index] = bits.signed(128), bits.signed(128)
                if self.sequence.has_chroma and bits.flag():
                    bits.signed(), bits.signed(), bits.signed(), bits.signed()

    def _read_marking(self, bits: Bits) -> None:
        self.marking: list[tuple[int, ...]] = []
        """Memory management control operations, each with its arguments."""
        if self.idr:
            self.marking = [(6, 0)] if bits.fixed(2) & 1 else []
        elif self.is_reference and bits.flag():
            while operation := bits.unsigned(6):
                self.marking.append((operation, *(bits.unsigned() for _ in range(_MARKING_ARGUMENTS[operation]))))


class HeaderReader:
    """Keeps the parameter sets that slices name."""

    def __init__(self, extradata: bytes) -> None:
        self._sequences: dict[int, SequenceSet] = {}
        self._pictures: dict[int, PictureSet] = {}
        self.configure(extradata)

    def configure(self, extradata: bytes) -> None:
        self.length_size = length_size_of(extradata)
        for unit in parameter_sets_of(extradata):
            self.read(unit)

    def read(self, unit: bytes) -> SliceHeader | None:
        """None for any other kind of unit, and for damage, which the decoder reports."""
        kind = unit[0] & 31 if unit else 0
        with suppress(DamagedHeaderError):
            if kind in (_SLICE, _IDR_SLICE):
                return SliceHeader(unit, self._sequences, self._pictures)
            if kind == _SEQUENCE:
                sequence = SequenceSet(Bits(unit))
                self._sequences[sequence.id] = sequence
            elif kind == _PICTURE:
                picture = PictureSet(Bits(unit))
                self._pictures[picture.id] = picture
        return None
