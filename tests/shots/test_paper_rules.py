import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode_pictures, records_of, run_encoder
from mbclass import Transition
from mbclass.shots.paper import Class1Rule, PaperRule, RunDetector

CALM = (200, 50, 150)


def flagged(rule, classes, *, before=CALM, **details):
    rule(records_of(1, before))
    return rule(records_of(2, classes, **details))


@pytest.mark.parametrize(
    ("before", "classes", "intra", "expected"),
    [
        (CALM, (10, 190, 200), 10, True),  # T1 and T4 are 10 of 400
        (CALM, (10, 190, 200), 9, False),
        ((14, 186, 200), (11, 189, 200), 400, False),  # over T1, and no change
        ((13, 137, 250), (13, 187, 200), 10, True),  # under T2, and the change reaches T3
        ((13, 138, 249), (13, 187, 200), 10, False),
        (CALM, (14, 386, 0), 400, False),  # over T2
    ],
)
def test_equation_3(before, classes, intra, expected):
    assert flagged(PaperRule(), classes, before=before, intra=intra) is expected


def test_refreshed_macroblocks_count_for_nothing():
    assert flagged(PaperRule(), (45, 155, 200), intra=49, refreshed=40)
    assert not flagged(PaperRule(), (45, 155, 200), intra=48, refreshed=40)
    assert flagged(Class1Rule(), (45, 155, 200), refreshed=40)


def test_class_1_only():
    assert flagged(Class1Rule(), (9, 0, 391))
    assert not flagged(Class1Rule(), (10, 0, 390))


def test_runs_become_transitions_as_they_end():
    detector = RunDetector(lambda frame: frame.index in (2, 5, 6, 7, 9))
    found = {index: detector.push(records_of(index, CALM)) for index in range(10)}
    assert {index: events for index, events in found.items() if events} == {
        3: [Transition("cut", 2, 2)],
        8: [Transition("other", 5, 7)],
    }
    assert detector.settled == 9
    assert detector.flush() == [Transition("cut", 9, 9)]


@pytest.mark.parametrize("x264", [None, "intra-refresh=1:keyint=6"])
def test_a_cut_is_found_in_a_real_encode(x264, tmp_path):
    options = mbclass.InputOptions(pixel_format="yuv420p")
    labels = mbclass.encode(busy_clip(), tmp_path / "out.264", preset="paper", x264=x264, input_options=options)
    assert labels.transitions == [Transition("cut", 15, 15)]
    assert labels.global_motion[15] is None


def test_a_cut_on_an_i_frame_is_missed_with_a_warning(tmp_path):
    with pytest.warns(mbclass.MbclassWarning, match="I-frame"):
        labels = mbclass.encode([p[:144] for p in busy_clip()], tmp_path / "out.264", preset="paper", x264="keyint=15")
    assert not labels.transitions and len(labels.warnings) == 1


def test_bus_dissolving_into_football(footage):
    bus, football = (decode_pictures(footage / "classic" / f"{name}_cif.mp4")[:30] for name in ("bus", "football"))
    share = np.clip((np.arange(30) - 4) / 21, 0, 1).reshape(-1, 1, 1)
    frames, _ = run_encoder(np.rint(bus * (1 - share) + football * share).astype(np.uint8), preset="paper")
    rule = PaperRule()
    fired = [frame.index for frame in frames if rule(frame)]
    assert 14 <= len(fired) <= 17 and set(fired) <= set(range(5, 25))
    assert 90 <= frames[3].class_counts[0] <= 115 and frames[15].class_counts[0] < 10


def test_mobiles_class_counts(footage):
    counts = mbclass.analyze(footage / "classic" / "mobile_cif.mp4", preset="paper").class_counts
    assert np.mean(counts[1:], axis=0) == pytest.approx((45, 15, 334), abs=6)
