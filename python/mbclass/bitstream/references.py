"""Follows a decoder's reference pictures (H.264 clause 8.2), to know what each slice's lists hold."""

from dataclasses import dataclass

from mbclass.bitstream.syntax import ListSyntax, SliceHeader
from mbclass.model.frame import Macroblocks
from mbclass.model.picture import Plane


@dataclass(slots=True, eq=False)
class Stored:
    """A picture that others may refer to. It refers to none itself, so it is freed with its last user."""

    frame_num: int = 0
    order: int = 0
    """The picture order count."""
    expected: bool = False
    """It went into the decoder, and has not come out yet."""
    position: int = 0
    """In display order, once it has `luma`."""
    luma: Plane | None = None
    records: Macroblocks | None = None


@dataclass(frozen=True, slots=True)
class Entry:
    picture: Stored
    order_distance: int
    long_term: bool
    weight: int
    offset: int


@dataclass(frozen=True, slots=True)
class Slice:
    header: SliceHeader
    lists: list[list[Entry]]


class ReferenceTracker:
    """Takes frames in coding order. A reference that the stream lacks is a `Stored` that never gets pixels."""

    def __init__(self) -> None:
        self._short: list[Stored] = []  # oldest first
        self._long: dict[int, Stored] = {}
        self._reference_num: int | None = None
        self._reference_order = 0
        self._frame_count = 0  # frame_num without its wrapping

    def push(self, headers: list[SliceHeader]) -> tuple[Stored, list[Slice]]:
        first = headers[0]
        if first.idr:
            self._reset()
        else:
            self._fill_gap(first)
        picture = Stored(first.frame_num, self._order_of(first), expected=True)
        slices = [Slice(header, self._lists(header, picture.order)) for header in headers]
        if first.is_reference:
            self._mark(first, picture)
        return picture, slices

    def _reset(self) -> None:
        self._short, self._long = [], {}
        self._reference_order = self._frame_count = 0

    def _fill_gap(self, header: SliceHeader) -> None:
        """Frames that were lost or left out still take their places."""
        wrap, room = 1 << header.sequence.frame_num_bits, header.sequence.most_references
        if self._reference_num is None or header.frame_num == self._reference_num:
            return
        for back in range(min((header.frame_num - self._reference_num - 1) % wrap, room), 0, -1):
            self._reference_num = (header.frame_num - back) % wrap
            self._short.append(Stored(self._reference_num, self._reference_order))
            self._slide(room)

    def _order_of(self, header: SliceHeader) -> int:
        sequence, bottom = header.sequence, header.bottom_order
        self._frame_count += (header.frame_num - self._frame_count) % (1 << sequence.frame_num_bits)
        if sequence.order_type == 0:
            wrap = 1 << sequence.order_bits
            step = (header.order - self._reference_order) % wrap
            top = self._reference_order + (step if step <= wrap // 2 else step - wrap)
        elif sequence.order_type == 1:
            cycle, references = sequence.order_cycle, max(self._frame_count - (not header.is_reference), 0)
            cycles, rest = divmod(references, len(cycle) or 1)
            top = cycles * sum(cycle) + sum(cycle[:rest]) + header.order
            top += 0 if header.is_reference else sequence.non_reference_offset
            bottom += sequence.bottom_field_offset
        else:
            top = 2 * self._frame_count - (not header.is_reference)
        if header.is_reference:
            self._reference_order = top
        return top + min(bottom, 0)

    def _lists(self, header: SliceHeader, order: int) -> list[list[Entry]]:
        long = [self._long[index] for index in sorted(self._long)]
        if header.type == "B":
            earlier = sorted((one for one in self._short if one.order <= order), key=lambda one: -one.order)
            later = sorted((one for one in self._short if one.order > order), key=lambda one: one.order)
            initial = [earlier + later + long, later + earlier + long]
            if initial[0] == initial[1]:
                initial[1][:2] = initial[1][1::-1]
        else:
            initial = [self._short[::-1] + long]
        plain = (1 << header.log2_denominator, 0)
        return [
            [
                Entry(one, order - one.order, one in long, *syntax.weights.get(index, plain))
                for index, one in enumerate(self._modified(pictures, syntax, header))
            ]
            for pictures, syntax in zip(initial, header.lists, strict=False)
        ]

    def _modified(self, pictures: list[Stored], syntax: ListSyntax, header: SliceHeader) -> list[Stored]:
        chosen: list[Stored] = []
        number = header.frame_num
        for operation, argument in syntax.changes:
            if operation == 2:
                chosen.append(self._long.get(argument) or Stored())
            else:
                number += argument + 1 if operation else -argument - 1
                chosen.append(self._numbered(number, header) or Stored())
        return (chosen + [one for one in pictures if one not in chosen])[: syntax.length]

    def _numbered(self, number: int, header: SliceHeader) -> Stored | None:
        number %= 1 << header.sequence.frame_num_bits
        return next((one for one in reversed(self._short) if one.frame_num == number), None)

    def _mark(self, header: SliceHeader, picture: Stored) -> None:
        for operation, *arguments in header.marking:
            if operation in (1, 3) and (named := self._numbered(header.frame_num - arguments[0] - 1, header)):
                self._short.remove(named)
                if operation == 3:
                    self._long[arguments[1] % 16] = named
            elif operation == 2:
                self._long.pop(arguments[0], None)
            elif operation == 4:
                self._long = {index: one for index, one in self._long.items() if index < arguments[0]}
            elif operation == 5:
                self._reset()
                picture.frame_num = picture.order = 0
            elif operation == 6:
                self._long[arguments[0] % 16] = picture
        if picture not in self._long.values():
            self._short.append(picture)
        self._reference_num = picture.frame_num
        self._slide(header.sequence.most_references)

    def _slide(self, room: int) -> None:
        del self._short[: max(len(self._short) + len(self._long) - room, 0)]
