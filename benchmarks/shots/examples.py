"""Generated sequences as the detector sees them: features and labels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np
from numpy.typing import NDArray

from benchmarks.shots.drawing import HEIGHT, WIDTH, chance
from benchmarks.shots.recutting import recut
from benchmarks.shots.sequences import LENGTH, Programme, programme
from benchmarks.shots.sources import Image, Reel
from benchmarks.shots.takes import Genre
from mbclass._core.shots import Features
from mbclass.model.events import Transition
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.scout import Scout


@dataclass(frozen=True)
class Example:
    features: NDArray[np.float16]
    transitions: list[Transition]
    doubtful: list[Transition]


def make_examples(seed: Sequence[int], reels: Sequence[Reel], genre: Genre) -> list[Example]:
    """One sequence, the same backwards and upside down, and maybe a new edit of it. Both cost less than drawing."""
    rng = np.random.default_rng(seed)
    made = programme(rng, reels, genre)
    # Portrait video is read on its side, so its captions run the other way.
    size = (HEIGHT, WIDTH) if chance(rng, 0.3) else (WIDTH, HEIGHT)
    turned = (_turned(frame, size) for frame in reversed(made.frames))
    examples = [_example(made), Example(measure(turned, size), _mirrored(made.transitions), _mirrored(made.doubtful))]
    return [*examples, _example(recut(rng, made))] if genre == "programmes" else examples


def measure(frames: Iterable[Sequence[Image]], size: tuple[int, int]) -> NDArray[np.float16]:
    scout, features = Scout(VideoInfo(*size, Fraction(25), Fraction(1, 25))), Features()
    pictures = [Picture(*planes, index) for index, planes in enumerate(frames)]
    batches = (scout.push_many(pictures[first : first + 8]) for first in range(0, len(pictures), 8))
    values = [features.push([one.planes_and_records() for one in batch])[0] for batch in batches]
    scout.close()
    return np.concatenate(values, dtype=np.float16)


def _example(made: Programme) -> Example:
    return Example(measure(map(_planes, made.frames), (WIDTH, HEIGHT)), made.transitions, made.doubtful)


def _mirrored(transitions: list[Transition]) -> list[Transition]:
    return [Transition(one.kind, LENGTH - one.end, LENGTH - one.start) for one in reversed(transitions) if one.end]


def _turned(i420: Image, size: tuple[int, int]) -> list[Image]:
    sizes = (size, *[(size[0] // 2, size[1] // 2)] * 2)
    return [cv2.resize(cv2.flip(plane, 0), one) for plane, one in zip(_planes(i420), sizes, strict=True)]


def _planes(i420: Image) -> list[Image]:
    return [i420[:HEIGHT], *i420[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)]
