"""Fits the predictor's curves to the measured scores, by Gauss-Newton with a robust loss."""

from typing import NamedTuple

import numpy as np

from mbclass.quality.features import Floats
from mbclass.quality.predictor import STILL, USUAL_CRF, Predictor, standardised

# Ridge penalties, chosen by cross-validation over the training clips.
_ON_LEVEL, _ON_SLOPE, _ON_CEILING = 100, 8000, 1
_STEPS = 16


class Table(NamedTuple):
    """A row for each piece. `crfs` and `scores` have a column for each encode."""

    features: Floats
    motion: Floats
    crfs: Floats
    scores: Floats


def fit(table: Table) -> Predictor:
    mean, deviation = table.features.mean(0), table.features.std(0) + 1e-6
    inputs, crfs, scores = standardised(table.features, mean, deviation), table.crfs - USUAL_CRF, table.scores
    width, terms = inputs.shape[1], table.motion.shape[1]
    penalty = np.r_[1e-6, [_ON_LEVEL] * (width - 1), 1e-6, [_ON_SLOPE] * (width - 1), [_ON_CEILING] * terms]
    weights = np.zeros(len(penalty))
    weights[0] = 2
    weights[width] = -2
    scale = 7 / np.maximum(100 - scores, 6)  # errors grow with the loss
    for step in range(_STEPS):
        level, log_slope, ceiling = np.split(weights, [width, 2 * width])
        rise = np.exp(inputs @ log_slope)[:, None] * crfs
        loss = np.exp((inputs @ level)[:, None] + rise)
        predicted = STILL + (table.motion @ ceiling)[:, None] - loss
        # VMAF stops at 100, so a score there is only a lower bound.
        errors = (scale * (np.where(scores > 99.5, np.minimum(predicted, scores), predicted) - scores)).ravel()
        parts = ((-loss, inputs), (-loss * rise, inputs), (1, table.motion))
        jacobian = np.concatenate([(scale * factor)[..., None] * rows[:, None] for factor, rows in parts], -1)
        jacobian = jacobian.reshape(len(errors), -1)
        trusted = jacobian.T / np.sqrt(errors**2 + 0.5)
        change = np.linalg.solve(trusted @ jacobian + np.diag(penalty), trusted @ errors + penalty * weights)
        weights -= change / 2 if step < 4 else change
    return Predictor(mean, deviation, *np.split(weights, [width, 2 * width]))


def predicted_unseen(table: Table, groups: list[str], folds: int = 8) -> Floats:
    """Each score, by a predictor that was fitted to no piece of its group."""
    fold_of = np.unique(groups, return_inverse=True)[1] % folds
    predicted = np.empty_like(table.scores)
    for fold in set(fold_of):
        predictor = fit(Table(*(column[fold_of != fold] for column in table)))
        for row in np.flatnonzero(fold_of == fold):
            curve = predictor.curve_of(table.features[row], table.motion[row])
            predicted[row] = list(map(curve.score_at, table.crfs[row]))
    return predicted
