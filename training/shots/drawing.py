"""Random numbers, colours, textures and compositing for the sequence generator."""

import string
from collections.abc import Callable, Mapping
from typing import TypeVar

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.shots.sources import Image

WIDTH, HEIGHT = 320, 176
SIZE = (WIDTH, HEIGHT)

Clip = Callable[[int], Image]
"""Renders any frame of a take. Callers must not write to the result."""
Field = NDArray[np.float32]
Colour = tuple[int, int, int]
T = TypeVar("T")


def chance(rng: Generator, probability: float) -> bool:
    return bool(rng.random() < probability)


def spread(rng: Generator, low: float, high: float) -> float:
    """A log-uniform number."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sign(rng: Generator) -> int:
    return 1 if chance(rng, 0.5) else -1


def pick(rng: Generator, weights: Mapping[T, float]) -> T:
    shares = np.array(list(weights.values()), float)
    return list(weights)[rng.choice(len(weights), p=shares / shares.sum())]


def smoothstep(share: float) -> float:
    share = min(max(share, 0.0), 1.0)
    return share * share * (3 - 2 * share)


def wander(rng: Generator, length: int, period: float) -> NDArray[np.float64]:
    """A smooth random curve of about unit size that turns every `period` frames."""
    phases = np.arange(length)[:, None] * rng.uniform(0.4, 1.6, 4) * np.pi / period + rng.uniform(0, 7, 4)
    return np.sin(phases).sum(axis=1) * 0.7


def colour(rng: Generator, saturation: float = 1.0) -> Colour:
    channels = rng.uniform(10, 245) + rng.normal(0, 55 * saturation, 3)
    red, green, blue = (int(value) for value in channels.clip(0, 255))
    return red, green, blue


def plain(shade: Colour, size: tuple[int, int] = SIZE) -> Image:
    return cv2.merge([np.full(size[::-1], channel, np.uint8) for channel in shade])


def clouds(rng: Generator, size: tuple[int, int] = SIZE, octaves: int = 5, roughness: float = 0.6) -> Field:
    """Fractal noise with zero mean and unit deviation."""
    field = rng.standard_normal((3, 4), np.float32)
    for octave in range(1, octaves):
        field = cv2.resize(field, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
        field += rng.standard_normal(field.shape, np.float32) * np.float32(roughness**octave)
    return cv2.resize((field - field.mean()) / field.std(), size, interpolation=cv2.INTER_CUBIC)


def as_mask(field: Field) -> Image:
    """Shares from 0 to 1 as a three-channel mask, at the frame's size."""
    grey = cv2.convertScaleAbs(np.clip(field, 0, 1), alpha=255)
    return cv2.cvtColor(grey if grey.shape == (HEIGHT, WIDTH) else cv2.resize(grey, SIZE), cv2.COLOR_GRAY2RGB)


def blend(under: Image, over: Image, share: float) -> Image:
    return cv2.addWeighted(under, 1 - share, over, share, 0)


def composite(under: Image, over: Image, mask: Image, opacity: float = 1.0) -> Image:
    if opacity < 1:
        mask = cv2.convertScaleAbs(mask, alpha=max(opacity, 0))
    return cv2.add(cv2.multiply(under, ~mask, scale=1 / 255), cv2.multiply(over, mask, scale=1 / 255))


def amplify(image: Image, gain: float | NDArray[np.float64], offset: float | NDArray[np.float64] = 0.0) -> Image:
    """Gain and offset for all channels, or for each."""
    matrix = np.zeros((3, 4))
    matrix.flat[::5], matrix[:, 3] = gain, offset
    return cv2.transform(image, matrix)


def paste(image: Image, patch: Image, mask: Image, left: float, top: float, opacity: float = 1.0) -> Image:
    """A copy of `image` with `patch` laid over it, which may hang over the edges."""
    x, y = round(left), round(top)
    x0, y0, x1, y1 = max(x, 0), max(y, 0), min(x + patch.shape[1], WIDTH), min(y + patch.shape[0], HEIGHT)
    if x0 >= x1 or y0 >= y1 or opacity <= 0:
        return image
    inside = np.s_[y0 - y : y1 - y, x0 - x : x1 - x]
    result = image.copy()
    result[y0:y1, x0:x1] = composite(image[y0:y1, x0:x1], patch[inside], mask[inside], opacity)
    return result


def lettering(rng: Generator, size: tuple[int, int], line_height: int, centred: bool = True) -> Image:
    """A mask of random words that fills `size`."""
    width, height = size
    mask = np.zeros((height, width), np.uint8)
    font, scale = int(rng.integers(5)), line_height / 34
    weight = max(1, round(scale * rng.uniform(1, 3.5)))
    letters = list((string.ascii_uppercase if chance(rng, 0.5) else string.ascii_lowercase) + "     ")
    for baseline in range(int(line_height * 0.8), height, line_height):
        text = "".join(rng.choice(letters, max(2, int(rng.uniform(0.5, 1) * width / (20 * scale)))))
        left = (width - cv2.getTextSize(text, font, scale, weight)[0][0]) // 2 if centred else 4
        cv2.putText(mask, text, (left, baseline), font, scale, 255, weight, cv2.LINE_AA)
    return cv2.cvtColor(mask, cv2.COLOR_GRAY2RGB)
