"""Titles, logos and inset pictures laid over a continuing picture."""

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from training.shots.drawing import (
    HEIGHT,
    SIZE,
    WIDTH,
    Clip,
    chance,
    colour,
    composite,
    lettering,
    paste,
    pick,
    plain,
    sign,
    smoothstep,
    spread,
)
from training.shots.takes import Studio


def caption(studio: Studio, width: int, height: int, line: int, panel: bool) -> tuple[Image, Image]:
    """Words alone or on a panel, and their mask."""
    rng, size = studio.rng, (width, height)
    words = lettering(rng, size, line, chance(rng, 0.7))
    ink = plain((250, 250, 250) if chance(rng, 0.6) else colour(rng, 2), size)
    if not panel:
        return ink, words
    ground = studio.picture(size) if chance(rng, 0.25) else plain(colour(rng), size)
    return composite(ground, ink, words), words | np.uint8(255 if chance(rng, 0.6) else rng.integers(120, 255))


def title(studio: Studio, clip: Clip, length: int) -> Clip:
    """A title, logo, lower third or subtitle that pops, fades or slides in and out, and may be replaced."""
    rng = studio.rng
    panel = chance(rng, 0.45)
    width, line = int(rng.integers(70, WIDTH)), int(spread(rng, 12, 64))
    tallest = min(140, int(0.33 * WIDTH * HEIGHT / width)) if panel else 150
    line = min(line, tallest)
    height = line * int(rng.integers(1, min(4, tallest // line) + 1))
    left = (WIDTH - width) * (0.5 if chance(rng, 0.6) else rng.random())
    top = (HEIGHT - height) * pick(rng, {0.5: 3, 0.92: 2, rng.random(): 1})
    versions = [caption(studio, width, height, line, panel) for _ in range(1 + chance(rng, 0.3))]
    start = int(rng.integers(-length // 3, length))
    end, swap = start + studio.frames(0.5, 4), studio.frames(0.5, 1.5)
    ramp = 1 if chance(rng, 0.4) else studio.frames(0.12, 1.2)
    slide = sign(rng) * WIDTH * chance(rng, 0.25)

    def render(index: int) -> Image:
        share = smoothstep((index - start) / ramp) - smoothstep((index - end) / ramp)
        patch, mask = versions[(index - start) // swap % len(versions)]
        return paste(clip(index), patch, mask, left + slide * (1 - share), top, 1 if slide else share)

    return render


def _popping_up(studio: Studio, clip: Clip, length: int, patches: Clip, mask: Image) -> Clip:
    """Something comes and goes over the picture: at once, or fading, growing or sliding."""
    rng, size = studio.rng, np.array(mask.shape[1::-1])
    centre = size / 2 + (SIZE - size) * rng.beta(0.6, 0.6, 2)
    way, heading = pick(rng, {"fade": 1, "grow": 1.3, "slide": 1}), np.eye(2)[rng.integers(2)] * sign(rng) * SIZE
    ramp = 1 if chance(rng, 0.7) else studio.frames(0.1, 0.7)
    shown, period = studio.frames(0.35, 2.2) + ramp, studio.frames(0.35, 2.2) + ramp
    start, period = int(rng.integers(-length // 4, length * 3 // 4)), shown + period

    def render(index: int) -> Image:
        age = (index - start) % period if index >= start else -1
        share = smoothstep((age + 1) / ramp) - smoothstep((age + 1 - shown) / ramp)
        if share <= 0:
            return clip(index)
        grown = np.maximum(size * (share if way == "grow" else 1), 1).astype(int)
        patch, shape = (cv2.resize(one, grown.tolist()) for one in (patches(index), mask))
        left, top = centre - grown / 2 + heading * (1 - share) * (way == "slide")
        return paste(clip(index), patch, shape, left, top, share if way == "fade" else 1)

    return render


def _outline(rng: Generator, size: tuple[int, int], round_: float) -> Image:
    if not chance(rng, round_):
        return plain((255, 255, 255), size)
    return cv2.ellipse(plain((0, 0, 0), size), ((size[0] / 2, size[1] / 2), size, 0), (255, 255, 255), -1)


def inset(studio: Studio, clip: Clip, length: int) -> Clip:
    """A picture in the picture, with cuts of its own."""
    rng = studio.rng
    share = rng.uniform(0.17, 0.55)
    size = (int(WIDTH * share), int(HEIGHT * min(share * spread(rng, 0.8, 1.6), 0.3 / share)))
    # One of the scene itself brings no new colours, and so looks most like a jump cut.
    flip, delay = int(rng.integers(-1, 2)), int(rng.integers(length))
    own = [lambda index: cv2.flip(clip((index + delay) % length), flip)] * 2
    takes = own if chance(rng, 0.35) else [studio.scene()(length) for _ in range(2)]
    period, border, shade = studio.frames(0.5, 6), int(rng.integers(1, 4)) * chance(rng, 0.3), colour(rng)

    def patches(index: int) -> Image:
        patch = cv2.resize(takes[index // period % 2](index), size, interpolation=cv2.INTER_AREA)
        return cv2.rectangle(patch, (0, 0), size, shade, 2 * border) if border else patch

    return _popping_up(studio, clip, length, patches, _outline(rng, size, 0.12))


def presenter(studio: Studio, clip: Clip, length: int) -> Clip:
    """A small picture from a webcam, in a corner."""
    rng = studio.rng
    shot, size = (
        studio.footage[rng.integers(len(studio.footage))],
        (int(rng.integers(40, 100)), int(rng.integers(35, 70))),
    )
    left, top, last = rng.choice([0, WIDTH - size[0]]), rng.choice([0, HEIGHT - size[1]]), len(shot) - 1
    solid = plain((255, 255, 255), size)
    return lambda index: paste(clip(index), cv2.resize(shot[abs(index % (2 * last) - last)], size), solid, left, top)


def sticker(studio: Studio, clip: Clip, length: int) -> Clip:
    """An emoji, a logo or a photograph that pops up."""
    rng = studio.rng
    size = (int(spread(rng, 20, 110)), int(spread(rng, 20, 75)))
    patch = studio.picture(size) if chance(rng, 0.4) else caption(studio, *size, min(size), True)[0]
    return _popping_up(studio, clip, length, lambda _: patch, _outline(rng, size, 0.5))


def headline(studio: Studio, clip: Clip, length: int) -> Clip:
    """Large words that outlast the shots beneath them."""
    rng = studio.rng
    line, parts = int(spread(rng, 30, 110)), np.cumsum(rng.random(length) < 1 / spread(rng, 40, 300))
    texts = [caption(studio, int(rng.integers(60, 300)), line, line, False) for _ in range(parts[-1] + 1)]

    def render(index: int) -> Image:
        patch, mask = texts[parts[index]]
        return paste(clip(index), patch, mask, (WIDTH - patch.shape[1]) / 2, (HEIGHT - line) / 2)

    return render


def framed(studio: Studio, clip: Clip, length: int) -> Clip:
    """The programme plays in a window, on a graphic or on a blurred copy of itself."""
    rng = studio.rng
    shares = pick(
        rng, {(rng.uniform(0.32, 0.75), 1): 2, (1, rng.uniform(0.4, 0.8)): 1, (rng.uniform(0.68, 0.9),) * 2: 2}
    )
    size = (int(WIDTH * shares[0]), int(HEIGHT * shares[1]))
    left, top = np.subtract(SIZE, size) * pick(rng, {0.5: 3, rng.random(): 1})
    graphic, solid, copy = caption(studio, WIDTH, HEIGHT, 24, True)[0], plain((255, 255, 255), size), chance(rng, 0.5)

    def render(index: int) -> Image:
        frame = clip(index)
        return paste(cv2.blur(frame, (21, 21)) if copy else graphic, cv2.resize(frame, size), solid, left, top)

    return render


def branding(studio: Studio, clip: Clip, length: int) -> Clip:
    """A channel's furniture, which stays put across cuts: a logo, a score, a banner or a ticker."""
    rng = studio.rng
    layers = []
    if chance(rng, 0.7):
        logo = caption(studio, int(rng.integers(24, 110)), int(rng.integers(12, 28)), 12, chance(rng, 0.7))
        layers.append((*logo, rng.choice([10, WIDTH - 10 - logo[0].shape[1]]), 8, 0.0))
    if chance(rng, 0.6):
        height = int(rng.integers(14, 48))
        banner = caption(studio, int(rng.integers(200, WIDTH + 1)), height, int(rng.integers(10, 15)), chance(rng, 0.8))
        layers.append((*banner, (WIDTH - banner[0].shape[1]) / 2, HEIGHT - height - rng.integers(12), 0.0))
    if chance(rng, 0.3):
        layers.append((*caption(studio, WIDTH + 2 * length, 12, 12, True), 0, HEIGHT - 12, rng.uniform(0.5, 2)))
    if chance(rng, 0.12):
        width = int(rng.integers(40, 85))
        layers.append((*caption(studio, width, HEIGHT, 14, True), rng.choice([0, WIDTH - width]), 0, 0.0))

    def render(index: int) -> Image:
        frame = clip(index)
        for patch, mask, left, top, speed in layers:
            frame = paste(frame, patch, mask, left - speed * index, top)
        return frame

    return render
