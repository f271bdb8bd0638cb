import pickle
from importlib.util import find_spec

import numpy as np
import pytest

from mbclass.shots.weights import Weights
from skips import absence_of
from training.shots.sequences import LENGTH
from training.shots.train import SEQUENCES


@pytest.fixture
def train(draw, start, tmp_path):
    """Draws one sequence of each genre that it is given."""
    draw("classic/akiyo_cif.mp4", "genres/short_flowers.mp4", frames=120)

    def run(genres, *arguments):
        smaller = {"training.shots.train.SEQUENCES": {genre: int(genre in genres) for genre in SEQUENCES}}
        places = ("--cache", tmp_path / "cache", "--output", tmp_path / "weights.npz")
        start("training.shots.train", "--jobs", 1, *places, *arguments, smaller=smaller)

    return run


def test_every_genre_is_drawn_and_measured(train, tmp_path):
    (tmp_path / "torch.py").write_text("raise SystemExit")  # ends the command where the fit would begin
    train(SEQUENCES)
    examples = {genre: pickle.loads((tmp_path / "cache" / genre / "0-0.pickle").read_bytes()) for genre in SEQUENCES}
    inputs = len(Weights.load().trunk[0][0])
    for example in (example for versions in examples.values() for example in versions):
        assert example.features.shape == (LENGTH, inputs) and np.isfinite(example.features).all()
        assert all(0 <= one.start <= one.end <= LENGTH for one in example.transitions)
    assert all(example.transitions for example in examples["programmes"])


@pytest.mark.skipif(not find_spec("torch"), reason=absence_of("torch"))
def test_the_fit_writes_weights_like_the_shipped_ones(train, tmp_path):
    train(["shots"], "--steps", 2)
    fitted, shipped = Weights.load(tmp_path / "weights.npz"), Weights.load()
    assert [matrix.shape for matrix, _ in fitted.trunk] == [matrix.shape for matrix, _ in shipped.trunk]
    assert all(np.isfinite(matrix).all() and matrix.any() for matrix, _ in fitted.trunk)
