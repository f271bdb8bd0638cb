"""What happens to a whole programme after editing: grading, ageing, framing and compression."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.recoding import recoded
from benchmarks.shots.sources import Image
from training.shots.drawing import HEIGHT, SIZE, WIDTH, Clip, amplify, chance, pick, spread, wander
from training.shots.graphics import branding, framed, headline
from training.shots.takes import Studio


def finish(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    old = chance(rng, 0.12)
    steps = {
        _dim: 0.18,
        _monochrome: 0.85 if old else 0.1,
        _soft: 0.12,
        _worn: float(old),
        _grainy: 0.8 if old else 0.25,
        headline: 0.05,
        framed: 0.15 if studio.online else 0.04,
        branding: 0.22,
        _barred: 0.25,
    }
    for step, probability in steps.items():
        if chance(rng, probability):
            clip = step(studio, clip, length)
    return clip


def _dim(studio: Studio, clip: Clip, length: int) -> Clip:
    gain = spread(studio.rng, 0.13, 0.6)
    lift = pick(studio.rng, {0: 5, 10: 1, 110 * (1 - gain): 1})
    return lambda index: amplify(clip(index), gain, lift)


def _monochrome(studio: Studio, clip: Clip, length: int) -> Clip:
    tint = np.exp(studio.rng.normal(0, 0.15, 3) * chance(studio.rng, 0.4))
    matrix = np.outer(tint, (0.3, 0.59, 0.11))
    return lambda index: cv2.transform(clip(index), matrix)


def _soft(studio: Studio, clip: Clip, length: int) -> Clip:
    width = int(studio.rng.integers(2, 6))
    return lambda index: cv2.blur(clip(index), (width, width))


def _worn(studio: Studio, clip: Clip, length: int) -> Clip:
    """Old film: flicker, weave in the gate, scratches and dirt."""
    rng = studio.rng
    gains = np.exp((rng.standard_t(4, length) + wander(rng, length, 6)).clip(-4, 4) * spread(rng, 0.015, 0.13))
    weave = (rng.standard_t(3, (length, 2)) * spread(rng, 0.2, 1.5)).clip(-11, 11).round().astype(int) + 12
    dirt, seed = spread(rng, 0.2, 6), int(rng.integers(2**32))

    def render(index: int) -> Image:
        local = np.random.default_rng([seed, index])
        left, top = weave[index]
        padded = cv2.copyMakeBorder(clip(index), 12, 12, 12, 12, cv2.BORDER_REPLICATE)
        frame = amplify(padded[top : top + HEIGHT, left : left + WIDTH], gains[index], 6)
        for _ in range(local.poisson(dirt)):
            x, y = local.integers(0, SIZE).tolist()
            shade = (int(local.choice([10, 230])),) * 3
            if chance(local, 0.3):
                cv2.line(frame, (x, 0), (x + int(local.integers(-4, 5)), HEIGHT), shade)
            else:
                radius = int(spread(local, 1, 40 if chance(local, 0.04) else 5))
                cv2.ellipse(frame, (x, y), (radius, 1 + radius // 2), x, 0, 360, shade, -1)
        return frame

    return render


def _grainy(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    coarseness = pick(rng, {1: 2, 2: 1})
    noise = rng.normal(128, spread(rng, 0.8, 7), (2 * HEIGHT // coarseness, 2 * WIDTH // coarseness))
    grain = cv2.cvtColor(cv2.resize(noise.round().astype(np.uint8), (2 * WIDTH, 2 * HEIGHT)), cv2.COLOR_GRAY2RGB)
    places = rng.integers(0, SIZE, (length, 2))

    def render(index: int) -> Image:
        left, top = places[index]
        return cv2.addWeighted(clip(index), 1, grain[top : top + HEIGHT, left : left + WIDTH], 1, -128)

    return render


def _barred(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    rows, columns = pick(rng, {(1, 0): 5, (0, 1): 3, (1, 1): 1, (0, 2.4): 0.7})
    top, left = int(rows * rng.integers(6, 42)), int(columns * rng.integers(20, 47))
    shade = (pick(rng, {0: 8, 12: 1, int(rng.integers(256)): 0.7}),) * 3

    def render(index: int) -> Image:
        inner = clip(index)[top : HEIGHT - top, left : WIDTH - left]
        return cv2.copyMakeBorder(inner, top, top, left, left, cv2.BORDER_CONSTANT, value=shade)

    return render


def compress(rng: Generator, frames: Iterable[Image]) -> Iterator[Image]:
    """Pass I420 frames through a starved encoder, whose keyframes make the whole picture jump."""
    options = {
        "preset": pick(rng, {"veryfast": 3, "superfast": 1, "ultrafast": 1.5}),
        "crf": str(rng.integers(24, 45)),
        "x264-params": f"keyint={int(spread(rng, 12, 90))}:scenecut=0",
    }
    yield from recoded(frames, (WIDTH, HEIGHT), 25, options)
