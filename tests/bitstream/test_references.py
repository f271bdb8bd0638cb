"""Parts of the standard that x264 never uses, against lists worked out from clause 8.2."""

import re

import numpy as np

from mbclass._core.headers import InterlacedError, Reader


def code(*values):
    """Exp-Golomb codes, as text."""
    return "".join(f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1) for value in values)


def signed(*values):
    return code(*(2 * value - 1 if value > 0 else -2 * value for value in values))


def unit(head, bits):
    bits += "1" + "0" * (-(len(bits) + 1) % 8)
    return bytes([head]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", int(bits, 2).to_bytes(len(bits) // 8))


class Stream:
    """Three references, lists of three, and four bits of frame_num. `order` is the SPS from pic_order_cnt_type on."""

    def __init__(self, order=None):
        sequence = unit(0x67, f"{77:08b}{30:016b}" + code(0, 0) + (order or code(2)) + code(3) + "0" + code(0, 0) + "1")
        self.units = [sequence, unit(0x68, code(0, 0) + "00" + code(0, 2, 2) + "000" + signed(0, 0, 0) + "000")]
        self.reader, self.orders = Reader(), []
        assert self.reader.push(self.units, 0) is None
        self.push(0, "I")

    def push(self, frame_num, kind="P", changes=(), marking=(), reference=True):
        """The lists, as coding indices; None for a picture that never came."""
        bits = code(0, "PBI".index(kind), 0) + f"{frame_num:04b}"
        if kind == "I":
            bits += code(0) + "00"
        else:
            change = "1" + code(*sum(changes, ()), 3) if changes else "0"
            bits += "0" + change if kind == "P" else "10" + 2 * change
            bits += "" if not reference else "1" + code(*sum(marking, ()), 0) if marking else "0"
        self.units.append(unit(0x65 if kind == "I" else 0x41 if reference else 0x01, bits))
        found_kind, order, *_, slices = self.reader.push(self.units[-1:], len(self.orders))
        assert found_kind == kind
        self.orders.append(order)
        ((*_, lists),) = slices.listed()
        return [[None if entry[0] < 0 else entry[0] for entry in entries] for entries in lists if entries]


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


def cycle(*steps):
    return code(1) + "1" + signed(-2, 0) + code(len(steps)) + signed(*steps)


def test_order_counts_from_a_cycle_sort_the_lists_of_a_b_frame():
    stream = Stream(cycle(4, 6))
    stream.push(1), stream.push(2), stream.push(3)
    assert stream.push(4, "B", reference=False) == [[2, 1, 3], [3, 2, 1]]
    assert stream.orders == [0, 4, 10, 14, 12]


def test_exp_golomb_codes_skip_emulation_prevention():
    stream = Stream(cycle(2**24))
    stream.push(1)
    assert b"\0\0\3" in stream.units[0]
    assert stream.orders == [0, 2**24]


def test_damaged_headers_name_only_pictures_that_came_before():
    stream, random, listed = Stream(cycle(2**30, -7)), np.random.default_rng(0), 0
    stream.push(1, marking=[(3, 0, 2)]), stream.push(2, "B", changes=[(2, 2), (0, 1)], marking=[(4, 1), (6, 0)])
    for number in range(3, 5000):
        damaged = bytearray(stream.units[random.integers(len(stream.units))] + random.bytes(8))
        damaged[random.integers(1, 8)] ^= 1 << int(random.integers(8))
        try:
            found = stream.reader.push([*stream.units[: 2 * (number % 5 == 0)], bytes(damaged)], number)
        except InterlacedError:
            continue
        for *_, lists in found[-1].listed() if found else ():
            assert all(len(entries) <= 32 and all(entry[0] < number for entry in entries) for entries in lists)
            listed += len(lists[0])
    assert listed > 1000
