"""Runs of shots that share much of their picture: jump cuts, slides, and montages under one overlay."""

from dataclasses import dataclass, field
from itertools import pairwise

import cv2
import numpy as np

from benchmarks.shots.sources import Image
from training.shots import graphics
from training.shots.camera import film
from training.shots.drawing import HEIGHT, SIZE, WIDTH, Clip, amplify, chance, pick, spread
from training.shots.judging import differ, is_jump, is_visible
from training.shots.scenery import backdrop
from training.shots.screens import slide_maker
from training.shots.takes import Studio, grading, presenting, to_and_fro, with_actor


@dataclass(frozen=True)
class Run:
    clip: Clip
    cuts: list[int] = field(default_factory=list)
    doubtful: list[int] = field(default_factory=list)
    """Cuts that a viewer might not notice."""


def any_run(studio: Studio, length: int, clean: range) -> Run:
    """Its cuts lie within `clean`."""
    return pick(studio.rng, {jump_cuts: 7, slides: 1.3, montage: 1.2})(studio, length, clean)


def _cuts(studio: Studio, clean: range, typical: float, shortest: int) -> list[int]:
    lengths = np.maximum(typical * studio.rng.lognormal(0, 0.45, len(clean)), shortest).astype(int)
    return [cut for cut in (clean.start + np.cumsum(lengths)).tolist() if cut <= clean.stop - shortest]


def _joined(clips: list[Clip], cuts: list[int]) -> Clip:
    def render(index: int) -> Image:
        part = int(np.searchsorted(cuts, index, side="right"))
        return clips[part](index - [0, *cuts][part])

    return render


def jump_cuts(studio: Studio, length: int, clean: range) -> Run:
    rng = studio.rng
    cuts = _cuts(studio, clean, spread(rng, 10, 45), 5)
    parts = np.searchsorted(cuts, np.arange(length), side="right")
    clip = grading(rng)(pick(rng, {_with_time_taken_out: 3, _restaged: 2})(studio, parts))
    if chance(rng, 0.3):
        clip = _reframed(studio, clip, parts)
    plain = [cut for cut in cuts if is_jump([clip(index) for index in range(cut - 3, cut + 3)])]
    return Run(clip, plain, [cut for cut in cuts if cut not in plain])


def _with_time_taken_out(studio: Studio, parts: np.ndarray) -> Clip:
    rng = studio.rng
    source = presenting(studio)
    starts = np.cumsum(rng.uniform(12, max(13, len(source)), parts[-1] + 1))
    order = to_and_fro(source, starts[parts] + np.arange(len(parts)) * pick(rng, {1: 5, 2: 2, 3: 1}))
    return film(rng, lambda index: source[order[index]], len(parts), 0.4 * studio.pace, 0.15, False)


def _restaged(studio: Studio, parts: np.ndarray) -> Clip:
    """Hands, tools and people come, go and change places before a background that stays."""
    rng, length = studio.rng, len(parts)
    source = studio.footage[rng.integers(len(studio.footage))]
    still = source[rng.integers(len(source))] if chance(rng, 0.7) else backdrop(rng)
    clip = film(rng, lambda _: still, length, 0.3 * studio.pace, 0.2, False)
    for number in range(int(rng.integers(1, 4))):
        clock = np.arange(length) + np.cumsum(rng.integers(15, 60, parts[-1] + 1))[parts]
        # The first stays, since something that only appears cannot be told from a sticker.
        present = rng.random(parts[-1] + 1) < (pick(rng, {1: 1, 0.6: 1}) if number else 1)
        clip = with_actor(studio, clip, np.where(present[parts], clock, -1))
    return clip


def _reframed(studio: Studio, clip: Clip, parts: np.ndarray) -> Clip:
    """The camera is nudged between the takes, or the editor closes in on every other one."""
    rng, count = studio.rng, parts[-1] + 1
    zooms = 1.04 + np.arange(count) % 2 * rng.uniform(0.08, 0.45, count) * chance(rng, 0.5)
    shifts, gains = rng.normal(0, spread(rng, 0.5, 8), (count, 2)), np.exp(rng.normal(0, 0.03, count))

    def render(index: int) -> Image:
        part = parts[index]
        matrix = cv2.getRotationMatrix2D((WIDTH / 2, HEIGHT / 2), 0, zooms[part])
        matrix[:, 2] += shifts[part]
        return amplify(cv2.warpAffine(clip(index), matrix, SIZE, borderMode=cv2.BORDER_REPLICATE), gains[part])

    return render


def slides(studio: Studio, length: int, clean: range) -> Run:
    cuts, slide = _cuts(studio, clean, spread(studio.rng, 18, 60), 8), slide_maker(studio.rng, studio.picture)
    clip = _joined([slide(end - start) for start, end in pairwise([0, *cuts, length])], cuts)
    return Run(graphics.presenter(studio, clip, length) if chance(studio.rng, 0.3) else clip, cuts)


def montage(studio: Studio, length: int, clean: range) -> Run:
    rng = studio.rng
    cuts = _cuts(studio, clean[:60], spread(rng, 2.5, 9), 2)
    scenes = [studio.scene() for _ in range(int(rng.integers(1, 6)))]
    takes = [scenes[n % len(scenes)](end - start) for n, (start, end) in enumerate(pairwise([0, *cuts, length]))]
    clip = _joined(takes, cuts)
    plain = [cut for cut in cuts if is_visible(clip(cut)) and differ(clip(cut - 1), clip(cut))]
    if chance(rng, 0.35):
        clip = with_actor(studio, clip, np.arange(length))
    if chance(rng, 0.6):
        clip = graphics.headline(studio, clip, length)
    return Run(clip, plain, [cut for cut in cuts if cut not in plain])
