"""Effects that are no transition, to lay over real shots. They share no code and no typeface with the training data."""

from collections.abc import Callable, Iterator, Sequence

import av
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageEnhance, ImageFont

from benchmarks.recoding import recoded

RATE = 24
_SPEECH = "so here is the thing nobody tells you about making bread at home and why it matters 100% today"

Shot = Sequence[Image.Image]
Effect = Callable[[Shot, Shot, Generator], Iterator[Image.Image]]
"""Takes the shot, and another to show in an inset."""


def _captioned(
    shot: Shot, rng: Generator, share: float, level: float, lines: int, boxed: bool
) -> Iterator[Image.Image]:
    """`share` is the height of the letters, and `level` their place, both over the picture's size."""
    width, height = shot[0].size
    font, life = ImageFont.load_default(share * min(width, height)), int(rng.integers(8, 30))
    ink, case = ("white", "yellow", "cyan")[rng.integers(3)], (str.upper, str.lower)[rng.integers(2)]
    for index, picture in enumerate(shot):
        if index % life == 0:
            words = rng.choice(_SPEECH.split(), (lines, max(1, int(0.25 * width / font.size))))
            text, layer = case("\n".join(map(" ".join, words))), Image.new("RGBA", picture.size)
            draw, place = ImageDraw.Draw(layer), (width / 2, level * height)
            layout = {"font": font, "anchor": "mm", "align": "center"}
            if boxed:
                draw.rectangle(draw.textbbox(place, text, **layout, stroke_width=6), "black")
            draw.text(place, text, "black", **layout, stroke_width=font.size / 9)
            draw.text(place, text, ink, **layout, stroke_width=font.size / 30)
        yield Image.composite(layer.convert("RGB"), picture, layer)


def large_caption(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    return _captioned(shot, rng, rng.uniform(0.15, 0.26), rng.uniform(0.4, 0.7), int(rng.integers(1, 3)), False)


def boxed_caption(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    return _captioned(shot, rng, rng.uniform(0.07, 0.13), rng.uniform(0.5, 0.85), int(rng.integers(1, 3)), True)


def portrait_caption(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    width, height = shot[0].size
    middle = (width / 2 - height**2 / width / 2, 0, width / 2 + height**2 / width / 2, height)
    upright = [picture.resize((height, width), Image.Resampling.BILINEAR, middle) for picture in shot]
    return _captioned(upright, rng, rng.uniform(0.12, 0.22), rng.uniform(0.4, 0.7), int(rng.integers(1, 4)), False)


def inset(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    size = (np.array(shot[0].size) * rng.uniform(0.22, 0.45)).astype(int)
    place = ((shot[0].size - size) * rng.choice([0.05, 0.95], 2)).astype(int).tolist()
    for index, picture in enumerate(shot):
        if len(shot) // 3 <= index < len(shot) * 3 // 4:
            picture = picture.copy()
            picture.paste(other[index % len(other)].resize(size.tolist(), Image.Resampling.BILINEAR), place)
        yield picture


def _viewed(shot: Shot, zooms: np.ndarray, centres: np.ndarray) -> Iterator[Image.Image]:
    for picture, zoom, centre in zip(shot, zooms, centres, strict=True):
        window = np.r_[centre - 0.5 / zoom, centre + 0.5 / zoom].clip(0, 1) * (2 * picture.size)
        yield picture.resize(picture.size, Image.Resampling.BILINEAR, tuple(window))


def _progress(shot: Shot, frames: int) -> np.ndarray:
    """From 0 to 1 at an even speed, in the middle of the shot."""
    return ((np.arange(len(shot)) - (len(shot) - frames) // 2) / frames).clip(0, 1)


def zoom(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    """By 1 to 4% a frame, in or out."""
    progress = _progress(shot, 28)[:: rng.choice([1, -1])]
    return _viewed(shot, rng.uniform(1.01, 1.04) ** (28 * progress), np.full((len(shot), 2), 0.5))


def pan(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    """By a whole width or height, at 2.5 to 5% a frame."""
    centres = np.full((len(shot), 2), 0.5)
    centres[:, int(rng.random() < 0.3)] = 0.25 + _progress(shot, int(rng.integers(20, 41)))[:: rng.choice([1, -1])] / 2
    return _viewed(shot, np.full(len(shot), 2), centres)


def pulse(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    """Heavy compression, with a keyframe every second."""
    options = {"preset": "veryfast", "crf": str(rng.integers(36, 45)), "x264-params": f"keyint={RATE}:scenecut=0"}
    planes = (av.VideoFrame.from_image(picture).to_ndarray(format="yuv420p", threads=1) for picture in shot)
    for coded in recoded(planes, shot[0].size, RATE, options):
        yield av.VideoFrame.from_ndarray(coded, format="yuv420p").to_image(threads=1)


def lightning(shot: Shot, other: Shot, rng: Generator) -> Iterator[Image.Image]:
    """A dark scene, lit for a few frames at a time."""
    gains = np.full(len(shot), rng.uniform(0.1, 0.3))
    for start in rng.integers(8, len(shot) - 12, 3):
        gains[start : start + rng.integers(1, 6)] = rng.uniform(0.8, 1.6)
    return (ImageEnhance.Brightness(picture).enhance(gain) for picture, gain in zip(shot, gains, strict=True))


EFFECTS: tuple[Effect, ...] = (large_caption, boxed_caption, portrait_caption, inset, zoom, pan, pulse, lightning)
