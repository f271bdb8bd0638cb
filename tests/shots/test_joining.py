from itertools import pairwise
from math import log

from hypothesis import given
from hypothesis import strategies as st

from mbclass.shots.joining import LAGS, Decoder

# One letter a frame: its probabilities of steady, cut and mixed. A capital or "_" is a blank frame.
FRAMES = {".": (0.98, 0.01, 0.01), "c": (0.02, 0.97, 0.01), "m": (0.02, 0.01, 0.97), "d": (0.49, 0.01, 0.5)}
RATE, LOOKAHEAD = 10, 4


def decode(text, kept=0.1):
    decoder, found = Decoder(RATE, 0.5), []
    delay = max(LOOKAHEAD, decoder.long_blank) + decoder.gap
    logits = [[*map(log, FRAMES[letter]), 1, 0, 0] for letter in text.lower().replace("_", ".")]
    for index, letter in enumerate(text):
        settled = decoder.settled
        opinion = logits[index - LOOKAHEAD] if index >= LOOKAHEAD else None
        for one in decoder.push(letter in "_CMD", [kept] * len(LAGS), opinion):
            assert settled <= one.start and index <= one.end + delay
            found.append(one)
    late = decoder.flush(logits[-LOOKAHEAD:])
    assert all(one.end + delay >= len(text) for one in late)
    assert decoder.settled == len(text)
    return [(one.kind, one.start, one.end) for one in found + late]


def test_cuts_two_frames_apart_stay_apart():
    assert decode("..c.c..") == [("cut", 2, 2), ("cut", 4, 4)]


def test_a_blended_frame_is_one_transition():
    assert decode("..cc..") == [("dissolve", 2, 3)]


def test_a_range_survives_a_dip_and_takes_in_its_doubtful_ends():
    assert decode("..dmm..mmd......") == [("dissolve", 2, 10)]


def test_doubt_alone_is_nothing_and_does_not_smear_a_cut():
    assert decode("..ddd......ddcdd......") == [("cut", 13, 13)]


def test_a_short_blank_joins_its_ends_into_one_fade():
    assert decode("..mm________mm..") == [("fade", 2, 14)]
    assert decode("..C_______c..") == [("fade", 2, 10)]


def test_a_long_blank_has_two_ends_whatever_the_network_thinks():
    assert decode("..C_________c..") == decode("..MMMMMMMMMM...") == [("cut", 2, 2), ("cut", 12, 12)]


def test_a_dissolve_must_replace_the_picture_but_a_fade_need_not():
    assert decode("..mmmm......mm__mm......c..", kept=0.8) == [("fade", 12, 18), ("cut", 24, 24)]


def test_a_blank_alone_is_no_transition():
    assert decode("...__...") == []


def test_the_ends_of_the_video():
    assert decode("c...c") == [("cut", 4, 4)]
    assert decode("...mmm") == [("dissolve", 3, 5)]


@given(st.lists(st.tuples(st.sampled_from("._cCmMdD"), st.integers(1, 14)), min_size=1, max_size=12))
def test_any_opinions_give_ordered_and_timely_transitions(runs):
    text = "".join(letter * count for letter, count in runs)
    found = decode(text)
    assert all(0 <= start <= end < len(text) and (kind == "cut") == (start == end) for kind, start, end in found)
    assert all(before[2] < after[1] for before, after in pairwise(found))
