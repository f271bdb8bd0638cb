"""The native loops, against plain statements of what they compute."""

from itertools import pairwise, product

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from mbclass._core.motion import cheapest_states, patch_sums, running_median


@pytest.mark.parametrize("levels", [range(256), (0, 255), (255,)], ids=["any", "extremes", "white"])
def test_the_fastest_patch_sums_are_the_plain_ones(levels):
    random = np.random.default_rng(0)
    for phase in product(range(16), repeat=2):
        picture, other = random.choice(levels, (2, 18, 18)).astype(np.uint8)
        sums = patch_sums(picture, other, phase, plain=True)
        assert sums[0] == picture[1:17, 1:17].sum()
        assert patch_sums(picture, other, phase, plain=False) == sums


@pytest.mark.parametrize(("rows", "taps", "stride"), [(1, 3, 1), (4, 15, 1), (50, 4, 1), (50, 5, 3), (2, 2, 5)])
def test_the_running_median_mirrors_the_ends(rows, taps, stride):
    values = np.random.default_rng(0).integers(-4, 5, (rows, 3)) / 3
    padded = np.pad(values, [(taps * stride,) * 2, (0, 0)], mode="symmetric")
    expected = np.median(sliding_window_view(padded, 2 * taps * stride + 1, axis=0)[..., ::stride], axis=-1)
    assert np.array_equal(running_median(values, taps, stride), expected)
    assert np.array_equal(running_median(values[:, 1], taps, stride), expected[:, 1])


@pytest.mark.parametrize("before", [None, 0, 2])
def test_no_sequence_of_states_is_cheaper(before):
    costs = 2 * np.random.default_rng(1).random((6, 3))

    def total(states):
        switches = sum(old not in (None, new) for old, new in pairwise([before, *states]))
        return costs[range(6), states].sum() + switches

    assert cheapest_states(costs, before) == list(min(product(range(3), repeat=6), key=total))


def test_arguments_are_checked():
    picture = np.zeros((18, 18), np.uint8)
    with pytest.raises(ValueError, match="too small"):
        patch_sums(picture[1:], picture[1:], (0, 0), plain=False)
    with pytest.raises(ValueError, match="window"):
        running_median(np.zeros(3), 1, 0)
    with pytest.raises(ValueError, match="no such state"):
        cheapest_states(np.zeros((3, 2)), 2)
