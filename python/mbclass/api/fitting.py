"""Fits the SVM shot detector to labelled clips."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mbclass.api.videos import analyze
from mbclass.errors import InputError, UsageError
from mbclass.files.staging import StrPath, check_writable, refuse_clashes
from mbclass.labels import Labels
from mbclass.labels.scoring import Score, as_truth, evaluate
from mbclass.labels.truth import Truth
from mbclass.media.io.inputs import VideoInput, protect_input
from mbclass.model.events import Transition
from mbclass.settings import Analysis, Coding, as_analysis
from mbclass.shots.paper import Runs
from mbclass.shots.svm import FEATURES, ClassFeatures, Floats, Records, SvmModel, classes_of, in_context

Flags = NDArray[np.bool_]
LabelledClip = tuple[VideoInput, StrPath | Labels | Iterable[Transition]]

_CUT_WEIGHT = 5  # a cut is one frame, and would otherwise count for little beside a dissolve
_PENALTY = 1.0
_FOLDS = 5
_NEWTON_STEPS = 100


@dataclass(frozen=True, eq=False)
class Example:
    """One clip's features in context, and what is known of each frame."""

    features: Floats
    has_reference: Flags
    truth: Truth

    @classmethod
    def of(cls, rows: Sequence[Sequence[float] | None], truth: Truth) -> "Example":
        """`rows` has None for each frame without a reference, and at least one other."""
        known = np.array([row is not None for row in rows])
        table = np.array([row for row in rows if row is not None], float)
        first = int(known.argmax())
        features = in_context(table[np.cumsum(known)[first:] - 1])
        return cls(np.pad(features, ((first, 0), (0, 0))), known, replace(truth, frames=len(rows)))

    def signed_weights(self) -> Floats:
        """Positive where a frame differs from the one before because of a transition; 0 for frames to ignore."""
        weights = np.full(len(self.features), -1.0)
        for optional in self.truth.optional:
            weights[optional.start : optional.end + 1] = 0
        for true in self.truth.transitions:
            weights[true.start : true.end + 1] = max(1, _CUT_WEIGHT / (true.end + 1 - true.start))
        return np.where(self.has_reference, weights, 0)

    def score(self, weights: Floats, bias: float) -> Score:
        return evaluate(Runs.of((self.features @ weights + bias > 0) & self.has_reference), self.truth)


def solve(features: Floats, signed_weights: Floats, penalty: float) -> Floats:
    """Minimise `|w|^2 / 2 + penalty * sum(weight * max(0, 1 - sign * (features @ w))^2)`, by Newton's method."""
    signs, costs = np.sign(signed_weights), penalty * np.abs(signed_weights)

    def objective(w: Floats) -> float:
        return float(w @ w / 2 + costs @ np.maximum(0, 1 - signs * (features @ w)) ** 2)

    w = np.zeros(features.shape[1])
    for _ in range(_NEWTON_STEPS):
        # With the frames inside the margin held fixed, the problem is ridge regression.
        inside = signs * (features @ w) < 1
        weighted = 2 * features[inside].T * costs[inside]
        step = np.linalg.solve(np.eye(len(w)) + weighted @ features[inside], weighted @ signs[inside]) - w
        before = objective(w)
        while np.abs(step).max() > 1e-9 and objective(w + step) >= before:
            step /= 2
        if np.abs(step).max() <= 1e-9:
            break
        w += step
    return w


def train(examples: Sequence[Example], penalty: float = _PENALTY) -> tuple[Floats, float]:
    """The weights and the bias, for features as they are; they are standardised only while solving."""
    signed = np.concatenate([example.signed_weights() for example in examples])
    if not (signed > 0).any() or not (signed < 0).any():
        raise InputError("fitting needs at least one labelled transition, and some frames without one")
    features = np.concatenate([example.features for example in examples])[signed != 0]
    mean, spread = features.mean(axis=0), np.maximum(features.std(axis=0), 1e-3)
    solution = solve(
        np.column_stack([(features - mean) / spread, np.ones(len(features))]), signed[signed != 0], penalty
    )
    weights = solution[:-1] / spread
    return weights, float(solution[-1] - weights @ mean)


def cross_validate(examples: Sequence[Example], penalty: float = _PENALTY) -> Score | None:
    """Score each clip by a model fitted without it. None when there are too few labelled clips for that."""
    ranked = sorted(examples, key=lambda example: not example.truth.transitions)
    score = Score()
    for fold in range(min(_FOLDS, len(ranked))):
        others = [example for index, example in enumerate(ranked) if index % _FOLDS != fold]
        if not others:
            return None
        try:
            weights, bias = train(others, penalty)
        except InputError:
            return None
        score = sum((example.score(weights, bias) for example in ranked[fold::_FOLDS]), score)
    return score


def model_of(examples: Sequence[Example], records: Records, analysis: Analysis) -> SvmModel:
    weights, bias = train(examples)
    return SvmModel(records, classes_of(analysis), weights.reshape(len(FEATURES), -1).round(6), round(bias, 6))


def example_of(source: VideoInput, truth: Truth, preset: str, analysis: Analysis, progress: bool = False) -> Example:
    features, rows = ClassFeatures(), []
    cheapest = replace(
        analysis, detect=("shots",), shot_method="class-1", shot_model=None, sensitivity=Analysis.sensitivity
    )
    analyze(
        source, preset=preset, analysis=cheapest, on_frame=lambda frame: rows.append(features(frame)), progress=progress
    )
    name = repr(os.fspath(source)) if isinstance(source, str | os.PathLike) else "a series of frames"
    if truth.frames not in (None, len(rows)):
        raise InputError(f"{name} has {len(rows)} frames and its truth {truth.frames}; is it the same video?")
    if any(true.end > len(rows) for true in truth.transitions):
        raise InputError(f"{name} has only {len(rows)} frames, and its truth has a transition after them")
    if not any(rows):
        raise InputError(f"{name} is too short to learn from")
    return Example.of(rows, truth)


def fit(
    clips: Iterable[LabelledClip],
    output: StrPath,
    *,
    preset: str = "medium",
    analysis: Analysis | None = None,
    progress: bool = False,
) -> Score | None:
    """Fit the `svm` shot method to (video, truth) pairs, and write a file for `Analysis(shot_model=...)`.

    A truth is a truth or labels file, a `Labels`, or a list of transitions. The model holds for `analysis`'s classes,
    and either for the preset "paper" or for all the others. Returns the score of clips left out of the fit in turn, or
    None unless at least two clips have transitions.
    """
    Coding(preset=preset)
    pairs = list(clips)
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise UsageError("fitting needs a list of one or more (video, truth) pairs")
    for video, truth in pairs:
        protect_input(video, [output])
        refuse_clashes([truth] if isinstance(truth, str | os.PathLike) else [], [output])
    check_writable(output)
    truths = [as_truth(truth) for _, truth in pairs]
    if not any(truth.transitions for truth in truths):
        raise InputError("fitting needs at least one labelled transition")
    chosen = as_analysis(analysis or True) or Analysis()
    examples = [example_of(pair[0], truth, preset, chosen, progress) for pair, truth in zip(pairs, truths, strict=True)]
    model_of(examples, "paper" if preset == "paper" else "scout", chosen).save(output)
    return cross_validate(examples)
