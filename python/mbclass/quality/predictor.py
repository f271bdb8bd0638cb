"""Predicts how a shot's VMAF falls as its CRF rises."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np

from mbclass.errors import InputError
from mbclass.files.jsonfile import Node, read_json
from mbclass.files.staging import StrPath, write_text
from mbclass.quality.features import Floats, features, motion_terms
from mbclass.quality.sampling import Sample

FORMAT = "mbclass-vmaf-predictor"
VERSION = 1
"""Goes up whenever the features or the curve change, as old weights then mean nothing."""
SHIPPED = Path(__file__).with_name("predictor.json")
TARGETS = (80, 97)
"""What it was fitted for."""

STILL = 97.43  # a still picture's score against itself
USUAL_CRF = 26
_LEAST_LOSS = 0.3  # a score nearer the ceiling is out of reach
_SLOPES = (0.04, 0.3)
_FURTHEST = 4  # standard deviations; beyond them, nothing was learnt


@dataclass(frozen=True)
class Curve:
    """VMAF is `ceiling - exp(level + slope * (crf - USUAL_CRF))`, up to 100."""

    ceiling: float
    level: float
    slope: float

    def crf_for(self, score: float) -> float:
        return USUAL_CRF + (self._log_loss(score) - self.level) / self.slope

    def score_at(self, crf: float) -> float:
        return min(self.ceiling - math.exp(self.level + self.slope * (crf - USUAL_CRF)), 100)

    def through(self, points: Sequence[tuple[float, float]]) -> Self:
        """Moved to the first CRF and score, and turned towards the second, if there is one."""
        (crf, score), slope = points[0], self.slope
        for other_crf, other_score in points[1:2]:
            slope = _likely((self._log_loss(other_score) - self._log_loss(score)) / (other_crf - crf))
        return replace(self, level=self._log_loss(score) - slope * (crf - USUAL_CRF), slope=slope)

    def _log_loss(self, score: float) -> float:
        return math.log(max(self.ceiling - score, _LEAST_LOSS))


@dataclass(frozen=True)
class Predictor:
    """Linear models. `level` and `log_slope` weigh the `standardised` features, and `ceiling` the motion's terms."""

    mean: Floats
    deviation: Floats
    level: Floats
    log_slope: Floats
    ceiling: Floats

    def curve(self, sample: Sample, preset: str) -> Curve:
        return self.curve_of(features(sample, preset), motion_terms(sample))

    def curve_of(self, values: Floats, motion: Floats) -> Curve:
        inputs = standardised(values, self.mean, self.deviation)
        ceiling = STILL + max(float(motion @ self.ceiling), 0)
        return Curve(ceiling, float(inputs @ self.level), _likely(math.exp(inputs @ self.log_slope)))

    def save(self, path: StrPath) -> None:
        rows = {name: [float(f"{value:.6g}") for value in array] for name, array in vars(self).items()}
        members = {"format": FORMAT, "version": VERSION, **rows}
        lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in members.items())
        write_text(path, ["{\n", lines, "\n}\n"])

    @classmethod
    def load(cls, path: StrPath = SHIPPED) -> Self:
        root = read_json(path, "predictor")
        if (root["format"].value, root["version"].value) != (FORMAT, VERSION):
            raise InputError(f"{str(path)!r} is not {FORMAT} of version {VERSION}")
        return cls(*(np.array(root[field.name].each(Node.number)) for field in fields(cls)))


def standardised(values: Floats, mean: Floats, deviation: Floats) -> Floats:
    """After a 1, for the constant."""
    return np.insert(np.clip((values - mean) / deviation, -_FURTHEST, _FURTHEST), 0, 1, axis=-1)


def _likely(slope: float) -> float:
    return max(_SLOPES[0], min(slope, _SLOPES[1]))
