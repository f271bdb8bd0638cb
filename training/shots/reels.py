"""The real clips that training may use, and a cache of their frames."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import footage as real
from benchmarks.shots.sources import Image, clips, frames_of
from mbclass.model.events import Transition

FOLDS = 3

_SHORTEST_SHOT = 16
_WEIGHTS = {"classic": 1.0, "single": 1.0, "camera": 0.5, "genres": 2.5, "captions": 2.0}


@dataclass(frozen=True)
class Reel:
    """A real clip with its transitions."""

    path: Path
    frames: Image
    fold: int
    transitions: list[Transition] = field(default_factory=list)
    doubtful: list[Transition] = field(default_factory=list)

    @property
    def weight(self) -> float:
        """How much of the training it should furnish."""
        return _WEIGHTS[self.path.parent.name]

    def shots(self) -> list[Image]:
        spans = real.shots_between([*self.transitions, *self.doubtful], len(self.frames), margin=2)
        return [self.frames[span.start : span.stop] for span in spans if len(span) >= _SHORTEST_SHOT]


def reels(footage: Path, cache: Path) -> list[Reel]:
    """Everything that training may use. Edited clips from one repository share a fold."""
    with (real.CLIPS / "sources.tsv").open(encoding="utf-8") as table:
        origins = {footage / row["file"]: row["github_repo"] for row in csv.DictReader(table, delimiter="\t")}
    singles = [*clips(footage, "training"), *real.clips(footage, "camera", held_out=False)]
    found = [Reel(path, cached_frames(path, cache), number % FOLDS) for number, path in enumerate(singles)]
    edited = real.clips(footage, "genres", "captions", held_out=False)
    repositories = list(dict.fromkeys(origins[path] for path in edited))
    for path in edited:
        truth = real.truth_of(path)
        frames = cached_frames(path, cache, whole=True)
        transitions = [_with_blended_frame(one, frames) for one in truth.transitions]
        found.append(Reel(path, frames, repositories.index(origins[path]) % FOLDS, transitions, truth.optional))
    return found


def _with_blended_frame(transition: Transition, frames: Image) -> Transition:
    """The truth files call a cut with one blended frame a cut, and the detector calls it a dissolve."""
    if transition.kind != "cut" or transition.end < 2:
        return transition
    old, middle, new = frames[transition.end - 2 : transition.end + 1, ::4, ::4].astype(np.float32)
    step, whole = middle - old, new - old
    share = (step * whole).sum() / ((whole * whole).sum() + 1)
    blended = 0.2 < share < 0.8 and np.square(step - share * whole).sum() < 0.1 * (whole * whole).sum()
    return Transition("dissolve", transition.end - 1, transition.end) if blended else transition


def cached_frames(clip: Path, cache: Path, whole: bool = False) -> Image:
    """A memory-mapped array, decoded on first use."""
    path = cache / "frames" / f"{clip.stem}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_suffix(".part.npy")
        np.save(scratch, frames_of(clip, whole))
        scratch.replace(path)
    return np.asarray(np.load(path, mmap_mode="r"))
