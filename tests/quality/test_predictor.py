"""What the predictor reads from the pictures, and its accuracy on held-out shots."""

import numpy as np
import pytest
from scipy.fft import dctn

import mbclass
from clips import luma, view
from mbclass._core.quality import block_spectra
from mbclass.quality.predictor import SHIPPED, Curve, Predictor
from mbclass.quality.vmaf import vmaf


def test_the_spectrum_is_that_of_the_dct():
    picture = np.random.default_rng(0).integers(0, 256, (40, 48), np.uint8)
    ((energy, magnitude), (residual, _)), *_ = block_spectra(picture, picture, np.array([[16, 8, 0, 0]], np.int16))
    blocks = picture[8:24, 16:32].reshape(2, 8, 2, 8).swapaxes(1, 2).astype(float)
    coefficients = dctn(blocks - blocks.mean(), axes=(2, 3), norm="ortho")
    bands = np.array([3, 2, 1, 1, 0, 0, 0, 0])[np.maximum.outer(range(8), range(8))]
    for found, values in ((energy, coefficients**2), (magnitude, abs(coefficients))):
        assert found == pytest.approx([values[..., bands == band].sum() / 256 for band in range(4)], rel=1e-4)
    assert not residual.any()


def test_a_pan_leaves_little_residual_from_a_rough_guess():
    now, before = luma(view(1, 51.4, 83)), luma(view(1, 40, 90))
    blocks = np.array([[x, y, 10, -6] for x in range(16, 160, 16) for y in range(16, 112, 16)], np.int16)
    picture, residual = block_spectra(now, before, blocks)[:, :, 0].sum((0, 2))
    assert residual < 0.02 * picture


@pytest.mark.parametrize("block", [(-1, 0), (33, 0), (0, 25)])
def test_a_block_outside_the_picture_is_refused(block):
    picture = np.zeros((40, 48), np.uint8)
    with pytest.raises(ValueError, match="outside the picture"):
        block_spectra(picture, picture, np.array([[*block, 0, 0]], np.int16))
    assert block_spectra(picture, picture, np.array([[32, 24, 30_000, -30_000]], np.int16)).shape == (1, 2, 2, 4)


def test_a_curve_goes_through_what_was_measured():
    curve = Curve(ceiling=101, level=2, slope=0.13)
    assert curve.score_at(curve.crf_for(90)) == pytest.approx(90)
    moved = curve.through([(24, 95), (30, 88)])
    assert [moved.crf_for(95), moved.crf_for(88)] == pytest.approx([24, 30])


def test_a_predictor_of_another_version_is_refused(tmp_path):
    Predictor.load().save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == SHIPPED.read_text()
    (tmp_path / "again.json").write_text(SHIPPED.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(mbclass.InputError, match="version 1"):
        Predictor.load(tmp_path / "again.json")


def test_threads_do_not_change_the_scores():
    pairs = [(picture // 4 * 4, picture) for picture in (luma(view(1, 3 * t, 90)) for t in range(4))]
    assert vmaf(pairs, threads=3) == vmaf(pairs)


def test_one_pass_holds_its_floor_on_held_out_shots(footage, tmp_path):
    errors = []
    for name in ("genres/game_cyber.mp4", "genres/short_chop.mp4", "genres/mograph_brand.mp4"):
        settings = {"preset": "veryfast", "threads": 1, "target_vmaf": 93, "retries": 0, "measure": ["vmaf"]}
        options = mbclass.InputOptions(end=5, no_audio=True)
        labels = mbclass.encode(footage / name, tmp_path / "out.mp4", input_options=options, **settings)
        errors += [abs(shot.vmaf - 93) for shot in labels.quality if shot.end - shot.start >= 12]
    assert len(errors) >= 10 and np.mean(errors) < 1.3
