import json
from itertools import permutations

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from mbclass.cli.evaluate import command
from mbclass.errors import InputError, UsageError
from mbclass.labels import Labels, Video
from mbclass.labels.scoring import evaluate
from mbclass.labels.truth import Truth
from mbclass.model.events import Transition


def cut(frame):
    return Transition("cut", frame, frame)


def dissolve(start, end):
    return Transition("dissolve", start, end)


def labels_of(frames, transitions):
    return Labels(
        video=Video(width=64, height=48, frames=frames),
        times=[index / 25 for index in range(frames)],
        class_counts=[None] * frames,
        global_motion=[None] * frames,
        transitions=transitions,
    )


@pytest.mark.parametrize(
    ("true", "hits"),
    [(cut(10), range(8, 13)), (dissolve(10, 15), range(8, 18))],
)
def test_two_frames_of_slack(true, hits):
    assert [frame for frame in range(30) if evaluate([cut(frame)], [true]).matches] == list(hits)


def test_matching_is_one_to_one_and_prefers_the_closest():
    score = evaluate([cut(9), cut(10), cut(11)], [cut(10)])
    assert (score.matches, score.false_alarms) == ([(cut(10), cut(10))], [cut(9), cut(11)])
    assert evaluate([dissolve(0, 50)], [cut(10), cut(20)]).recall == 0.5


def test_the_closest_pair_gives_way_to_more_matches():
    assert evaluate([cut(12), cut(14)], [cut(10), cut(12)]).f1 == 1


ranges = st.lists(st.builds(lambda a, n: dissolve(a, a + n), st.integers(0, 20), st.integers(0, 6)), max_size=5)


@given(ranges, ranges)
def test_as_many_matches_as_an_exhaustive_search(found, truths):
    fewer, more = sorted((found, truths), key=len)
    best = max(
        sum(max(a.start, b.start) - min(a.end, b.end) <= 2 for a, b in zip(fewer, order, strict=True))
        for order in permutations(more, len(fewer))
    )
    score = evaluate(found, truths)
    assert (len(score.matches), len(score.false_alarms), len(score.misses)) == (
        best,
        len(found) - best,
        len(truths) - best,
    )


def test_optional_labels_count_neither_way():
    truth = Truth(100, [cut(50)], optional=[dissolve(0, 20), cut(51), cut(80)])
    score = evaluate([dissolve(2, 22), cut(50)], truth)
    assert (score.f1, score.total_error_rate) == (1, 0)


def test_a_worked_example():
    truth = Truth(100, [cut(10), dissolve(20, 30), cut(50), dissolve(70, 74)])
    score = evaluate([cut(11), dissolve(25, 35), cut(50), cut(60), cut(90)], truth)
    assert (score.precision, score.recall, score.f1) == pytest.approx((3 / 5, 3 / 4, 2 / 3))
    assert (score.cuts, score.exact_cuts, score.gradual) == ((2, 2), 1, (1, 2))
    assert score.overlap == pytest.approx(5 / 15)
    assert (score.miss_rate, score.false_alarm_rate, score.total_error_rate) == pytest.approx((10 / 16, 8 / 84, 0.18))


def test_pooling_averages_rates_by_clip_and_total_error_by_frame():
    score = evaluate([], Truth(10, [cut(5)])) + evaluate([dissolve(0, 9)], Truth(90, [dissolve(0, 9)]))
    assert (score.recall, score.miss_rate, score.total_error_rate) == (0.5, 0.5, 0.01)


def test_nothing_to_count_is_unknown():
    score = evaluate([], [])
    assert {score.precision, score.recall, score.f1, score.overlap, score.total_error_rate} == {None}
    assert evaluate([cut(3)], []).f1 == 0


def test_bad_arguments():
    with pytest.raises(InputError, match="10 frames and the truth 11"):
        evaluate(labels_of(10, []), Truth(11, []))
    with pytest.raises(UsageError, match="slack"):
        evaluate([], [], slack=-1)


def test_command(tmp_path):
    files = [str(tmp_path / "labels.json"), str(tmp_path / "truth.json")]
    labels_of(40, [cut(5), cut(30)]).save(files[0])
    truth = [{"kind": "cut", "start": 6, "end": 6}, {"kind": "fade", "start": 12, "end": 20}]
    (tmp_path / "truth.json").write_text(json.dumps({"transitions": truth}))
    lines = CliRunner().invoke(command, [*files, "--errors"]).output.splitlines()
    assert lines[0] == "precision 0.500, recall 0.500, F1 0.500"
    assert lines[-2:] == ["missed fade 12-20", "false cut at 30"]
    assert json.loads(CliRunner().invoke(command, [*files, "--json", "--slack", "0"]).output)["f1"] == 0
