import numpy as np
import pytest

import mbclass
from clips import records_of, run_encoder, view
from mbclass import Discontinuity
from mbclass.motion.paper import PaperDiscontinuities, paper_motion


@pytest.mark.parametrize("scale", [1, 4])
def test_equation_5_at_any_size(scale):
    unsmooth, smooth, uncorrelated = (50, 100, 180), (50, 99, 181), (49, 100, 181)
    script = [*[unsmooth] * 4, smooth, *[unsmooth] * 6, uncorrelated, unsmooth]
    detector = PaperDiscontinuities()
    found = [run for t, counts in enumerate(script) for run in detector.push(records_of(t, np.multiply(counts, scale)))]
    assert found + detector.flush() == [Discontinuity(9, 11), Discontinuity(12, 13)]


def test_stefans_discontinuities(footage):
    found = mbclass.analyze(footage / "classic" / "stefan_sif.mp4", preset="paper", threads=1).discontinuities
    expected = [(88, 90), (105, 108), (175, 181), (189, 194), (219, 223), (247, 248), (255, 260), (277, 280)]
    assert [(run.start, run.end) for run in found if run.start > 20] == expected


@pytest.mark.parametrize(("classes", "irregular"), [((201, 99, 100), {2, 3}), ((200, 100, 100), {2})])
def test_equations_6_to_8_equal_numpys_least_squares(classes, irregular):
    random = np.random.default_rng(0)
    frame = records_of(1, classes)
    records = frame.macroblocks
    random.shuffle(records.reshape(-1))
    records["mv"] = random.integers(-60, 60, records["mv"].shape)
    motion = paper_motion(frame)

    mask = np.isin(records["mb_class"], list(irregular))
    centres = np.argwhere(~mask)[:, ::-1] * 16 + 7.5
    ends = centres + records["mv"][~mask] / 4
    expected = np.linalg.lstsq(np.column_stack([centres, np.ones(len(centres))]), ends)[0]
    assert np.array_equal(motion.foreground, mask)
    assert motion.affine == pytest.approx(expected.T.ravel(), abs=1e-9)


@pytest.mark.parametrize("voters", [np.s_[:0], np.s_[3], np.s_[:, 4], (np.arange(9), np.arange(9)), ([0, 5], [1, 7])])
def test_too_few_or_collinear_vectors_give_unknown(voters):
    frame = records_of(1, (0, 400, 0))
    frame.macroblocks["mb_class"][voters] = 1
    assert paper_motion(frame).affine is None


def test_a_known_pan():
    pictures = [view(1, 20 + 3.25 * t, 100 - 1.5 * t, 320, 192) for t in range(8)]
    frames, _ = run_encoder(pictures, preset="paper", analysis=True)
    assert frames[0].motion.affine is None
    for frame in frames[1:]:
        centre = np.reshape(frame.motion.affine, (2, 3)) @ (160, 96, 1)
        assert centre == pytest.approx((163.25, 94.5), abs=0.35)
