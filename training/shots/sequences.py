"""Whole programmes: an edit, finished and brought to a frame rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from benchmarks.shots.sources import Image
from mbclass.model.events import Transition
from training.shots.drawing import blend, chance, pick, spread
from training.shots.editing import Edit
from training.shots.looks import finish
from training.shots.reels import Reel
from training.shots.takes import Genre, Studio

LENGTH = 384
_RATES = {10: 0.5, 12: 0.6, 15: 0.8, 20: 0.5, 24: 4, 25: 3, 30: 4, 50: 1, 60: 1.6}
# Repeats and blends stand for animation, telecine, screen recordings and other conversions of the frame rate.
_STEPS = {1.0: 17, 0.8: 1.3, 0.5: 1, 0.4: 0.5, 1 / 3: 0.5, 0.25: 0.4, 0.2: 0.5, 1 / 6: 0.3}
_SHOTS_AT_HAND = 24


@dataclass(frozen=True)
class Programme:
    frames: Sequence[Image]
    """At the scout's size."""
    transitions: list[Transition]
    doubtful: list[Transition]


def programme(rng: Generator, reels: Sequence[Reel], genre: Genre, portrait: bool) -> Programme:
    rate = pick(rng, _RATES)
    step = pick(rng, _STEPS) if rate >= 24 else 1.0
    blended = step > 0.45 and step < 1 and chance(rng, 0.35)
    thinned = step == 1 and rate >= 24 and chance(rng, 0.12)
    studio = Studio(rng, _some_shots(rng, reels), rate * step, spread(rng, 0.5, 1.8), genre, portrait)
    length = 4 * LENGTH if thinned else int(LENGTH * step) + 2
    edit = Edit(studio, length, rng.uniform(0.3, 1.4))
    fills = {"shots": edit.fill_with_shots, "dressed": edit.fill_with_dressed_shots}
    (fills | {"edits": lambda: edit.fill_with_edits(reels)}).get(genre, edit.fill)()
    bare = chance(rng, {"programmes": 0, "online": 0.3}.get(genre, 0.6))
    clip = lru_cache(2)(edit.render if bare else finish(studio, edit.render, length))
    times = (_thinned(rng, edit) if thinned else np.arange(LENGTH) * step) + 1e-6
    earlier = times.astype(int)
    later = earlier + ((times % 1 > 0.45) & (times % 1 < 0.7) & blended)

    def render(first: int, second: int) -> Image:
        return clip(first) if first == second else blend(clip(first), clip(second), 0.5)

    def retimed(transitions: list[Transition]) -> Iterator[Transition]:
        for one in transitions:
            start, end = int(np.searchsorted(later, one.start)), int(np.searchsorted(earlier, one.end))
            if start < LENGTH:
                kind = "cut" if start == end else "dissolve" if one.kind == "cut" else one.kind
                yield Transition(kind, start, min(end, LENGTH))

    frames = list(map(render, earlier.tolist(), later.tolist()))
    return Programme(frames, list(retimed(edit.transitions)), list(retimed(edit.doubtful)))


def _some_shots(rng: Generator, reels: Sequence[Reel]) -> list[Image]:
    weights = {number: reel.weight for number, reel in enumerate(reels)}
    choices = (reels[pick(rng, weights)].shots() for _ in range(_SHOTS_AT_HAND))
    return [shots[pick(rng, dict(enumerate(len(shot) ** 0.5 for shot in shots)))] for shots in choices if shots]


def _thinned(rng: Generator, edit: Edit) -> np.ndarray:
    """The frames that the fast mode might decode: up to three are skipped, except around cuts and false leads."""
    kept = np.zeros(edit.length, bool)
    strides = rng.choice([1, 2, 3, 4], edit.length, p=rng.dirichlet([0.5, 1, 1, 2]))
    kept[np.minimum(np.cumsum(strides) - strides[0], edit.length - 1)] = True
    cuts = [one.end for one in edit.transitions if one.end - one.start < 3]
    for middle in [*cuts, *rng.integers(0, edit.length, int(rng.integers(5, 50)))]:
        kept[max(middle - int(rng.integers(1, 5)), 0) : middle + int(rng.integers(1, 5))] = True
    return np.flatnonzero(kept)[:LENGTH]
