"""Burned-in words and counters in the styles of online video, laid over a finished sequence."""

import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import cv2
import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image as Canvas
from PIL import ImageDraw, ImageFont

from benchmarks.shots.sources import Image
from training.shots.drawing import HEIGHT, WIDTH, Colour, chance, colour, paste, pick, spread

_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
_TYPEFACES = {
    **{"DejaVuSans-Bold": 5, "DejaVuSans": 2, "DejaVuSans-BoldOblique": 1.5, "DejaVuSerif-Bold": 1},
    **{"DejaVuSansMono-Bold": 1, "STIXGeneralBol": 1, "STIXGeneralItalic": 1, "cmss10": 2},
}
_WHITE, _BLACK = (255, 255, 255), (0, 0, 0)

Layer = tuple[Image, Image, int, int]
"""A patch, its mask, and its left and top."""


@dataclass(frozen=True)
class _Style:
    font: ImageFont.FreeTypeFont
    ink: Colour
    accent: Colour | None
    """The colour of the word that is being spoken."""
    weight: float
    outline: float
    box: tuple[int, ...] | None
    width: float
    """The letters' width, over what the typeface gives them."""

    def drawn(self, lines: Sequence[Sequence[str]], shown: int, spoken: int) -> Image:
        """The first `shown` words in their places among all, as RGBA."""
        size, margin = self.font.size, int(self.font.size / 4 + 2)
        lengths = [self.font.getlength(" ".join(line)) for line in lines]
        canvas = Canvas.new("RGBA", (int(max(lengths)) + 2 * margin, int(1.05 * size * len(lines)) + 2 * margin))
        draw, number = ImageDraw.Draw(canvas), 0
        for row, (line, length) in enumerate(zip(lines, lengths, strict=True)):
            x, y = (canvas.width - length) / 2, margin + 1.05 * size * (row + 0.5)
            if self.box and number < shown:
                draw.rectangle((x - margin, y - 0.55 * size, x + length + margin, y + 0.75 * size), self.box)
            for word in line[: max(shown - number, 0)]:
                ink = self.accent if self.accent and number == spoken else self.ink
                if self.outline:
                    draw.text((x, y), word, _BLACK, self.font, "lm", stroke_width=self.weight + self.outline)
                draw.text((x, y), word, ink, self.font, "lm", stroke_width=self.weight)
                x, number = x + self.font.getlength(word + " "), number + 1
        return np.asarray(canvas)


@cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(_FONTS / f"{name}.ttf", size, layout_engine=ImageFont.Layout.BASIC)


def _style(rng: Generator, size: float, ink: Colour | None) -> _Style:
    boxed = ink is None and size < 34 and chance(rng, 0.25)
    ink = ink or pick(rng, {_WHITE: 6, (255, 230, 30): 1.5, colour(rng, 2): 1.5, (20, 20, 20): 0.6})
    ground = pick(rng, {_BLACK if sum(ink) > 300 else _WHITE: 3, colour(rng, 2): 1})
    return _Style(
        font=_font(pick(rng, _TYPEFACES), round(size)),
        ink=ink,
        accent=colour(rng, 3) if chance(rng, 0.3) else None,
        weight=size * rng.uniform(0, 0.04) * chance(rng, 0.3),
        outline=size * rng.uniform(0.03, 0.12) * (not boxed and sum(ink) > 300 and chance(rng, 0.55)),
        box=(*ground, pick(rng, {255: 2, int(rng.integers(110, 230)): 1})) if boxed else None,
        width=pick(rng, {1: 2, rng.uniform(0.55, 1): 2}),
    )


def _phrase(rng: Generator, style: _Style, letters: str, room: float, rows: int) -> list[list[str]]:
    fitting = max(2.0, room / (0.68 * style.font.size * style.width))
    texts = ["".join(rng.choice(list(letters), max(2, int(fitting * rng.uniform(0.35, 1))))) for _ in range(rows)]
    return [text.split() or ["I"] for text in texts]


def _layer(drawn: Image, scale: tuple[float, float], degrees: float, centre: np.ndarray, portrait: bool) -> Layer:
    image = cv2.resize(drawn, np.maximum(np.multiply(drawn.shape[1::-1], scale), 1).astype(int).tolist())
    if degrees:
        image = np.asarray(Canvas.fromarray(image).rotate(degrees, Canvas.Resampling.BILINEAR, expand=True))
    if portrait:
        image, centre = cv2.transpose(image), centre[::-1]
    left, top = (centre * (WIDTH, HEIGHT) - np.divide(image.shape[1::-1], 2)).astype(int)
    return cv2.cvtColor(image, cv2.COLOR_RGBA2RGB), cv2.cvtColor(image[..., 3], cv2.COLOR_GRAY2RGB), left, top


def _speech(
    rng: Generator, cuts: Sequence[int], portrait: bool, ink: Colour | None
) -> Iterator[tuple[Layer, float] | None]:
    """Each frame's words and their opacity, without end. They change with the speech, and often on a cut."""
    size = spread(rng, 8, 22) if ink else pick(rng, {spread(rng, 8, 24): 1, spread(rng, 20, 52): 1.2})
    styles = [_style(rng, size * factor, ink) for factor in (1, rng.uniform(1, 1.3 if ink else 1.7))]
    case = pick(rng, {string.ascii_uppercase: 1, string.ascii_lowercase: 1})
    room, life = (HEIGHT if portrait else WIDTH) * rng.uniform(0.6, 1), spread(rng, 7, 24 if ink else 50)
    most_rows = int(np.clip((130 if portrait else 90) // size, 1, pick(rng, {1: 3, 2: 3, 3: 0 if ink else 1.5})))
    centre = np.array([0.5, pick(rng, {rng.uniform(0.4, 0.7): 3, rng.uniform(0.7, 0.9): 2, rng.uniform(0.1, 0.4): 1})])
    builds, pauses, emphasis, tilt, wander = (
        rng.uniform(0, most) * chance(rng, 0.35) for most in (2, 0.6, 0.4, 8, 0.1)
    )
    fading, popping = (int(rng.integers(2, 6)) * chance(rng, 0.25) for _ in range(2))
    index, cuts = 0, cuts if chance(rng, 0.5) else []
    while True:
        duration = max(3, int(life * rng.lognormal(0, 0.35)))
        duration = min([duration, *(cut - index for cut in cuts if cut > index)])
        style = styles[chance(rng, emphasis)]
        lines = _phrase(rng, style, case + " " * 6, room, int(rng.integers(1, most_rows + 1)))
        count, degrees, place = sum(map(len, lines)), tilt * rng.uniform(-1, 1), centre + rng.normal(0, wander, 2)
        drawn = lru_cache(1)(lambda shown, spoken, style=style, lines=lines: style.drawn(lines, shown, spoken))
        state = None
        for age in range(duration):
            spoken, grown = age * count // duration, min(1, 0.6 + 0.4 * (age + 1) / (popping + 1))
            wanted = (spoken + 1 if builds else count, spoken if style.accent else -1, grown)
            if state != (state := wanted):
                layer = _layer(drawn(*wanted[:2]), (grown * style.width, grown), degrees, place, portrait)
            yield layer, min(1, (age + 1) / (fading + 1))
        pause = int(spread(rng, 1, 5 if ink else 40)) * chance(rng, pauses)
        yield from [None] * pause
        index += duration + pause


def _counter(
    rng: Generator, cuts: Sequence[int], portrait: bool, ink: Colour | None
) -> Iterator[tuple[Layer, float] | None]:
    """A clock, a score or a countdown."""
    style, period = _style(rng, spread(rng, 12, 70), ink), int(spread(rng, 2, 45))
    centre = rng.uniform(0.15, 0.85, 2) if chance(rng, 0.5) else np.full(2, 0.5)
    number, step = int(spread(rng, 1, 20000)), pick(rng, {1: 3, -1: 2, int(rng.integers(2, 99)): 1})
    while True:
        layer = _layer(style.drawn([[str(abs(number))]], 1, -1), (style.width, 1), 0, centre, portrait)
        yield from [(layer, 1)] * period
        number += step


def captioned(
    rng: Generator, frames: Sequence[Image], portrait: bool, cuts: Sequence[int] = (), ink: Colour | None = None
) -> list[Image]:
    """A portrait sequence lies on its side. With `ink` the words are small, to suit a plain ground."""
    source: Callable[..., Iterator[tuple[Layer, float] | None]] = pick(rng, {_speech: 7, _counter: 1})
    return [
        paste(frame, *words[0], words[1]) if words else frame
        for frame, words in zip(frames, source(rng, cuts, portrait, ink), strict=False)
    ]
