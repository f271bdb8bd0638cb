"""Parts of the standard that x264 never uses, against lists worked out from clause 8.2."""

from types import SimpleNamespace

from mbclass.bitstream.references import ReferenceTracker
from mbclass.bitstream.syntax import Bits, ListSyntax


class Stream:
    def __init__(self, **sequence):
        self.sequence = SimpleNamespace(**{"frame_num_bits": 4, "most_references": 3, "order_type": 2} | sequence)
        self.tracker, self.pictures = ReferenceTracker(), []
        self.push(0, "I")

    def push(self, frame_num, kind="P", changes=(), marking=(), reference=True):
        """The lists, as coding indices; None for a picture that never came."""
        header = SimpleNamespace(sequence=self.sequence, type=kind, idr=kind == "I", frame_num=frame_num)
        header.is_reference, header.marking, header.implicit_weights = reference, marking, False
        header.order = header.bottom_order = header.log2_denominator = 0
        header.lists = [ListSyntax(3, list(changes)) for _ in range("IPB".index(kind))]
        picture, (part,) = self.tracker.push([header])
        self.pictures.append(picture)
        number = {one: index for index, one in enumerate(self.pictures)}
        return [[number.get(entry.picture) for entry in entries] for entries in part.lists]


def test_exp_golomb_codes_skip_emulation_prevention():
    bits = Bits(b"\x65\x00\x00\x03" + bytes([0b00100001, 0b01011100]))
    assert (bits.fixed(16), bits.unsigned(), bits.signed(), bits.signed(), bits.unsigned()) == (0, 3, -2, -1, 0)


def test_a_long_term_reference_outlives_the_window_and_the_wrap_of_frame_num():
    stream = Stream()
    stream.push(1, marking=[(3, 0, 2)])
    for number in range(2, 17):
        stream.push(number % 16)
    assert stream.push(1, reference=False) == [[16, 15, 0]]
    assert stream.push(1, changes=[(2, 2), (0, 1)], marking=[(2, 2)]) == [[0, 15, 16]]
    assert stream.push(2) == [[18, 16, 15]]


def test_a_reset_renumbers_the_picture_that_makes_it():
    stream = Stream()
    stream.push(1), stream.push(2, marking=[(5,)])
    assert stream.push(1) == [[2]]


def test_a_gap_takes_places_in_the_list():
    stream = Stream()
    stream.push(1)
    assert stream.push(4) == [[None, None, 1]]


def test_order_counts_from_a_cycle_sort_the_lists_of_a_b_frame():
    stream = Stream(order_type=1, order_cycle=[4, 6], non_reference_offset=-2, bottom_field_offset=0)
    stream.push(1), stream.push(2), stream.push(3)
    assert stream.push(4, "B", reference=False) == [[2, 1, 3], [3, 2, 1]]
    assert [picture.order for picture in stream.pictures] == [0, 4, 10, 14, 12]
