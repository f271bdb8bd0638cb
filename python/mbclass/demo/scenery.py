"""Generated pictures for the demo, as (3, height, width) arrays of Y, U and V."""

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]
Colour = tuple[float, float, float]


def sample(image: Image, xs: NDArray[np.floating], ys: NDArray[np.floating]) -> Image:
    """Interpolate on the grid of the given columns and rows."""
    for axis, places in ((-2, ys), (-1, xs)):
        first = np.clip(np.floor(places), 0, image.shape[axis] - 2).astype(np.intp)
        share = (places - first).astype(np.float32).reshape((-1, 1) if axis == -2 else -1)
        image = image.take(first, axis) * (1 - share) + image.take(first + 1, axis) * share
    return image


def noise(random: np.random.Generator, width: int, height: int, scales: tuple[int, ...]) -> Image:
    """Smooth noise with detail at each of the scales, in pixels."""
    total = np.zeros((height, width), np.float32)
    for scale in scales:
        coarse = random.standard_normal((height // scale + 2, width // scale + 2), np.float32)
        total += sample(coarse, np.arange(width) / scale, np.arange(height) / scale)
    return total


def town(seed: int, width: int, height: int, sky: Colour, walls: Colour) -> Image:
    """Rows of houses under clouds."""
    random = np.random.default_rng(seed)
    image = np.empty((3, height, width), np.float32)
    image[:] = np.reshape(sky, (3, 1, 1))
    image[0] += 11 * noise(random, width, height, (16, 40, 96))
    for roofline in (0.25, 0.45, 0.65):
        left = 0
        while left < width:
            right, top = left + int(random.integers(40, 110)), int(height * (roofline + random.uniform(-0.1, 0.12)))
            house = image[:, top:, left:right]
            house[:] = np.reshape(walls + random.normal(0, (26, 7, 7)), (3, 1, 1))
            step = int(random.integers(16, 27))
            for y in range(8, house.shape[1] - 12, step):
                for x in range(6, house.shape[2] - 12, step):
                    house[0, y : y + 10, x : x + 8] += random.choice((-45, -30, 60))
            left = right + int(random.integers(0, 24))
    image[0] += 4 * noise(random, width, height, (2, 5))
    # The camera moves by fractions of a pixel, and hard edges would shimmer.
    return sample(image, np.arange(width) + 0.5, np.arange(height) + 0.5)


def draw_ball(image: Image, x: float, y: float, radius: int) -> None:
    rows, columns = np.ogrid[: image.shape[1], : image.shape[2]]
    area = np.s_[max(int(y) - radius - 1, 0) : int(y) + radius + 2, max(int(x) - radius - 1, 0) : int(x) + radius + 2]
    dx, dy = columns[:, area[1]] - x, rows[area[0]] - y
    cover = np.clip(radius - np.hypot(dx, dy), 0, 1)
    pattern = np.sin(dx / 4.5) * np.sin(dy / 3.5)
    for plane, value in zip(image, (140 + 65 * pattern, 90 - 15 * pattern, 200 - 25 * pattern), strict=True):
        plane[area] += cover * (value - plane[area])
