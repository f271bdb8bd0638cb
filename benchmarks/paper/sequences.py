"""Seeded CIF sequences of shot changes, like the paper's extended TRECVID set."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import cycle, islice, product

import numpy as np

from benchmarks.paper.common import CIF, Pictures, Places, luma, read
from benchmarks.shots.sources import clips
from mbclass.files.staging import staged
from mbclass.labels.truth import Truth
from mbclass.model.events import Transition

SEQUENCES, CUTS, GRADUAL = 60, 16, 62
_SOURCE_FRAMES = 120
_CLEAN_FRAMES = (25, 41)
_SEEDS = {"test": 1, "training": 2}


@dataclass(frozen=True)
class Sequence:
    pictures: Pictures
    truth: Truth


@cache
def sources(places: Places, split: str) -> dict[str, Pictures]:
    """The start of each clip of "training" or "test", squeezed to CIF. The split is the learned detector's."""
    found = {}
    for clip in clips(places.footage, split):
        path = places.cache / f"{clip.stem}.npy"
        if not path.exists():
            with staged(path) as scratch, scratch.open("wb") as file:
                np.save(file, read(clip, _SOURCE_FRAMES, CIF))
        found[clip.stem] = np.load(path, mmap_mode="r")
    return {name: pictures for name, pictures in found.items() if len(pictures) == _SOURCE_FRAMES}


def mixed(first: Pictures, second: Pictures) -> Pictures:
    """Every frame is a mixture: neither end of the ramp is included."""
    share = (np.arange(1, len(first) + 1, dtype=np.float32) / (len(first) + 1))[:, None, None]
    return (first * (1 - share) + second * share + 0.5).astype(np.uint8)


def _black(like: Pictures) -> Pictures:
    black = np.full_like(like, 128)
    luma(black)[:] = 16
    return black


def splice(shots: list[Pictures], joins: list[tuple[str, int]], random: np.random.Generator) -> Sequence:
    """A fade-out dims one shot and cuts to the next; a fade-in cuts to the next while it is dark."""
    parts: list[Pictures] = []
    transitions, tail = [], shots[0][:0]
    for shot, (kind, before), (_, after) in zip(shots, [("", 0), *joins], [*joins, ("", 0)], strict=True):
        clean = int(random.integers(*_CLEAN_FRAMES))
        shot = shot[random.integers(len(shot) - before - clean - after + 1) :]
        if kind:
            start, head = sum(map(len, parts)), shot[:before]
            parts.append(
                mixed(_black(tail) if kind == "fade-in" else tail, _black(head) if kind == "fade-out" else head)
            )
            transitions.append(Transition("fade" if "fade" in kind else kind, start, start + before))
        parts.append(shot[before : before + clean])
        tail = shot[before + clean : before + clean + after]
    pictures = np.concatenate(parts)
    return Sequence(pictures, Truth(len(pictures), transitions))


def sequences(places: Places, split: str, rounds: int = 1) -> Iterator[Sequence]:
    """Each round has 60 sequences, with 16 cuts and 62 gradual changes of 10, 20 and 30 frames among them."""
    random, shots = np.random.default_rng(_SEEDS[split]), list(sources(places, split).values())
    gradual = [(kind, length) for length, kind in product((10, 20, 30), ("dissolve", "fade-in", "fade-out"))]
    joins = [("cut", 0)] * CUTS + list(islice(cycle(gradual), GRADUAL))
    for _ in range(rounds):
        for group in np.array_split(random.permutation(len(joins)), SEQUENCES):
            chosen = random.choice(len(shots), len(group) + 1, replace=False)
            yield splice([shots[index] for index in chosen], [joins[index] for index in group], random)
