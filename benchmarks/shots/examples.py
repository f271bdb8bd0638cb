"""Generated sequences as the detector sees them: features and labels."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from benchmarks.shots.drawing import HEIGHT, WIDTH
from benchmarks.shots.recutting import recut
from benchmarks.shots.sequences import LENGTH, programme
from benchmarks.shots.sources import Image
from mbclass._core.shots import Features
from mbclass.model.events import Transition
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.scout import Scout
from mbclass.shots.learned import LearnedDetector
from mbclass.shots.weights import Weights


@dataclass(frozen=True)
class Example:
    rate: float
    features: NDArray[np.float16]
    blanks: list[bool]
    transitions: list[Transition]

    def detect(self, weights: Weights, sensitivity: float = 0.5) -> list[Transition]:
        detector = LearnedDetector(Fraction(self.rate), sensitivity, weights=weights)
        frames = zip(self.features.astype(np.float32), self.blanks, strict=True)
        return [found for frame in frames for found in detector.push_features(*frame)] + detector.flush()


def make_examples(seed: Sequence[int], footage: Sequence[Image], drill: bool) -> list[Example]:
    """One sequence, the same backwards and upside down, and a new edit of it. Both cost far less than drawing."""
    made = programme(seed, footage, drill)
    frames = list(made.frames)
    turned = ([plane[::-1].copy() for plane in _planes(frame)] for frame in reversed(frames))
    mirrored = [Transition(one.kind, LENGTH - one.end, LENGTH - one.start) for one in reversed(made.transitions)]
    examples = [measure(made.rate, map(_planes, frames), made.transitions), measure(made.rate, turned, mirrored)]
    if not drill:
        frames, transitions = recut(np.random.default_rng([*seed, 1]), frames, made.transitions)
        examples.append(measure(made.rate, map(_planes, frames), transitions))
    return examples


def measure(rate: int, frames: Iterable[Sequence[Image]], transitions: list[Transition]) -> Example:
    scout, features = Scout(VideoInfo(WIDTH, HEIGHT, Fraction(rate), Fraction(1, rate))), Features()
    scouted = (scout.push(Picture(*planes, index)) for index, planes in enumerate(frames))
    measured = [features.push(one.small.y, one.small.u, one.small.v, one.macroblocks) for one in scouted]
    scout.close()
    values, blanks = zip(*measured, strict=True)
    return Example(rate, np.array(values, np.float16), list(blanks), transitions)


def _planes(i420: Image) -> list[Image]:
    return [i420[:HEIGHT], *i420[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)]
