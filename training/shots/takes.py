"""Single shots: a scene, a camera, actors and a colour grade."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from training.shots.camera import film, motion_blur
from training.shots.captions import captioned
from training.shots.drawing import (
    HEIGHT,
    SIZE,
    WIDTH,
    Clip,
    amplify,
    chance,
    clouds,
    colour,
    composite,
    lettering,
    paste,
    pick,
    plain,
    sign,
    smoothstep,
    spread,
    wander,
)
from training.shots.scenery import backdrop, texture
from training.shots.screens import desktop

Genre = Literal["programmes", "drills", "online", "calm", "edits", "shots", "dressed", "montages"]
"""Programmes have some of everything. Drills are thick with wipes, plain colours and sudden light, and online video
with jump cuts, quick effects and captions. Calm ones are long takes of a still camera, in which any graphic, digital
move or keyframe stands out. Edits are real, and so are shots but for the cuts between them. Dressed shots are real
ones under graphics and digital moves. Montages have the transitions that most resemble those moves and changes of
light: slow pushes, soft wipes, and cuts between plain colours."""

Scene = Callable[[int], Clip]
"""Makes a new take of the given length. Takes of one scene share their content and their grade."""


@dataclass(frozen=True)
class Studio:
    """Everything that the takes of one sequence draw on."""

    rng: Generator
    footage: Sequence[Image]
    rate: float
    action: float
    """How lively the sequence is: 1 is ordinary."""
    genre: Genre
    portrait: bool
    """It will be shown transposed."""

    @property
    def drill(self) -> bool:
        return self.genre == "drills"

    @property
    def online(self) -> bool:
        return self.genre == "online"

    @property
    def calm(self) -> bool:
        return self.genre == "calm"

    @property
    def pace(self) -> float:
        return self.action * (25 / self.rate) ** 0.7

    def frames(self, shortest: float, longest: float) -> int:
        """A duration between two bounds in seconds."""
        return max(1, round(spread(self.rng, shortest, longest) * self.rate))

    def picture(self, size: tuple[int, int]) -> Image:
        """Any content, to make an object from."""
        if chance(self.rng, 0.35):
            return texture(self.rng, size, int(self.rng.integers(2, 6)))
        clip = self.footage[self.rng.integers(len(self.footage))]
        top, left = self.rng.integers(0, 120), self.rng.integers(0, 240)
        return cv2.resize(clip[self.rng.integers(len(clip)), top : top + 130, left : left + 200], size)

    def scene(self) -> Scene:
        if self.genre == "montages":
            return pick(self.rng, {_steady: 3, _filmed: 2, _painted: 3, _swatch: 1.7})(self)
        scenes = {
            _filmed: 7,
            _painted: 2.3,
            _card: 0.9,
            _screen: 0.8 if self.online else 0.3,
            _swatch: 0.25 * self.drill,
        }
        scenes[_spoken_card] = 0.7 if self.online or self.calm else 0.1
        return pick(self.rng, scenes | ({_steady: 14, _filmed: 3} if self.calm else {_steady: 2 * self.online}))(self)


def liveliness(source: Image) -> float:
    return float(np.abs(np.diff(source[:: min(20, len(source) - 1), ::32, ::32, 1].astype(float), axis=0)).mean())


def _filmed(studio: Studio) -> Scene:
    rng = studio.rng
    # The livelier of two clips: real motion is what the generator imitates least well.
    drawn = [studio.footage[index] for index in rng.integers(len(studio.footage), size=1 + chance(rng, 0.6))]
    source, grade = max(drawn, key=liveliness), grading(rng)

    def take(length: int) -> Clip:
        speed = pick(rng, {1: 6, 2: 2.5 * studio.pace, 3: 1.2 * studio.pace, 5: 0.4 * studio.pace, 0.5: 0.4, 0: 0.3})
        order = to_and_fro(source, rng.integers(2 * len(source)) + np.arange(length) * speed)
        clip = film(rng, lambda index: source[order[index]], length, studio.pace, 0.45, studio.drill)
        return grade(_with_actors(studio, clip, length, 1 + chance(rng, 0.3)) if chance(rng, 0.2) else clip)

    return take


def presenting(studio: Studio) -> Image:
    """A long shot of a still camera with some life in it, as of a presenter."""
    drawn = [studio.footage[index] for index in studio.rng.integers(len(studio.footage), size=3)]
    return max(drawn, key=lambda shot: min(len(shot), 150) / (1 + abs(np.log((liveliness(shot) + 0.01) / 5))))


def _steady(studio: Studio) -> Scene:
    rng = studio.rng
    source, grade = presenting(studio), grading(rng)

    def take(length: int) -> Clip:
        order = to_and_fro(source, rng.integers(2 * len(source)) + np.arange(length) * pick(rng, {1: 5, 2: 1}))
        return grade(film(rng, lambda index: source[order[index]], length, 0.3, 0.1, False))

    return take


def to_and_fro(source: Image, times: np.ndarray) -> np.ndarray:
    """The frames to show at those times, if the source is played forwards and backwards in turn."""
    last = len(source) - 1
    return np.abs(times.astype(int) % (2 * last) - last)


def _painted(studio: Studio) -> Scene:
    rng = studio.rng
    image, grade = backdrop(rng), grading(rng)

    def take(length: int) -> Clip:
        clip = film(rng, lambda _: image, length, studio.pace, 0.65, studio.drill)
        return grade(_with_actors(studio, clip, length, int(rng.integers(4))))

    return take


def _card(studio: Studio) -> Scene:
    """Titles, credits and plain colours."""
    rng = studio.rng
    ground = pick(rng, {"black": 5, "white": 2, "colour": 1.5, "texture": 1.5})
    shade = {"black": (0, 0, 0), "white": (250, 250, 250)}.get(ground, colour(rng))
    paper = amplify(texture(rng, SIZE, 3), 0.4) if ground == "texture" else plain(shade)
    ink = plain((20, 20, 20) if paper.mean() > 128 else tuple(rng.integers(150, 256, 3).tolist()))

    def take(length: int) -> Clip:
        if ground == "colour" and chance(rng, 0.5):
            flat = plain(colour(rng, 2))
            return lambda _: flat
        line = int(spread(rng, 11, 50))
        if chance(rng, 0.2):
            speed = spread(rng, 0.4, 7)
            roll = lettering(rng, (WIDTH, HEIGHT + int(speed * length) + 1), min(line, 24))
            return lambda index: composite(paper, ink, roll[int(speed * index) :][:HEIGHT])
        words = lettering(
            rng, (int(rng.integers(140, 300)), line * int(rng.integers(1, 1 + min(5, 130 // line)))), line
        )
        height, width = words.shape[:2]
        card = paste(paper, ink[:height, :width], words, (WIDTH - width) / 2, (HEIGHT - height) * rng.uniform(0.4, 0.6))
        growth = 0.0 if chance(rng, 0.6) else spread(rng, 0.05, 0.4) / max(length, 40)

        def render(index: int) -> Image:
            matrix = cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), 0, 1 + growth * index)
            return cv2.warpAffine(card, matrix, SIZE) if growth else card

        return _with_actors(studio, render, length, int(chance(rng, 0.25)))

    return take


def _spoken_card(studio: Studio) -> Scene:
    """Captions or a counter on a plain ground, maybe beside a picture. Their changes are not new slides."""
    rng = studio.rng

    def take(length: int) -> Clip:
        paper = plain(pick(rng, {(0, 0, 0): 2, (250, 245, 235): 2, colour(rng): 2}))
        ink = (20, 20, 20) if paper.mean() > 128 else pick(rng, {(255, 255, 255): 2, (250, 190, 40): 1})
        frames = [paper] * length
        if chance(rng, 0.5):
            size, shown = (int(rng.integers(50, 150)), int(rng.integers(40, 110))), _steady(studio)(length)
            solid, (left, top) = plain((255, 255, 255), size), rng.uniform(0, np.subtract(SIZE, size))
            frames = [paste(paper, cv2.resize(shown(index), size), solid, left, top) for index in range(length)]
        return captioned(rng, frames, studio.portrait, ink=ink).__getitem__

    return take


def _screen(studio: Studio) -> Scene:
    return partial(desktop, studio.rng, studio.picture)


def _swatch(studio: Studio) -> Scene:
    def take(length: int) -> Clip:
        flat = plain(colour(studio.rng, pick(studio.rng, {0: 1, 2.5: 3})))
        return lambda _: flat

    return take


def grading(rng: Generator) -> Callable[[Clip], Clip]:
    if chance(rng, 0.35):
        return lambda clip: clip
    saturation = rng.uniform(0.2, 1.4)
    channels = np.eye(3)[rng.permutation(3) if chance(rng, 0.4) else np.arange(3)]
    mixing = (saturation * channels + (1 - saturation) / 3) * np.exp(rng.normal(0, 0.12, (3, 1)))
    contrast = spread(rng, 0.3, 1.5)
    # A negative offset crushes the shadows, as in night scenes where only the highlights show.
    offset = pick(rng, {0.0: 3, -70 * contrast: 2, 128 * (1 - contrast): 1.5, 230 * max(1 - contrast, 0.1): 0.5})
    matrix = np.column_stack([mixing * contrast, np.full(3, offset)])
    return lambda clip: lambda index: cv2.transform(clip(index), matrix)


def _with_actors(studio: Studio, clip: Clip, length: int, count: int) -> Clip:
    for _ in range(count):
        clip = with_actor(studio, clip, np.arange(length))
    return clip


def with_actor(studio: Studio, clip: Clip, clock: np.ndarray) -> Clip:
    """A textured blob that moves, turns and changes size. `clock` is its own time in each frame, or -1 if away."""
    rng, length = studio.rng, max(int(clock.max()), 0) + 1
    side = 96
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    shape = ((0.7 - np.hypot(x, y) + 0.13 * clouds(rng, (side, side), 3)) * spread(rng, 5, 40)).clip(0, 1)
    sprite = np.dstack([studio.picture((side, side)), (shape * 255).astype(np.uint8)])
    period, speed = spread(rng, 6, 50), spread(rng, 0.5, 14) * studio.pace
    reach = min(speed * period / 3, 170)
    xs = rng.uniform(40, WIDTH - 40) + wander(rng, length + 1, period) * reach
    ys = rng.uniform(40, HEIGHT - 20) + wander(rng, length + 1, period) * reach * 0.4
    sizes = (spread(rng, 40, 190) * np.exp(wander(rng, length, period * 2) * rng.uniform(0, 0.35))).clip(8, 280)
    angles = wander(rng, length, period) * spread(rng, 2, 50)
    held = pick(rng, {1: 7, 2: 2, 3: 1})  # cartoons are often drawn on twos or threes

    def render(index: int) -> Image:
        if clock[index] < 0:
            return clip(index)
        pose = clock[index] - clock[index] % held
        size = int(sizes[pose])
        matrix = cv2.getRotationMatrix2D((side / 2, side / 2), angles[pose], size / side)
        matrix[:, 2] += (size - side) / 2
        drawn = cv2.warpAffine(sprite, matrix, (size, size))
        drawn = motion_blur(drawn, (xs[pose + 1] - xs[pose]) / 2 * (held == 1), 0)
        mask = cv2.cvtColor(cv2.extractChannel(drawn, 3), cv2.COLOR_GRAY2RGB)
        return paste(
            clip(index), cv2.cvtColor(drawn, cv2.COLOR_RGBA2RGB), mask, xs[pose] - size / 2, ys[pose] - size / 2
        )

    return render


def swing(studio: Studio, first: Clip, length: int) -> Clip:
    """The camera swings round to quite another view, without a cut."""
    rng = studio.rng
    second = pick(rng, {_filmed: 3, _painted: 1})(studio)(length)
    duration = max(12, studio.frames(0.45, 2.6))
    start = int(rng.integers(0, max(1, length - duration)))
    axis, backwards = int(chance(rng, 0.75)), sign(rng) < 0
    extent = (HEIGHT, WIDTH)[axis]
    seam = int(extent * rng.uniform(0.25, 0.6))
    ragged = np.linspace(-1, 2, seam).reshape((1, -1) if axis else (-1, 1))
    ragged = ragged + 0.4 * clouds(rng, (seam, HEIGHT) if axis else (WIDTH, seam))
    mask = cv2.cvtColor((ragged.clip(0, 1) * 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)
    likeness, shutter, drift = rng.uniform(0, 0.9), rng.uniform(0, 0.9), rng.normal(0, 12) * chance(rng, 0.6)
    ease = pick(rng, {smoothstep: 2, lambda share: min(max(share, 0), 1): 1})
    tint = (np.array(cv2.mean(first(start))[:3]) - cv2.mean(second(start))[:3]) * likeness

    def part(image: Image, begin: int, end: int) -> Image:
        return image[:, begin:end] if axis else image[begin:end]

    def render(index: int) -> Image:
        share = ease((index - start) / duration)
        if share == 0:
            return first(index)
        arrived = amplify(second(index), 1, tint)
        if share == 1:
            return arrived
        near, far = (arrived, first(index)) if backwards else (first(index), arrived)
        mirrored = cv2.flip(part(near, extent - seam, extent), axis), cv2.flip(part(far, 0, seam), axis)
        panorama = np.concatenate([near, composite(*mirrored, mask), far], axis)
        offset = round((1 - share if backwards else share) * (extent + seam))
        smear = (ease((index + 1 - start) / duration) - share) * (extent + seam) * shutter
        frame = motion_blur(part(panorama, offset, offset + extent), smear * axis, smear * (1 - axis))
        sway = np.array([[1, 0, 0], [0, 1, 0]], float)
        sway[axis, 2] = drift * np.sin(np.pi * share)
        return cv2.warpAffine(frame, sway, SIZE, flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)

    return render


def matched(clip: Clip, reference: Image) -> Clip:
    """Give a take the mean colour and contrast of `reference`, as a colourist would within one scene."""
    (mean, deviation), (wanted_mean, wanted_deviation) = cv2.meanStdDev(clip(0)), cv2.meanStdDev(reference)
    gain = ((wanted_deviation + 4) / (deviation + 4)).clip(0.3, 2).ravel()
    return lambda index: amplify(clip(index), gain, wanted_mean.ravel() - gain * mean.ravel())
