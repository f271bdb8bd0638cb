"""Scripted cameras: their true motion, moves and changes, and how well labels match them. The tests use these too."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from mbclass.model.events import Affine, CameraMove, Discontinuity, Move

Floats = NDArray[np.float64]

DIRECTIONS: dict[Move, tuple[int, int, int, int]] = {
    "static": (0, 0, 0, 0),
    "shake": (0, 0, 0, 0),
    "pan-right": (1, 0, 0, 0),
    "pan-left": (-1, 0, 0, 0),
    "tilt-down": (0, 1, 0, 0),
    "tilt-up": (0, -1, 0, 0),
    "zoom-in": (0, 0, 1, 0),
    "zoom-out": (0, 0, -1, 0),
    "roll": (0, 0, 0, 1),
}


@dataclass(frozen=True)
class Leg:
    """One move. `speed` is per frame: pixels, percent for a zoom, or degrees for a roll.

    Its first `ease` frames blend in from the velocity of the leg before.
    """

    move: Move
    frames: int
    speed: float = 0.0
    ease: int = 1


def velocities(script: Sequence[Leg], seed: int = 0) -> Floats:
    """`(pan, tilt, zoom, roll)` for each frame."""
    random, rows, previous = np.random.default_rng(seed), [], None
    for leg in script:
        target = np.array(DIRECTIONS[leg.move]) * float(leg.speed)
        origin = target if previous is None else previous
        progress = np.minimum(np.arange(1, leg.frames + 1) / leg.ease, 1)[:, None]
        block = origin + (target - origin) * progress**2 * (3 - 2 * progress)
        if leg.move == "shake":
            # Tremors of 5 to 14 frames, which is 2 to 6 Hz at 30 frames a second.
            phases = np.arange(leg.frames)[:, None, None] / random.uniform(5, 14, (4, 3)) + random.random((4, 3))
            block = block + np.sin(2 * np.pi * phases).sum(axis=2) * leg.speed * np.array([0.6, 0.6, 0, 0.02])
        rows.append(block)
        previous = target
    return np.concatenate(rows)


def motion_of(velocity: Sequence[float] | Floats, width: int, height: int) -> Floats:
    """The 3x3 matrix from a pixel of this frame to the frame before."""
    pan, tilt, zoom, roll = velocity
    cosine, sine = np.exp(-zoom / 100) * np.array([np.cos(np.radians(roll)), np.sin(np.radians(roll))])
    matrix = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    centre = np.array([width - 1, height - 1]) / 2
    matrix[:2, 2] = centre - matrix[:2, :2] @ centre + (pan, tilt)
    return matrix


def corner_error(affine: Affine, truth: Floats, width: int, height: int) -> float:
    """The mean distance in pixels between where the two motions send the picture's corners."""
    corners = np.array([[0, width - 1, 0, width - 1], [0, 0, height - 1, height - 1], [1, 1, 1, 1]])
    return float(np.hypot(*((np.reshape(affine, (2, 3)) - truth[:2]) @ corners)).mean())


def random_script(seed: int, legs: int = 8, width: int = 1280) -> list[Leg]:
    """Moves of 20 to 45 frames. Half of the changes are eased, and about one in six only changes the speed."""
    random, script = np.random.default_rng(seed), []
    zoom = 0.0
    while len(script) < legs:
        last = script[-1] if script else None
        move = list(DIRECTIONS)[random.integers(len(DIRECTIONS))]
        slowest, fastest = {"zoom": (0.2, 1), "roll": (0.15, 0.8), "shak": (3, 10)}.get(move[:4], (1.5, 24))
        speed = float(np.exp(random.uniform(np.log(slowest), np.log(fastest))))
        if move[:4] not in ("zoom", "roll"):
            speed *= width / 1280
        if last and last.move not in ("static", "shake") and random.random() < 0.2:
            move, speed = last.move, last.speed * float(random.choice([0.5, 2]))
        elif last and move == last.move:
            continue
        abrupt = not last or "shake" in (move, last.move) or random.random() < 0.5
        leg = Leg(move, int(random.integers(20, 46)), speed, 1 if abrupt else int(random.integers(3, 11)))
        # The picture must stay near its own resolution.
        if abs(zoomed := zoom + DIRECTIONS[move][2] * speed * leg.frames) < 40:
            script.append(leg)
            zoom = zoomed
    return script


@dataclass(frozen=True)
class Score:
    frames: int = 0
    named: int = 0
    changes: int = 0
    found: int = 0
    false: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))


def changes_in(script: Sequence[Leg]) -> list[int]:
    """The first frame of each leg but the first."""
    return list(accumulate(leg.frames for leg in script[:-1]))


def is_found(change: int, discontinuities: Sequence[Discontinuity]) -> bool:
    return any(abs(event.start - change) <= 2 for event in discontinuities)


def score(script: Sequence[Leg], moves: Sequence[CameraMove], discontinuities: Sequence[Discontinuity]) -> Score:
    """A change is found if a discontinuity starts within 2 frames of its start; any other discontinuity is false.

    The frames of an eased change count as the new move.
    """
    names = [leg.move for leg in script for _ in range(leg.frames)]
    named = sum(names[move.start : move.end].count(move.move) for move in moves)
    starts = changes_in(script)
    found = sum(is_found(start, discontinuities) for start in starts)
    return Score(len(names), named, len(starts), found, len(discontinuities) - found)
