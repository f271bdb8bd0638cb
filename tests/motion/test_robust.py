"""The estimator, on generated pictures filmed along known camera paths."""

from fractions import Fraction

import numpy as np
import pytest

from benchmarks.motion.filming import Prop, film, warp_bilinear
from benchmarks.motion.scripts import corner_error, motion_of
from mbclass._core import MACROBLOCK_DTYPE
from mbclass._core.motion import Estimator
from mbclass.errors import UsageError
from mbclass.model.picture import Picture, VideoInfo
from mbclass.motion.robust import RobustEstimator
from mbclass.records.scout import Scout
from mbclass.settings import Analysis

SIZE = (640, 360)
VELOCITY = (3.3, -1.4, 0.3, 0.15)


def estimate(frames, model="affine", pixel_aspect=1):
    """The motion of every frame but the first."""
    frames = list(frames)
    height, width = frames[0].shape
    info = VideoInfo(width, height, Fraction(30), Fraction(1, 30), pixel_aspect=Fraction(pixel_aspect))
    scout, estimator = Scout(info), RobustEstimator(info, model)
    grey = np.full(((height + 1) // 2, (width + 1) // 2), 128, np.uint8)
    first, *rest = (estimator.push(scout.push(Picture(luma, grey, grey, pts))) for pts, luma in enumerate(frames))
    assert first.affine is None
    return rest


def worst_error(motions, velocity=VELOCITY, size=SIZE):
    return max(corner_error(motion.affine, motion_of(velocity, *size), *size) for motion in motions)


@pytest.fixture(scope="module")
def scene(landscape):
    return landscape(0)


@pytest.fixture(scope="module")
def clip(scene):
    return np.array(list(film(scene, [VELOCITY] * 6, SIZE)))


@pytest.mark.parametrize("size", [(1280, 720), (360, 640), (353, 289), (900, 200), (128, 96)])
def test_known_motion_is_recovered_at_any_shape(scene, size):
    motions = estimate(film(scene, [VELOCITY] * 4, size))
    assert worst_error(motions, size=size) < 0.1
    assert all(motion.confidence > 0.6 and motion.foreground.mean() < 0.1 for motion in motions)


def test_a_picture_that_slides_right_maps_to_the_left(scene):
    (motion,) = estimate([scene[:360, 5:605], scene[2:362, :600]])
    assert motion.affine == pytest.approx((1, 0, -5, 0, 1, 2), abs=0.01)


def test_a_large_soft_picture(landscape):
    soft = warp_bilinear(landscape(0), np.diag([1 / 6, 1 / 6, 1]), 3900, 2200)
    motions = estimate([soft[:2160, :3840], soft[11:2171, 37:3877]])
    assert worst_error(motions, (37, 11, 0, 0), (3840, 2160)) < 0.1


@pytest.mark.parametrize("velocity", [(0, 0, 0, 0), VELOCITY])
def test_an_object_with_more_texture_than_the_background_is_masked(scene, landscape, velocity):
    prop = Prop(landscape(1, roughness=0.6), share=0.3)
    motions = estimate(film(scene // 3 + 60, [velocity] * 8, SIZE, prop))
    assert worst_error(motions, velocity) < 0.1
    left, top, across, down = prop.box(7, *SIZE)
    covered = np.zeros(SIZE[::-1])
    covered[top : top + down, left : left + across] = 1
    covered = covered[:352].reshape(11, 32, 20, 32).mean(axis=(1, 3))
    assert motions[-1].foreground[covered == 1].mean() > 0.9
    assert motions[-1].foreground[covered == 0].mean() < 0.1


def test_an_object_that_creeps_does_not_shear_the_fit(scene, landscape):
    frames, band = np.array(list(film(scene, [(0.5, 0, 0, 0)] * 4, SIZE))), landscape(1)[:90]
    frames[:, -90:] = band
    assert worst_error(estimate(frames), (0.5, 0, 0, 0)) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_the_ground_shearing_past_is_background(landscape, seed):
    scene = landscape(seed)
    shear = np.array([[1, 0.04, -3], [0, 1, 0], [0, 0, 1]])
    (motion,) = estimate([scene[:360], warp_bilinear(scene, shear, *SIZE)])
    assert corner_error(motion.affine, shear, *SIZE) < 0.15
    assert motion.foreground.mean() < 0.1


def with_overlays(frames, landscape):
    frames = np.array(frames)
    frames[:, :50] = frames[:, -50:] = frames[:, :, :70] = frames[:, :, -70:] = 16
    graphic = np.where(landscape(2, roughness=0.6) > 125, 235, 16)
    frames[:, 60:100, 480:560] = graphic[:40, :80]
    frames[:, 270:300, 120:520] = graphic[100:130, :400]
    return frames


def test_bars_logos_and_captions_do_not_vote(clip, landscape):
    motions = estimate(with_overlays(clip // 2, landscape))
    assert worst_error(motions) < 0.15
    assert not motions[-1].foreground[0].any()


def behind_titles(frames, landscape):
    """Lines of bold lettering over about half of the blocks."""
    frames, letters = np.array(frames), landscape(2, roughness=0.3)[: SIZE[1], : SIZE[0]] > 135
    letters[np.arange(SIZE[1]) % 90 < 55] = letters[:, :40] = letters[:, -40:] = False
    frames[:, letters] = 235
    return frames


@pytest.mark.parametrize("velocity", [(4, 0, 0, 0), (0, 0.4, 0, 0), (0, 0, 0.2, 0), (0, 0, 0, 0)])
def test_titles_do_not_outvote_the_scene(scene, landscape, velocity):
    motions = estimate(behind_titles(list(film(scene // 2 + 20, [velocity] * 6, SIZE)), landscape))
    assert worst_error(motions, velocity) < 0.15


def test_clouds_do_not_outvote_the_ground(scene, landscape):
    frames = np.array(list(film(landscape(1, roughness=1.6) // 2 + 100, [(1.5, 0, 0, 0)] * 6, SIZE)))
    frames[:, 230:] = np.array(list(film(scene // 3 * 2, np.zeros((6, 4)), SIZE)))[:, 230:]
    motions = estimate(frames)
    assert worst_error(motions, (0, 0, 0, 0)) < 0.1
    assert motions[-1].foreground[:6].mean() > 0.8


def test_the_confidence_dips_where_the_estimate_goes_over_to_another_object(scene, landscape):
    frames = np.array(list(film(scene, [(2, 0, 0, 0)] * 24, SIZE)))
    for index, rival in enumerate(film(landscape(1), [(-2, 0, 0, 0)] * 24, SIZE)):
        frames[index, :, : 200 + 18 * index] = rival[:, : 200 + 18 * index]
    motions = estimate(frames)
    switch = next(place for place, motion in enumerate(motions) if motion.affine[2] < 0)
    assert motions[switch].confidence < 0.3 * min(motions[0].confidence, motions[-1].confidence)


def test_the_confidence_holds_where_the_camera_itself_turns(scene):
    motions = estimate(film(scene, [(2, 0, 0, 0)] * 4 + [(-2, 0, 0, 0)] * 2, SIZE))
    assert min(motion.confidence for motion in motions) > 0.6


def test_a_noisy_sky_is_not_foreground(clip):
    frames = clip.copy()
    frames[:, :130] = np.random.default_rng(0).normal(180, 3, (len(clip), 130, SIZE[0]))
    motions = estimate(frames)
    assert worst_error(motions) < 0.1
    assert motions[-1].foreground[:3].mean() < 0.05


def test_a_change_of_exposure_does_not_matter(clip):
    gains = np.array([1, 0.8, 0.6, 0.9, 0.5, 0.7])[:, None, None]
    assert worst_error(estimate((clip * gains + 12 / gains).astype(np.uint8))) < 0.1


def test_a_sudden_fast_pan_is_found(scene):
    motions = estimate(film(scene, [(0, 0, 0, 0)] * 2 + [(130.5, -40, 0, 0)] * 2, SIZE))
    assert worst_error(motions[1:], (130.5, -40, 0, 0)) < 0.1


def test_a_repeated_frame_has_no_motion(clip):
    assert worst_error(estimate(clip[[0, 1, 2, 2]])[-1:], (0, 0, 0, 0)) < 0.005


@pytest.mark.parametrize("overlays", [False, True])
def test_a_cut_is_unknown(clip, landscape, overlays):
    frames = [*clip[:3], *film(landscape(3), [VELOCITY] * 2, SIZE)]
    motions = estimate(with_overlays(frames, landscape) if overlays else frames)
    assert [motion.affine is None for motion in motions] == [False, False, True, False]
    assert (motions[2].confidence, motions[2].foreground) == (None, None)


@pytest.mark.parametrize("kind", ["flat", "noise", "stripes", "logo"])
def test_too_little_texture_is_unknown(scene, kind):
    frames = np.full((4, 360, 640), 120.0)
    frames += np.random.default_rng(0).normal(0, {"flat": 0, "noise": 20}.get(kind, 1), frames.shape)
    if kind == "stripes":
        frames += scene[:360, :1] - 120.0
    if kind == "logo":
        frames[:, 20:70, 540:620] = scene[:50, :80]
    assert all(motion.affine is None for motion in estimate(frames.clip(0, 255).astype(np.uint8)))


@pytest.mark.parametrize("size", [(2, 2), (16, 16), (18, 400), (400, 2)])
def test_a_tiny_picture_gives_numbers_or_nothing(scene, size):
    for motion in estimate(film(scene, [(0.3, 0, 0, 0)] * 4, size)):
        assert motion.affine is None or worst_error([motion], (0.3, 0, 0, 0), size) < 1


def test_each_model_keeps_its_form(scene, clip):
    for a, b, c, d, e, f in (motion.affine for motion in estimate(clip, "translation")):
        assert (a, b, d, e) == (1, 0, 0, 1)
        assert (c, f) == pytest.approx(VELOCITY[:2], abs=0.3)

    shear = np.array([[1.002, 0.003, -1], [0, 0.999, 0.5], [0, 0, 1]])
    sheared = [scene[:360], warp_bilinear(scene, shear, *SIZE)]
    assert corner_error(estimate(sheared)[0].affine, shear, *SIZE) < 0.1
    a, b, _, d, e, _ = estimate(sheared, "similarity")[0].affine
    assert (a, b) == pytest.approx((e, -d), abs=1e-8)
    assert worst_error(estimate(clip, "similarity")) < 0.1


def test_a_similarity_is_one_as_displayed(scene):
    stretch, roll = np.diag([2, 1, 1]), motion_of((0, 0, 0, 1), *SIZE)
    frames = [warp_bilinear(scene, pose @ stretch, 320, 360) for pose in (np.eye(3), roll)]
    (motion,) = estimate(frames, "similarity", pixel_aspect=2)
    assert corner_error(motion.affine, np.linalg.inv(stretch) @ roll @ stretch, 320, 360) < 0.1


def test_results_repeat_exactly(clip):
    assert [motion.affine for motion in estimate(clip)] == [motion.affine for motion in estimate(clip)]


def test_an_unknown_model_is_refused():
    with pytest.raises(UsageError, match="motion_model must be one of translation, similarity, affine"):
        Analysis(motion_model="perspective")


def test_the_kernel_checks_its_arrays_and_survives_any_vector(scene):
    random, small = np.random.default_rng(0), scene[:176, :320]
    records = np.zeros((11, 20), MACROBLOCK_DTYPE)
    records["mv"] = random.integers(-(2**15), 2**15, (11, 20, 2))
    estimator = Estimator("affine", 1)
    ((affine, *_),) = estimator.push([(records, small, scene[::-1])] * 2)
    assert affine == pytest.approx((1, 0, 0, 0, 1, 0), abs=0.01)
    with pytest.raises(ValueError, match="same size"):
        estimator.push([(records, small, scene), (records, small, scene[1:])])
    with pytest.raises(ValueError, match="each macroblock"):
        estimator.push([(records[1:], small, scene)] * 2)
