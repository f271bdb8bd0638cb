"""Generated sequences as the detector sees them: features and labels."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.shots.sources import Image
from mbclass._core.shots import Features
from mbclass.model.events import Transition
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.scout import Scout
from training.shots.captions import captioned
from training.shots.drawing import HEIGHT, WIDTH, amplify, chance, spread
from training.shots.looks import compress
from training.shots.recutting import recut
from training.shots.reels import Reel
from training.shots.sequences import LENGTH, Programme, programme
from training.shots.takes import Genre

_CAPTIONED = {"online": 0.5, "calm": 0.5, "shots": 0.35, "edits": 0.2, "dressed": 0.55}
_COMPRESSED = {"calm": 0.42, "shots": 0.35, "dressed": 0.35}


@dataclass(frozen=True)
class Example:
    features: NDArray[np.float16]
    transitions: list[Transition]
    doubtful: list[Transition]


def make_examples(seed: Sequence[int], reels: Sequence[Reel], genre: Genre) -> list[Example]:
    """One sequence, the same backwards and upside down, and maybe a new edit of it. Both cost less than drawing."""
    rng = np.random.default_rng(seed)
    portrait = chance(rng, 0.4 if genre in ("online", "calm", "dressed") else 0.12)
    made = programme(rng, reels, genre, portrait)
    turned = [cv2.flip(frame, 0) for frame in reversed(made.frames)]
    versions = [made, Programme(turned, _mirrored(made.transitions), _mirrored(made.doubtful))]
    versions += [recut(rng, made)] if genre == "programmes" else []
    size = (HEIGHT, WIDTH) if portrait else (WIDTH, HEIGHT)
    return [
        Example(measure(published(rng, one, genre, portrait), size), one.transitions, one.doubtful) for one in versions
    ]


def published(rng: Generator, made: Programme, genre: Genre, portrait: bool) -> Iterator[list[Image]]:
    """The planes of each frame. Each version has captions and compression of its own, which no label depends on."""
    frames, cuts = made.frames, [one.end for one in made.transitions]
    for odds in (1, 0.12):
        frames = captioned(rng, frames, portrait, cuts) if chance(rng, odds * _CAPTIONED.get(genre, 0.15)) else frames
    gain = spread(rng, 0.2, 0.7) if chance(rng, 0.05) else 1
    coded = (cv2.cvtColor(amplify(frame, gain) if gain < 1 else frame, cv2.COLOR_RGB2YUV_I420) for frame in frames)
    for i420 in compress(rng, coded) if chance(rng, _COMPRESSED.get(genre, 0.22)) else coded:
        planes = [i420[:HEIGHT], *i420[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)]
        yield list(map(cv2.transpose, planes)) if portrait else planes


def measure(frames: Iterable[Sequence[Image]], size: tuple[int, int]) -> NDArray[np.float16]:
    scout, features = Scout(VideoInfo(*size, Fraction(25), Fraction(1, 25))), Features()
    pictures = [Picture(*planes, index) for index, planes in enumerate(frames)]
    batches = (scout.push_many(pictures[first : first + 8]) for first in range(0, len(pictures), 8))
    values = [features.push([one.planes_and_records() for one in batch])[0] for batch in batches]
    scout.close()
    return np.concatenate(values, dtype=np.float16)


def _mirrored(transitions: list[Transition]) -> list[Transition]:
    return [Transition(one.kind, LENGTH - one.end, LENGTH - one.start) for one in reversed(transitions) if one.end]
