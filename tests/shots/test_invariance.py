"""A generated edit keeps its transitions, and gains none, whatever is done to it that leaves the scenes in place."""

from functools import cache

import av
import numpy as np
import pytest
from PIL import Image, ImageOps

import mbclass
from benchmarks.accuracy import effects
from benchmarks.recoding import recoded
from clips import view

SIZE = WIDTH, HEIGHT = 320, 180


def take(seed, length, speed=0):
    """A town with a ball that flies through it."""
    views = (view(seed, 40 + speed * t, 90, *SIZE, ball=(40 + 3 * t, 70 + 25 * np.sin(t / 9))) for t in range(length))
    return [av.VideoFrame.from_ndarray(planes, format="yuv420p").to_image(threads=1) for planes in views]


@cache
def edit():
    """A cut at 40, a dissolve from 80 to 96, and a cut at 136."""
    second, third = take(5, 56, speed=2), take(6, 56)
    mixed = [Image.blend(second[40 + step], third[step], (step + 1) / 17) for step in range(16)]
    return take(4, 40) + second[:40] + mixed + third[16:] + take(7, 40)


def transitions(pictures):
    options = {"analysis": mbclass.Analysis(detect=["shots"]), "input_options": mbclass.InputOptions(fps=effects.RATE)}
    return mbclass.analyze(map(np.asarray, pictures), **options).transitions


def laid_over(effect, pictures):
    return effect(pictures, take(8, 20), np.random.default_rng(0))


def compressed(pictures):
    planes = (av.VideoFrame.from_image(picture).to_ndarray(format="yuv420p") for picture in pictures)
    coded = recoded(planes, SIZE, effects.RATE, {"crf": "36", "x264-params": "keyint=24:scenecut=0"})
    return [av.VideoFrame.from_ndarray(frame, format="yuv420p").to_image() for frame in coded]


def each(change):
    return lambda pictures: map(change, pictures)


CHANGES = {
    "as it is": list,
    "under a large caption": lambda pictures: laid_over(effects.large_caption, pictures),
    "under a boxed caption": lambda pictures: laid_over(effects.boxed_caption, pictures),
    "upright, under a caption": lambda pictures: laid_over(effects.portrait_caption, pictures),
    "with an inset": lambda pictures: laid_over(effects.inset, pictures),
    "darkened": each(lambda picture: picture.point(lambda level: level // 5)),
    "letterboxed": each(lambda picture: ImageOps.expand(picture, (0, 30))),
    "pillarboxed": each(lambda picture: ImageOps.expand(picture, (54, 0))),
    "halved": each(lambda picture: picture.reduce(2)),
    "enlarged to 4:3": each(lambda picture: picture.resize((640, 480))),
    "compressed": compressed,
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_edit_keeps_its_transitions(change):
    found = [(one.kind, one.start, one.end) for one in transitions(CHANGES[change](edit()))]
    assert found == [
        ("cut", 40, 40),
        ("dissolve", pytest.approx(80, abs=2), pytest.approx(96, abs=2)),
        ("cut", 136, 136),
    ]


KNOWN_FAULT = pytest.mark.xfail(strict=True, reason="an inset that goes from over the subject passes for a jump cut")


@pytest.mark.parametrize(
    "effect",
    [pytest.param(effect, marks=KNOWN_FAULT if effect is effects.inset else ()) for effect in effects.EFFECTS],
    ids=lambda effect: effect.__name__,
)
def test_an_effect_on_one_shot_is_no_transition(effect):
    shot = take(4, 72)
    changed = list(laid_over(effect, shot))
    assert len(changed) == len(shot) and changed != shot
    assert transitions(changed) == []
