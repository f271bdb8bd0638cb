"""Slides and screen recordings."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from training.shots.drawing import (
    HEIGHT,
    SIZE,
    WIDTH,
    Clip,
    Colour,
    blend,
    chance,
    colour,
    composite,
    lettering,
    paste,
    pick,
    plain,
    smoothstep,
    spread,
    wander,
)

Pictures = Callable[[tuple[int, int]], Image]
"""Gives some picture of the size that is asked for."""


def _stationery(rng: Generator) -> tuple[Colour, Colour]:
    paper = pick(rng, {(255, 255, 255): 4, (240, 238, 230): 1, (30, 30, 34): 2.5, colour(rng): 2})
    return paper, (20, 20, 30) if np.mean(paper) > 128 else (230, 230, 230)


def _write(rng: Generator, page: Image, ink: Colour, left: int, top: int, width: int, line: int) -> None:
    area = page[top : top + line, left : left + width]
    if min(area.shape[:2]) >= line:
        size = area.shape[1::-1]
        area[:] = composite(area, plain(ink, size), lettering(rng, size, line, centred=False))


def slide_maker(rng: Generator, pictures: Pictures) -> Callable[[int], Clip]:
    """Makes slides on one template. On some, the last points appear one by one."""
    paper, ink = _stationery(rng)
    template = blend(plain(paper), pictures(SIZE), pick(rng, {0: 4, rng.uniform(0.05, 0.4): 1}))
    heading, line, margin = int(rng.integers(14, 28)), int(rng.integers(9, 19)), int(rng.integers(8, 50))
    if chance(rng, 0.4):
        template[: heading + 12] = colour(rng)
    if chance(rng, 0.3):
        template[-int(rng.integers(5, 18)) :] = colour(rng)
    if chance(rng, 0.3):
        template[6:26, -40:-8] = pictures((32, 20))
    pitch, builds = int(line * rng.uniform(1.1, 1.8)), chance(rng, 0.4)

    def slide(length: int) -> Clip:
        page, stages = template.copy(), []
        _write(rng, page, ink, margin, 8, int(rng.integers(110, 260)), heading)
        if chance(rng, 0.3):
            width, height = int(rng.integers(60, 150)), int(rng.integers(50, 110))
            page[50 : 50 + height, WIDTH - 10 - width : WIDTH - 10] = pictures((width, height))
        for row in range(int(rng.integers(2, 7))):
            _write(rng, page, ink, margin + 6, heading + 24 + row * pitch, int(rng.integers(70, 280)), line)
            stages.append(page.copy())
        stages = stages[min(2, len(stages) - 1) if builds else -1 :]
        return lambda index: stages[index * len(stages) // length]

    return slide


def desktop(rng: Generator, pictures: Pictures, length: int) -> Clip:
    """A window in which a page scrolls, text is selected and menus open, under a pointer."""
    paper, ink = _stationery(rng)
    tops = _scrolling(rng, length)
    page, line = plain(paper, (WIDTH, HEIGHT + int(tops.max()) + 1)), int(rng.integers(6, 14))
    top, margin = 0, int(rng.integers(4, 90))
    while top < len(page):
        if chance(rng, 0.1):
            area = page[top : top + int(rng.integers(20, 110)), margin : margin + int(rng.integers(40, 220))]
            area[:] = pictures(area.shape[1::-1])
            top += len(area)
        elif chance(rng, 0.8):
            _write(
                rng, page, colour(rng, 2) if chance(rng, 0.2) else ink, margin, top, int(rng.integers(40, 260)), line
            )
        top += line
    frame, bar, side = plain(colour(rng, 0.3)), int(rng.integers(0, 26)), int(rng.integers(30, 90)) * chance(rng, 0.5)
    for row in range(0, HEIGHT, 9):
        _write(rng, frame, ink, 2, row, WIDTH if row < bar else 80, 8)
    pointer = (np.column_stack([wander(rng, length, 25), wander(rng, length, 25)]) * 0.2 + 0.5) * SIZE
    boxes = [_box(rng, ink, length) for _ in range(rng.poisson(length / 25))]

    def render(index: int) -> Image:
        image = frame.copy()
        image[bar:, side:] = page[tops[index] :][: HEIGHT - bar, : WIDTH - side]
        for shown, *overlay in boxes:
            image = paste(image, *overlay) if index in shown else image
        return cv2.circle(image, pointer[index].astype(int).tolist(), 2, ink, -1)

    return render


def _scrolling(rng: Generator, length: int) -> np.ndarray:
    tops, notch = np.zeros(length), pick(rng, {1: 3, int(rng.integers(4, 16)): 1})
    for start in rng.integers(-10, length, rng.poisson(0.5 + length / 50)):
        duration = spread(rng, 5, 80)
        distance = min(spread(rng, 20, 400), 14 * duration) * pick(rng, {1: 3, -1: 1})
        tops += [distance * smoothstep((index - start) / duration) for index in range(length)]
    return ((tops - tops.min()) // notch * notch).astype(int)


def _box(rng: Generator, ink: Colour, length: int) -> tuple[range, Image, Image, float, float]:
    """A menu or a selection: when it shows, and what `paste` needs."""
    size = (int(spread(rng, 20, 130)), int(spread(rng, 7, 55)))
    patch, selection = plain(colour(rng), size), chance(rng, 0.5)
    if not selection:
        patch = composite(patch, plain(ink, size), lettering(rng, size, 7, centred=False))
    start = int(rng.integers(length))
    shown = range(start, start + int(spread(rng, 5, 90)))
    return shown, patch, np.full_like(patch, 110 if selection else 255), *rng.uniform(0, (240, 140))
