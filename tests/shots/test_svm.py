import json
import subprocess
import sys

import numpy as np
import pytest

import mbclass
from clips import records_of, view, write_y4m
from mbclass import Analysis, InputError, Transition, UsageError
from mbclass.api.fitting import Example, solve
from mbclass.labels.truth import Truth
from mbclass.shots.paper import Runs
from mbclass.shots.svm import FEATURES, SPANS, ClassFeatures, SvmDetector, SvmModel, shipped_model

SVM = Analysis(detect="shots", shot_method="svm")


def edited(seed, cut):
    return [view(seed + (t >= cut), 20 + 2 * t, 90) for t in range(50)]


def problem():
    random = np.random.default_rng(0)
    features = random.normal(size=(400, 6))
    signs = np.sign(features @ random.normal(size=6) + random.normal(size=400))
    return features, signs * random.uniform(1, 5, 400)


def test_the_solver_reaches_a_zero_gradient():
    features, signed = problem()
    w = solve(features, signed, 2)
    gradient = w - 4 * (signed * np.maximum(0, 1 - np.sign(signed) * (features @ w))) @ features
    assert np.abs(gradient).max() < 1e-6 < np.abs(w).max()


def test_the_solver_agrees_with_scikit_learn():
    svm = pytest.importorskip("sklearn.svm", reason="scikit-learn is not installed")
    features, signed = problem()
    theirs = svm.LinearSVC(C=2, fit_intercept=False, dual=False, tol=1e-10).fit(features, signed > 0, np.abs(signed))
    assert solve(features, signed, 2) == pytest.approx(theirs.coef_[0], abs=1e-5)


@pytest.mark.parametrize("count", [2, 5, 21, 22, 90])
def test_streaming_equals_the_whole_clip_within_the_delay(count):
    random = np.random.default_rng(count)
    frames = [records_of(t, random.multinomial(100, random.dirichlet([1] * 3)), t % 7) for t in range(count)]
    for frame in frames[::30]:
        frame.class_counts = None
    example = Example.of(list(map(ClassFeatures(), frames)), Truth(count, []))
    weights = random.normal(size=(len(FEATURES), len(SPANS)))
    margins = example.features @ weights.ravel()
    bias = 1e-6 - np.median(margins[example.has_reference])
    detector, found = SvmDetector(SvmModel("scout", {}, weights, bias)), []
    expected = Runs.of((margins + bias > 0) & example.has_reference)
    for frame in frames:
        found += detector.push(frame)
        assert all(one.end + detector.delay > frame.index for one in expected[len(found) :])
        assert all(one.start >= detector.settled for one in expected[len(found) :])
    assert found + detector.flush() == expected != []


@pytest.mark.parametrize("preset", ["paper", "medium"])
def test_the_shipped_models_find_a_cut(preset, tmp_path):
    labels = mbclass.analyze(write_y4m(tmp_path / "a.y4m", edited(1, 24)), preset=preset, analysis=SVM)
    assert labels.transitions == [Transition("cut", 24, 24)]


def test_a_fitted_model_finds_the_cut_of_another_clip(tmp_path):
    for seed, cut in ((1, 14), (2, 31), (3, 22)):
        write_y4m(tmp_path / f"{seed}.y4m", edited(seed, cut))
        (tmp_path / f"{seed}.json").write_text(json.dumps({"transitions": [{"kind": "cut", "start": cut, "end": cut}]}))

    def run(*arguments):
        command = [sys.executable, "-m", "mbclass", *arguments, "--th1", "700"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    assert "found 2 of 2 transitions; false alarms: 0" in run("fit", "1.y4m", "2.y4m", "-o", "model.json")
    assert "1 cut\n  cut at frame 22" in run("analyze", "3.y4m", "--shot-method", "svm", "--shot-model", "model.json")


def test_fitting_refuses_what_it_cannot_learn_from(tmp_path):
    clip, model = write_y4m(tmp_path / "a.y4m", edited(1, 9)[:20]), tmp_path / "model.json"
    with pytest.raises(InputError, match="at least one labelled transition"):
        mbclass.fit([(clip, [])], model)
    with pytest.raises(InputError, match="only 20 frames"):
        mbclass.fit([(clip, [Transition("cut", 30, 30)])], model)
    with pytest.raises(UsageError, match="pairs"):
        mbclass.fit([clip], model)
    with pytest.raises(UsageError, match="also the input"):
        mbclass.fit([(clip, [Transition("cut", 9, 9)])], clip)
    assert not model.exists()
    assert mbclass.fit([(clip, [Transition("cut", 9, 9)])], model, preset="paper") is None
    assert SvmModel.load(model).records == "paper"


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"format": "mbclass-labels"}, InputError, "not a shot model"),
        ({"version": 2}, InputError, "version 2"),
        ({"bias": float("nan")}, InputError, "bias must be a finite number"),
        ({"weights": {name: [1] for name in FEATURES}}, InputError, "list of 7 numbers"),
        ({"records": "paper"}, UsageError, "fitted for the preset 'paper'"),
        ({"th1": 500}, UsageError, "th1 500, not 1000"),
    ],
)
def test_a_wrong_model_is_refused(change, error, message, tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(shipped_model("scout").read_text()) | change))
    with pytest.raises(error, match=message):
        mbclass.Encoder(64, 48, analysis=Analysis(shot_method="svm", shot_model=path))


def test_no_output_may_replace_the_model(tmp_path):
    model = tmp_path / "model.json"
    model.write_bytes(shipped_model("scout").read_bytes())
    clip = write_y4m(tmp_path / "a.y4m", edited(1, 2)[:4])
    with pytest.raises(UsageError, match="also the input"):
        mbclass.analyze(clip, analysis=Analysis(shot_method="svm", shot_model=model), labels=model)
