import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbclass._core.scale import Scaler


def box_weights(inputs, outputs):
    span = max(inputs / outputs, 1)
    left = np.clip((np.arange(outputs) + 0.5) * inputs / outputs - span / 2, 0, inputs - span)[:, None]
    pixels = np.arange(inputs)
    return np.clip(np.minimum(pixels + 1, left + span) - np.maximum(pixels, left), 0, None) / span


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 1400), st.integers(1, 400), st.sampled_from([(320, 176), (88, 160), (13, 41)]))
def test_scaling_is_area_averaging(width, height, target):
    plane = np.random.default_rng(0).integers(0, 256, (height, width + 3), np.uint8)[::-1, :width]
    expected = box_weights(height, target[1]) @ plane @ box_weights(width, target[0]).T
    scaler = Scaler(width, height, *target)
    error = scaler.scale([plane])[0] - expected
    assert np.array_equal(scaler.scale([plane, plane[::-1]]), scaler.scale([plane, plane[::-1]], plainly=True))
    assert np.abs(error).max() < 3 and abs(error.mean()) < 0.7


@pytest.mark.parametrize("level", [0, 77, 255])
def test_a_flat_plane_stays_flat(level):
    assert (Scaler(7680, 1000, 320, 176).scale([np.full((1000, 7680), level, np.uint8)]) == level).all()


@pytest.mark.parametrize("plane", [np.zeros((8, 9), np.uint8), np.zeros((8, 8)), np.zeros((8, 16), np.uint8)[:, ::2]])
def test_a_wrong_plane_is_refused(plane):
    with pytest.raises(ValueError, match="plane"):
        Scaler(8, 8, 4, 4).scale([plane])
