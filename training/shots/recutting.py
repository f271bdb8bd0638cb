"""A faster edit of a finished sequence, with cuts in the midst of its action and its distractions."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.random import Generator

from benchmarks.footage import shots_between
from benchmarks.shots.sources import Image
from mbclass.model.events import Transition
from training.shots.drawing import blend, chance, pick, spread
from training.shots.judging import differ, is_visible
from training.shots.sequences import Programme

_ATTEMPTS = 20


def recut(rng: Generator, made: Programme) -> Programme:
    frames = made.frames
    shots = [shot for shot in shots_between([*made.transitions, *made.doubtful], len(frames)) if len(shot) >= 8]
    edit: list[Image] = []
    transitions: list[Transition] = []
    typical, current = spread(rng, 14, 60), None
    while len(edit) < len(frames):
        for _ in range(_ATTEMPTS if len(shots) > 1 else 0):
            shot = shots[rng.integers(len(shots))]
            piece = [frames[index] for index in _excerpt(rng, shot, int(typical * rng.lognormal(0, 0.8)), not edit)]
            if shot != current and _is_clear_cut(edit[-1] if edit else None, piece):
                break
        else:  # too few shots to choose from, so it is only turned into its negative
            return replace(made, frames=[~one for one in frames])
        room = min(len(edit) - (transitions[-1].end if transitions else 0), len(piece)) - 6
        mixed = int(rng.integers(room // 2, room + 1)) if room > 5 and chance(rng, 0.4) else 0
        start = len(edit) - mixed
        if edit:
            transitions.append(Transition("dissolve" if mixed else "cut", start, min(len(edit), len(frames))))
        for step in range(mixed):
            piece[step] = blend(edit[start + step], piece[step], (step + 1) / (mixed + 1))
        edit[start:], current = piece, shot
    return Programme(edit[: len(frames)], transitions, [])


def _excerpt(rng: Generator, shot: range, length: int, opening: bool) -> range:
    played = shot[:: pick(rng, {1: 3, -1: 2, 2: 1.5, -2: 1})]
    length = 1 if opening and chance(rng, 0.15) else min(max(length, 2), len(played))
    return played[rng.integers(len(played) - length + 1) :][:length]


def _is_clear_cut(previous: Image | None, piece: Sequence[Image]) -> bool:
    first, last = piece[0], piece[-1]
    return is_visible(first) and is_visible(last) and (previous is None or differ(previous, first))
