"""The frames that `class-aware` has in sight: what each block is worth, and what they would cost at a base QP."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mbclass.control.bit_model import BitModel, PerClass, class_loads
from mbclass.control.controller import Setup
from mbclass.control.inheritance import Floats, Measured
from mbclass.model.frame import FrameType

# How far a block's QP falls for each doubling of its weight; chosen on the development clips of benchmarks/control.
# A quantiser with a dead zone gains more from one large refinement than from many small ones, hence the cascade.
CASCADE = (3.2, 1.2, 1.2, 1.2, 1.8, 1.2, 1.2, 1.2)
I_EMPHASIS = 3.2
P_AMONG_B_EMPHASIS, REFERENCED_B_EMPHASIS = 2.1, 1.0

IMAGINED_FRAMES = 2 * len(CASCADE)


def emphasis(setup: Setup, frame_type: FrameType | None, referenced: bool | None, place_in_shot: int) -> float:
    if frame_type == "I":
        return I_EMPHASIS
    if frame_type == "B":
        return REFERENCED_B_EMPHASIS if referenced else 0
    # B-frames make a cascade of their own.
    return P_AMONG_B_EMPHASIS if setup.b_frames else CASCADE[place_in_shot % len(CASCADE)]


def falls_of(weights: Floats, strength: ArrayLike) -> Floats:
    """How far each block's QP lies below the base."""
    return np.asarray(np.log2(weights) * np.asarray(strength, np.float32))


def block_qps(setup: Setup, base: float, falls: Floats) -> Floats:
    return np.asarray((base - falls).clip(setup.qp_min, setup.qp_max), np.float32)


class Forecast(NamedTuple):
    in_sight: list[float]
    """The bits of each frame."""
    imagined: list[float]
    """Of some frames after them, if there is anything to go by."""
    typical_loads: PerClass

    @property
    def latest(self) -> float | None:
        """A frame's mean bits, once the imagined ones have settled."""
        return sum(self.imagined[-len(CASCADE) :]) / len(CASCADE) if self.imagined else None


@dataclass(frozen=True)
class Outlook:
    """The frames that are not yet planned, the next one first, and then `imagined` more."""

    setup: Setup
    frames: list[Measured]
    types: list[FrameType | None]
    falls: Floats
    imagined: int

    def forecast(self, base: float, model: BitModel, reference: Floats | None) -> Forecast:
        loads, _ = class_loads(self.frames, block_qps(self.setup, base, self.falls), reference)
        bits = model.predict(loads, self.types)
        seen = len(bits) - self.imagined
        return Forecast(bits[:seen], bits[seen:], loads[-len(CASCADE) :].mean(axis=0))
