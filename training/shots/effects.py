"""The quick effects of online video. Each can hide a cut, and some also accent a shot that goes on."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from training.shots.camera import motion_blur
from training.shots.drawing import (
    HEIGHT,
    SIZE,
    WIDTH,
    amplify,
    as_mask,
    blend,
    chance,
    clouds,
    colour,
    composite,
    pick,
    plain,
    sign,
    spread,
)

Effect = Callable[[Image, float], Image]
"""Its strength runs from 0 to 1 before the cut, and from -1 back to 0 after it."""


def _warped(image: Image, zoom: float, degrees: float, centre: tuple[float, float]) -> Image:
    matrix = cv2.getRotationMatrix2D(centre, degrees, zoom)
    return cv2.warpAffine(image, matrix, SIZE, borderMode=cv2.BORDER_REFLECT)


def _swept(rng: Generator, log_zoom: float, degrees: float) -> Effect:
    centre = (WIDTH * rng.uniform(0.4, 0.6), HEIGHT * rng.uniform(0.4, 0.6))
    shutter, onwards = pick(rng, {0.0: 1, rng.uniform(0.1, 0.5): 4}), chance(rng, 0.7)

    def effect(image: Image, strength: float) -> Image:
        amounts = strength * (1 - shutter * np.linspace(0, 1, 5 if shutter else 1))
        views = [
            _warped(image, np.exp(log_zoom * (at if onwards else abs(at))), degrees * at, centre) for at in amounts
        ]
        mean = np.mean(views, axis=0, dtype=np.float32).astype(np.uint8)
        return motion_blur(mean, *(20 * shutter * abs(strength),) * 2)

    return effect


def zoom(rng: Generator) -> Effect:
    return _swept(rng, rng.uniform(0.3, 1.3) * pick(rng, {1: 3, -0.7: 1}), 0)


def spin(rng: Generator) -> Effect:
    return _swept(rng, rng.uniform(0, 0.8) * chance(rng, 0.5), sign(rng) * spread(rng, 20, 180))


def whip(rng: Generator) -> Effect:
    heading = np.array(pick(rng, {(1, 0): 5, (0, 1): 3, (0.8, 0.6): 0.7})) * sign(rng)
    distance, smear = rng.uniform(50, 240), rng.uniform(15, 130)

    def effect(image: Image, strength: float) -> Image:
        matrix = np.column_stack([np.eye(2), heading * distance * strength])
        moved = cv2.warpAffine(image, matrix, SIZE, flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REFLECT)
        return motion_blur(moved, *(heading * smear * abs(strength) ** 0.6))

    return effect


def flash(rng: Generator) -> Effect:
    """Light that burns the picture out, evenly or as a leak in a film camera."""
    tint = np.array(pick(rng, {(1, 1, 1): 3, (1, 0.7, 0.3): 1.5, tuple(rng.uniform(0.2, 1, 3)): 1}))
    gain, veil, even = rng.uniform(0, 3), rng.uniform(60, 260), chance(rng, 0.55)
    leak, drift = clouds(rng, (160, 44), int(rng.integers(1, 4))), rng.uniform(-40, 40)

    def effect(image: Image, strength: float) -> Image:
        size = abs(strength)
        lit = amplify(image, 1 + gain * size * tint, veil * size * tint)
        left = int(40 + drift * (strength if strength > 0 else 2 + strength) / 2)
        return lit if even else composite(image, lit, as_mask(0.3 + 0.7 * size + 0.4 * leak[:, left : left + 80]))

    return effect


def glitch(rng: Generator) -> Effect:
    """Colours that part, bands that slip, and blocks of the wrong colour."""
    seed, parting, slip, blocks = int(rng.integers(2**32)), spread(rng, 1, 20), spread(rng, 4, 90), rng.integers(14)

    def effect(image: Image, strength: float) -> Image:
        local, size = np.random.default_rng([seed, int(1000 * (strength + 1))]), 0.3 + 0.7 * abs(strength)
        frame = cv2.merge([np.roll(plane, int(local.normal(0, parting * size)), 1) for plane in cv2.split(image)])
        for top in local.integers(0, HEIGHT, int(14 * size)):
            band = frame[top : top + int(spread(local, 2, 40))]
            band[:] = np.roll(band, int(local.normal(0, slip * size)), 1)
        for left, top in local.integers(0, SIZE, (int(blocks * size), 2)):
            block = frame[top : top + int(spread(local, 3, 40)), left : left + int(spread(local, 15, 200))]
            block[:] = colour(local, 2) if chance(local, 0.5) else ~block
        return amplify(frame, np.exp(local.normal(0, 0.2 * size)))

    return effect


def defocus(rng: Generator) -> Effect:
    widest, mosaic = spread(rng, 10, 50), chance(rng, 0.25)

    def effect(image: Image, strength: float) -> Image:
        width = 1 + widest * abs(strength)
        if not mosaic:
            return motion_blur(image, width, width)
        small = cv2.resize(image, None, fx=1 / width, fy=1 / width, interpolation=cv2.INTER_AREA)
        return cv2.resize(small, SIZE, interpolation=cv2.INTER_NEAREST)

    return effect


def dip(rng: Generator) -> Effect:
    shade, depth = plain(pick(rng, {(0, 0, 0): 3, colour(rng, 2): 1})), rng.uniform(0.6, 0.95)
    return lambda image, strength: blend(image, shade, depth * abs(strength))


def any_effect(rng: Generator) -> Effect:
    """One effect, or two at once."""
    first = pick(rng, {whip: 3, zoom: 3, spin: 2, flash: 3, glitch: 2.5, defocus: 1, dip: 0.7})(rng)
    if chance(rng, 0.7):
        return first
    second = pick(rng, {flash: 2, glitch: 1, defocus: 1})(rng)
    return lambda image, strength: second(first(image, strength), 0.6 * strength)
