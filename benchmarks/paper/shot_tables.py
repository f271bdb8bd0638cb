"""Tables 1 and 2: shot changes. Everything is tuned on the training sequences and scored on the test sequences."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import mbclass
from benchmarks.paper.common import Floats, Places, as_video, encode, print_table
from benchmarks.paper.sequences import Sequence, sequences
from benchmarks.paper.shot_features import FEATURE_SETS, Row, baseline_curves
from mbclass.api.fitting import Example, cross_validate, train
from mbclass.labels.scoring import Score, evaluate
from mbclass.labels.truth import Truth
from mbclass.model.events import Transition
from mbclass.shots.paper import Class1Rule, PaperRule, Runs

TRAINING_ROUNDS = 3
PENALTIES = (0.001, 0.01, 0.1, 1, 10, 100)
_COLUMNS = ("Miss %", "False alarm %", "TEFR %", "F1")
_MACROBLOCKS = 396


@dataclass(frozen=True)
class Measured:
    """What the paper's encoder and the feature sets make of one sequence."""

    truth: Truth
    curves: dict[str, Floats]
    rows: dict[str, list[Row | None]]
    seconds: dict[str, float]


Rule = Callable[[dict[str, Floats], float], NDArray[np.bool_]]


def measure(sequence: Sequence) -> Measured:
    frames = encode(sequence.pictures)
    curves = baseline_curves(np.stack([frame.macroblocks for frame in frames]))
    counts = np.array([frame.class_counts or (np.nan,) * 3 for frame in frames])
    curves["class 1"] = counts[:, 0]
    curves["change"] = np.abs(np.diff(counts[:, 1:], axis=0, prepend=np.nan)).sum(axis=1)
    for name, rule in (("Class 1 only", Class1Rule()), ("Eq. 3", PaperRule())):
        curves[name] = np.array([rule(frame) for frame in frames])
    rows, seconds = {}, {}
    for name, make in FEATURE_SETS.items():
        features, start = make(), time.process_time()
        rows[name] = [features(frame, picture) for frame, picture in zip(frames, sequence.pictures, strict=True)]
        seconds[name] = time.process_time() - start
    return Measured(sequence.truth, curves, rows, seconds)


def measured(places: Places, split: str) -> list[Measured]:
    rounds = TRAINING_ROUNDS if split == "training" else 1
    return places.remembered(f"shots-{split}", lambda: [measure(one) for one in sequences(places, split, rounds)])


def _cells(score: Score) -> list[str]:
    rates = (score.miss_rate, score.false_alarm_rate, score.total_error_rate)
    return [*(f"{100 * rate:.1f}" for rate in rates), f"{score.f1:.2f}"]


def _misses_by_kind(detected: list[list[Transition]], clips: list[Measured]) -> list[str]:
    """The Miss rate again, over the sequences' cuts, dissolves and fades in turn."""
    cells = []
    for kind in ("cut", "dissolve", "fade"):
        truths = [
            Truth(clip.truth.frames, [one for one in clip.truth.transitions if one.kind == kind]) for clip in clips
        ]
        cells.append(f"{100 * sum(map(evaluate, detected, truths), Score()).miss_rate:.0f}")
    return cells


def _score(clips: list[Measured], rule: Rule, threshold: float) -> Score:
    return sum((evaluate(Runs.of(rule(clip.curves, threshold)), clip.truth) for clip in clips), Score())


def _above(name: str) -> Rule:
    return lambda curves, threshold: curves[name] > threshold


def _equation_3(curves: dict[str, Floats], t1: float) -> NDArray[np.bool_]:
    """With T2 and T4 tied to T1 as in Eq. 4."""
    few = (curves["class 1"] <= t1) | ((curves["class 1"] <= t1 * 4 / 3) & (curves["change"] >= _MACROBLOCKS / 4))
    return few & (curves["intra"] >= t1)


def table_1(places: Places) -> None:
    training, test = measured(places, "training"), measured(places, "test")
    counts = np.unique(np.geomspace(1, _MACROBLOCKS, 40).round())
    methods: list[tuple[str, Rule, float, Iterable[float]]] = [
        ("Intra count", _above("intra"), 200, counts),
        ("Motion smoothness", _above("smoothness"), 2000, np.geomspace(1e2, 1e6, 40).round()),
        ("Intra and smoothness", _above("both"), 105_000, np.geomspace(1e3, 1e6, 40).round()),
        ("Class 1 only", lambda curves, t1: curves["class 1"] < t1, _MACROBLOCKS / 40, counts),
        ("Eq. 3", _equation_3, _MACROBLOCKS / 40, counts),
    ]
    detections = {}
    for name, rule, published, candidates in methods:
        for clip in test:
            if name in clip.curves and not np.array_equal(clip.curves[name], rule(clip.curves, published)):
                raise SystemExit(f"{name} here is not the library's rule")
        tuned = min(candidates, key=lambda value, rule=rule: _score(training, rule, value).total_error_rate)
        for threshold, origin in ((published, "paper"), (tuned, "tuned")):
            detections[name, f"{threshold:g} ({origin})"] = [Runs.of(rule(clip.curves, threshold)) for clip in test]
    shots_only = mbclass.Analysis(detect="shots")
    detections["Our default", ""] = [
        mbclass.analyze(as_video(one.pictures), analysis=shots_only).transitions for one in sequences(places, "test")
    ]
    truths = [clip.truth for clip in test]
    rows = [
        [*method, *_cells(sum(map(evaluate, detected, truths), Score())), *_misses_by_kind(detected, test)]
        for method, detected in detections.items()
    ]
    title = f"Table 1: {len(test)} sequences, {sum(truth.frames for truth in truths)} frames"
    print_table(title, ("Method", "Threshold", *_COLUMNS, "Miss %: cuts", "dissolves", "fades"), rows)


def table_2(places: Places) -> None:
    training, test = measured(places, "training"), measured(places, "test")
    frames, rows = sum(clip.truth.frames for clip in test), []
    for name in FEATURE_SETS:
        examples = [Example.of(clip.rows[name], clip.truth) for clip in training]
        penalty = min(PENALTIES, key=lambda value, known=examples: cross_validate(known, value).total_error_rate)
        weights, bias = train(examples, penalty)
        start = time.process_time()
        score = sum((Example.of(clip.rows[name], clip.truth).score(weights, bias) for clip in test), Score())
        seconds = time.process_time() - start + sum(clip.seconds[name] for clip in test)
        rows.append([name, penalty, *_cells(score), f"{1000 * seconds / frames:.2f}"])
    print_table("Table 2: a linear SVM", ("Features", "C", *_COLUMNS, "ms a frame"), rows)


def shipped_svm(places: Places) -> None:
    """Not in the paper: the shipped models through the library, on the test sequences and on real edits."""
    edited = sorted(path for path in (places.footage / "edited").iterdir() if path.suffix != ".json")
    rows = []
    for name, preset, method in (("svm", "paper", "svm"), ("svm", "medium", "svm"), ("paper", "medium", "paper")):
        options = {"preset": preset, "threads": 1, "analysis": mbclass.Analysis(detect="shots", shot_method=method)}
        spliced = sum(
            (
                evaluate(mbclass.analyze(as_video(one.pictures), **options), one.truth)
                for one in sequences(places, "test")
            ),
            Score(),
        )
        real = sum((evaluate(mbclass.analyze(clip, **options), clip.with_suffix(".json")) for clip in edited), Score())
        found = ["{} of {}".format(*counts) for counts in (real.cuts, real.gradual)]
        rows.append([name, preset, *_cells(spliced), *found, len(real.false_alarms), f"{real.f1:.2f}"])
    header = ("Method", "Preset", *_COLUMNS, "Edited: cuts", "gradual", "false", "F1")
    print_table("The shipped SVM models", header, rows)
