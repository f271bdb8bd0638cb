"""Generated backdrops, larger than the frame so that a camera can move over them."""

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from training.shots.drawing import blend, chance, clouds, colour, composite, lettering, pick, plain, spread

STAGE = (576, 320)


def backdrop(rng: Generator) -> Image:
    painter = pick(rng, {_cartoon: 4, _clutter: 4, _haze: 2, _page: 0.8, _night: 0.8, _pattern: 0.7})
    return painter(rng)


def texture(rng: Generator, size: tuple[int, int], octaves: int) -> Image:
    """Clouds in two to four colours."""
    saturation = spread(rng, 0.1, 1)
    stops = np.array([[colour(rng, saturation) for _ in range(rng.integers(2, 5))]], np.uint8)
    field = clouds(rng, size, octaves, rng.uniform(0.4, 0.9))
    levels = cv2.convertScaleAbs(np.maximum(field * rng.uniform(25, 70) + 128, 0))
    return cv2.applyColorMap(levels, cv2.resize(stops, (256, 1)).reshape(256, 1, 3))


def _haze(rng: Generator) -> Image:
    return texture(rng, STAGE, int(rng.integers(2, 8)))


def _scatter(rng: Generator, image: Image, count: int, smallest: float, outlined: bool) -> Image:
    saturation = spread(rng, 0.15, 1.3)
    palette = [colour(rng, saturation) for _ in range(rng.integers(3, 12))]
    upright = chance(rng, 0.5)
    for radius in sorted((spread(rng, smallest, 110) for _ in range(count)), reverse=True):
        corners = int(rng.choice([3, 4, 4, 6, 20]))
        angles = (np.arange(corners) + 0.5) * 2 * np.pi / corners + (0 if upright else rng.uniform(0, 7))
        outline = np.column_stack([np.cos(angles), np.sin(angles)]) * radius * np.exp(rng.normal(0, 0.5, 2))
        points = [(outline + rng.uniform(0, STAGE)).astype(np.int32)]
        cv2.fillPoly(image, points, palette[rng.integers(len(palette))])
        if outlined:
            cv2.polylines(image, points, True, (15, 15, 15), 2)
    return image


def _cartoon(rng: Generator) -> Image:
    bands = np.array([[colour(rng)] for _ in range(rng.integers(1, 4))], np.uint8)
    sky = cv2.resize(bands, STAGE, interpolation=cv2.INTER_NEAREST if chance(rng, 0.5) else cv2.INTER_LINEAR)
    return cv2.blur(_scatter(rng, sky, int(spread(rng, 5, 70)), 8, chance(rng, 0.6)), (2, 2))


def _clutter(rng: Generator) -> Image:
    image = _scatter(rng, _haze(rng), int(spread(rng, 15, 200)), 4, False)
    softness = int(spread(rng, 2, 14))
    return blend(cv2.blur(image, (softness, softness)), texture(rng, STAGE, 7), rng.uniform(0.1, 0.5))


def _page(rng: Generator) -> Image:
    paper, ink = ((245,) * 3, (20,) * 3) if chance(rng, 0.6) else ((15,) * 3, (220,) * 3)
    words = lettering(rng, STAGE, int(rng.integers(9, 30)), chance(rng, 0.3))
    page = composite(plain(paper, STAGE), plain(ink, STAGE), words)
    return _scatter(rng, page, int(rng.integers(4)), 30, False)


def _night(rng: Generator) -> Image:
    lights = np.zeros((*STAGE[::-1], 3), np.uint8)
    for _ in range(int(spread(rng, 15, 300))):
        x, y = rng.integers(0, STAGE).tolist()
        cv2.circle(lights, (x, y), int(spread(rng, 1, 9)), colour(rng, 0.5), -1)
    return cv2.addWeighted(cv2.blur(lights, (3, 3)), 1, _haze(rng), rng.uniform(0, 0.25), 0)


def _pattern(rng: Generator) -> Image:
    """Fences, fabric and tiles: repetition that misleads a motion search."""
    tile = texture(rng, (int(spread(rng, 6, 90)), int(spread(rng, 6, 300))), 3)
    tiled = np.tile(tile, (STAGE[1] // tile.shape[0] + 1, STAGE[0] // tile.shape[1] + 1, 1))
    return blend(tiled[: STAGE[1], : STAGE[0]], _haze(rng), rng.uniform(0.1, 0.5))
