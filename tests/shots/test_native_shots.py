import numpy as np
import pytest

from mbclass._core import MACROBLOCK_DTYPE
from mbclass._core.shots import Features, Network
from mbclass.errors import InputError
from mbclass.shots.joining import LAGS
from mbclass.shots.learned import kept_edges
from mbclass.shots.weights import SHIPPED, Weights


def whole_clip_logits(weights, depth, features):
    def apply(layer, inputs):
        return inputs @ layer[0].astype(float) + layer[1]

    layers = iter(weights.trunk)
    hidden = np.maximum(apply(next(layers), features), 0)
    state = apply(next(layers), hidden)
    for dilation in weights.dilations[:depth]:
        padded = np.pad(state, ((dilation, dilation), (0, 0)))
        hidden = np.maximum(apply(next(layers), np.hstack([padded[: -2 * dilation], state, padded[2 * dilation :]])), 0)
        state = state + apply(next(layers), hidden)
    return apply(weights.heads[depth], state)


@pytest.mark.parametrize("frames", [1, 7, 120])
def test_the_stream_equals_convolving_the_whole_clip(frames):
    weights = Weights.load()
    features = np.random.default_rng(0).standard_normal((frames, len(weights.trunk[0][0])), np.float32)
    for depth in weights.heads:
        network = weights.network(sum(weights.dilations[:depth]))
        early = network.push(features[:5]) + network.push(features[5:])
        assert len(early) == max(frames - network.lookahead, 0)
        expected = whole_clip_logits(weights, depth, features)
        np.testing.assert_allclose(early + network.flush(), expected, atol=1e-4 * np.abs(expected).max())


def random_frames(count):
    """Noise, flat extremes and bars, with records of arbitrary bytes."""
    rng = np.random.default_rng(1)
    for index in range(count):
        planes = [rng.integers(0, 256, shape, np.uint8) for shape in ((176, 320), (88, 160), (88, 160))]
        if index % 5 < 2:
            planes = [np.full_like(plane, 255 * (index % 5)) for plane in planes]
        planes[0][:20] = planes[0][-20:] = 16
        yield planes, np.frombuffer(rng.bytes(220 * MACROBLOCK_DTYPE.itemsize), MACROBLOCK_DTYPE).reshape(11, 20).copy()


@pytest.mark.parametrize("turn", [np.asarray, np.transpose], ids=["landscape", "portrait"])
def test_features_are_finite_and_the_same_without_the_vector_code(turn):
    vectorised, plain = Features(), Features(plainly=True)
    for planes, records in random_frames(70):
        frame = tuple(turn(array).copy() for array in (*planes, records))
        (values, blank), (plain_values, plain_blank) = vectorised.push([frame]), plain.push([frame])
        assert np.isfinite(values).all()
        assert (values.tolist(), blank) == (plain_values.tolist(), plain_blank)


def test_the_decoder_reads_the_share_of_kept_edges_at_its_lags():
    *_, (old, records), (new, _) = random_frames(4)
    features = Features()
    features.push([(*old, records)])
    for age, kept in enumerate(kept_edges(features.push([(*new, records)] * 70)[0])):
        # At lag 48 the search at lag 32 stands in.
        assert [share > 0.4 for share in kept] == [(32 if lag == 48 else lag) <= age for lag in LAGS]


def test_wrong_shapes_are_refused():
    (y, u, v), records = next(random_frames(1))
    for arguments in ((y[:160], u, v, records), (y, y, v, records), (y, u, v, records.T.copy())):
        with pytest.raises(ValueError, match="320x176"):
            Features().push([arguments])
    weights = Weights.load()
    with pytest.raises(ValueError, match="do not fit"):
        Network(weights.trunk, weights.dilations)
    with pytest.raises(ValueError, match="number of features"):
        weights.network(100).push(np.zeros((1, 3), np.float32))


def test_the_weights_file(tmp_path):
    assert SHIPPED.stat().st_size < 1_000_000
    path = tmp_path / "weights.npz"
    Weights.load().save(path)
    with np.load(SHIPPED) as arrays, np.load(path) as saved:  # the zip headers differ between releases of Python
        assert saved.files == arrays.files
        assert all(
            np.array_equal(saved[name], array) and saved[name].dtype == array.dtype for name, array in arrays.items()
        )
    with np.load(SHIPPED) as arrays:
        np.savez(path, **{**arrays, "version": 99})
    with pytest.raises(InputError, match="version 3"):
        Weights.load(path)
    path.write_bytes(b"damaged")
    with pytest.raises(InputError, match="cannot load"):
        Weights.load(path)
