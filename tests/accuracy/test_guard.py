import pytest
from click.testing import CliRunner

from benchmarks.accuracy.__main__ import main
from benchmarks.accuracy.outcome import Outcome, figure, interval
from benchmarks.accuracy.report import report
from benchmarks.footage import clips, truth_of
from label_samples import cuts
from mbclass import evaluate

TRUTH = cuts(10, 20, 30, 40)


def outcomes(found):
    return [Outcome.for_f1("a.mp4", evaluate(found, TRUTH)), Outcome.for_f1("b.mp4", evaluate(TRUTH, TRUTH))]


def test_the_figure_is_the_pooled_f1():
    found = cuts(10, 20, 55)
    assert figure(outcomes(found)) == pytest.approx((evaluate(found, TRUTH) + evaluate(TRUTH, TRUTH)).f1)


def test_known_errors_above_the_floor_pass():
    floors = {"F1": {"floor": 0.9, "errors": ["a.mp4: missed cut at 40"]}}
    lines, fallen = report({"F1": outcomes(cuts(10, 20, 30))}, floors)
    assert (lines[-1], fallen) == ("The errors are the known ones.", [])


def test_a_fall_fails_and_names_the_clips_and_frames_that_changed():
    floors = {"F1": {"floor": 0.9, "errors": ["a.mp4: missed cut at 40"]}}
    lines, fallen = report({"F1": outcomes(cuts(10, 20, 40, 55))}, floors)
    assert fallen == ["F1"]
    assert lines[lines.index("") + 1 :] == [
        "new   (F1) a.mp4: false cut at 55",
        "new   (F1) a.mp4: missed cut at 30",
        "gone  (F1) a.mp4: missed cut at 40",
    ]


def test_a_measure_cannot_drop_out_or_go_unguarded():
    _, fallen = report({"new": outcomes(TRUTH), "empty": []}, {"old": {"floor": 0}, "empty": {"floor": 0}})
    assert fallen == ["old (not measured)", "empty (not measured)", "new (it has no floor)"]


def test_the_interval_has_width_without_errors_and_more_where_they_share_a_source():
    assert interval([Outcome(str(n), 1, 1, ()) for n in range(20)]) == pytest.approx((0.839, 1), abs=1e-3)
    spread, bunched = (
        [Outcome(str(source(n)), n >= 10, 1, ()) for n in range(100)] for source in (int, lambda n: n // 10)
    )
    assert interval(bunched)[0] < interval(spread)[0] - 0.05


@pytest.mark.parametrize(("flags", "status"), [([], 1), (["--if-present"], 0)])
def test_absent_footage_is_said(tmp_path, flags, status):
    result = CliRunner().invoke(main, ["--footage", str(tmp_path / "none"), *flags])
    assert result.exit_code == status and "there is no footage" in result.output


def test_every_edited_clip_has_its_truth(footage):
    for held_out in (True, False):
        edited = clips(footage, "genres", "captions", held_out=held_out)
        assert edited and all(truth_of(clip).frames for clip in edited)
