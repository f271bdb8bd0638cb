"""The ways in which one take gives way to the next."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from mbclass.model.events import TransitionKind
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
    composite,
    paste,
    pick,
    sign,
    smoothstep,
    spread,
)
from training.shots.effects import any_effect
from training.shots.graphics import caption
from training.shots.takes import Studio

Mix = Callable[[Image, Image, float], Image]

# The ends of an eased curve change nothing that anyone could see, so they are left out.
_VISIBLE = 0.015


@dataclass(frozen=True)
class Join:
    kind: TransitionKind
    shares: tuple[float, ...] = ()
    """How far along each mixed frame is."""
    mix: Mix = blend


CUT = Join("cut")


def _shares(rng: Generator, length: int) -> tuple[float, ...]:
    power = spread(rng, 0.55, 1.8)
    curve = pick(rng, {float: 5, smoothstep: 2.5, lambda x: x**power: 1, lambda x: 1 - (1 - x) ** power: 1})
    shares = (curve((step + 1) / (length + 1)) for step in range(length))
    return tuple(share for share in shares if _VISIBLE < share < 1 - _VISIBLE)


def dissolve(studio: Studio) -> Join:
    rng = studio.rng
    length = int(rng.integers(1, 6)) if chance(rng, 0.1) else min(studio.frames(0.25, 2.6), 150)
    mix = pick(rng, {blend: 8, _in_linear_light: 1.5, _additive: 0.7, _blurred: 0.7})
    return Join("dissolve", _shares(rng, length), mix)


def fade(studio: Studio, to_blank: bool) -> Join:
    """Half of a fade: out to a blank take, or in from one."""
    rng = studio.rng
    mix = pick(rng, {blend: 4, _by_offset: 1})
    shares = _shares(rng, min(studio.frames(0.1, 1.8), 100))
    return Join("fade", shares, mix if to_blank else lambda blank, image, share: mix(image, blank, 1 - share))


def effect(studio: Studio) -> Join:
    mix = pick(studio.rng, {_wipe: 5, _slide: 3.5, _box: 1, _stinger: 0.8})(studio)
    return Join("other", _shares(studio.rng, max(5, studio.frames(0.25, 1.6))), mix)


def wipe(studio: Studio) -> Join:
    return Join("other", _shares(studio.rng, max(5, studio.frames(0.3, 1.4))), _wipe(studio))


def push(studio: Studio) -> Join:
    """The new picture pushes the old one out. Only the seam and the distance tell it from a pan."""
    return Join("other", _shares(studio.rng, max(5, studio.frames(0.25, 1.2))), _slide(studio, both_move=True))


def quick(studio: Studio) -> Join:
    """An effect of a few frames, with the cut at its height."""
    rng = studio.rng
    length = int(spread(rng, 1.5, 17))
    if length > 2 and chance(rng, 0.2):
        return Join("other", tuple(smoothstep((step + 1) / (length + 1)) for step in range(length)), _fast_push(studio))
    effect, ease = any_effect(rng), rng.uniform(0.8, 2.2)
    height = pick(rng, {0.5: 5, rng.uniform(0.2, 0.8): 2, 0.01: 1, 0.99: 0.6})
    overlap = pick(rng, {1e-6: 3, rng.uniform(0.1, 0.5): 2})

    def mix(old: Image, new: Image, share: float) -> Image:
        leaving, arriving = min(share / height, 1) ** ease, min((1 - share) / (1 - height), 1) ** ease
        part = float(np.clip(0.5 + (share - height - 1e-3) / overlap, 0, 1))
        return blend(effect(old, max(leaving, 0.08)), effect(new, -max(arriving, 0.08)), part)

    return Join("other", tuple((step + 1) / (length + 1) for step in range(length)), mix)


def _fast_push(studio: Studio) -> Mix:
    """A slide at speed, which blurs."""
    axis = int(chance(studio.rng, 0.65))
    slide, smear = _slide(studio, axis), studio.rng.uniform(0, 70) * np.array([axis, 1 - axis])
    return lambda old, new, share: motion_blur(slide(old, new, share), *(smear * np.sin(np.pi * share)))


def _in_linear_light(old: Image, new: Image, share: float) -> Image:
    squares = (cv2.multiply(image, image, dtype=cv2.CV_32F) for image in (old, new))
    return cv2.convertScaleAbs(cv2.sqrt(blend(*squares, share)))


def _additive(old: Image, new: Image, share: float) -> Image:
    return cv2.addWeighted(old, min(1, 2 - 2 * share), new, min(1, 2 * share), 0)


def _blurred(old: Image, new: Image, share: float) -> Image:
    width = 1 + 2 * int(8 * np.sin(np.pi * share))
    return cv2.blur(blend(old, new, share), (width, width))


def _by_offset(image: Image, blank: Image, share: float) -> Image:
    """As in an optical fade, the shadows go black or the highlights go white first."""
    return blend(amplify(image, 1, share * (120 if blank[0, 0, 0] > 128 else -60)), blank, share)


def _wipe(studio: Studio) -> Mix:
    rng = studio.rng
    y, x = np.mgrid[-0.55 : 0.55 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j].astype(np.float32)
    angle = rng.integers(4) * np.pi / 2 if chance(rng, 0.7) else rng.uniform(0, 7)
    line = x * np.cos(angle) + y * np.sin(angle)
    patterns = {
        lambda: line: 6,
        lambda: np.abs(line): 1.2,
        lambda: np.hypot(x, y): 1.5,
        lambda: np.maximum(np.abs(x), np.abs(y) / 0.55): 1,
        lambda: np.abs(x) + np.abs(y): 0.4,
        lambda: np.arctan2(x, y): 1,
        lambda: line * rng.uniform(2, 6) % 1: 0.8,
        lambda: clouds(rng): 0.4,
        lambda: cv2.resize(rng.random((9, 16)), SIZE, interpolation=cv2.INTER_NEAREST): 0.4,
        lambda: rng.random((HEIGHT, WIDTH)): 0.3,
    }
    order = (pick(rng, patterns)() * sign(rng)).astype(np.float32)
    order = (order - order.min()) / np.ptp(order)
    edge = 0.004 if chance(rng, 0.5) else spread(rng, 0.02, 0.8)
    if chance(rng, {"drills": 0.25, "montages": 0.6}.get(studio.genre, 0)):
        edge = rng.uniform(0.4, 1.5)
    return lambda old, new, share: composite(old, new, as_mask((share * (1 + edge) - order) / edge))


def _slide(studio: Studio, axis: int | None = None, both_move: bool = False) -> Mix:
    rng = studio.rng
    axis, direction = int(chance(rng, 0.65)) if axis is None else axis, sign(rng)
    old_moves, new_moves = (
        (True, True) if both_move else pick(rng, {(True, True): 2, (False, True): 1, (True, False): 1})
    )

    def mix(old: Image, new: Image, share: float) -> Image:
        frame = np.empty_like(old)
        target, old, new = (np.swapaxes(image, 0, axis)[::direction] for image in (frame, old, new))
        shown = min(max(1, round(share * len(target))), len(target) - 1)
        target[:shown] = new[-shown:] if new_moves else new[:shown]
        target[shown:] = old[:-shown] if old_moves else old[shown:]
        return frame

    return mix


def _box(studio: Studio) -> Mix:
    """The new picture grows from a point or a line, or the old one shrinks to it."""
    rng = studio.rng
    anchor, shrinks, squeezed = rng.choice([0, 0.5, 0.5, 1], 2), chance(rng, 0.5), chance(rng, 0.3)

    def mix(old: Image, new: Image, share: float) -> Image:
        under, over, share = (new, old, 1 - share) if shrinks else (old, new, share)
        width, height = max(2, int(WIDTH * share)), HEIGHT if squeezed else max(2, int(HEIGHT * share))
        left, top = (anchor * (WIDTH - width, HEIGHT - height)).astype(int)
        frame = under.copy()
        frame[top : top + height, left : left + width] = cv2.resize(over, (width, height))
        return frame

    return mix


def _stinger(studio: Studio) -> Mix:
    """A graphic sweeps across and hides the cut, as before a replay."""
    width, direction = int(WIDTH * studio.rng.uniform(0.2, 1.3)), sign(studio.rng)
    graphic, _ = caption(studio, width, HEIGHT, int(studio.rng.integers(40, 120)), True)
    solid = np.full_like(graphic, 255)

    def mix(old: Image, new: Image, share: float) -> Image:
        left = int((share if direction > 0 else 1 - share) * (WIDTH + width)) - width
        first, second = (new, old) if direction > 0 else (old, new)
        return paste(np.hstack([first[:, : max(left, 0)], second[:, max(left, 0) :]]), graphic, solid, left, 0)

    return mix
