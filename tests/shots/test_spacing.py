"""The shortest shot that the user allows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mbclass
from clips import run_encoder, view
from mbclass import Analysis, Transition

GREY = [np.zeros((16, 16), np.uint8)] * 60
AT_10 = mbclass.InputOptions(fps=10)


class Knows(mbclass.Application):
    def __init__(self, transitions):
        self.transitions = transitions

    def push(self, frame):
        return [transition for transition in self.transitions if transition.end == frame.index]


def cut(at, confidence=None):
    return Transition("cut", at, at, confidence)


def labelled(transitions, seconds):
    analysis = Analysis(detect=["shots"], shot_method=Knows(transitions), min_shot_length=seconds)
    return mbclass.analyze(GREY, preset="paper", analysis=analysis, input_options=AT_10)


@pytest.mark.parametrize(
    ("transitions", "ends"),
    [
        ([cut(20, 0.6), cut(25, 0.9), cut(29, 0.7)], [25]),
        ([cut(20, 0.9), cut(25, 0.6), cut(30, 0.7)], [20, 30]),
        ([cut(20), cut(29), cut(45)], [20, 45]),
        ([cut(9, 1), cut(12, 0.5), cut(51, 1)], [12]),
        ([cut(10), cut(50)], [10, 50]),
        ([Transition("dissolve", 12, 30, 0.5), cut(39, 0.4), cut(40, 0.3)], [30, 40]),
        ([Transition("fade", 0, 5, 0.5), cut(10, 0.9), cut(20, 0.5)], [5, 20]),
    ],
)
def test_the_most_confident_of_close_transitions_stays(transitions, ends):
    assert [transition.end for transition in labelled(transitions, 1).transitions] == ends


@settings(max_examples=40, deadline=None)
@given(st.lists(st.integers(1, 59), unique=True, max_size=20), st.floats(0, 5), st.randoms())
def test_no_shot_is_shorter(frames, seconds, random):
    frames, transitions = sorted(frames), []
    while frames:
        start = frames.pop(0)
        end = frames.pop(0) if frames and random.random() < 0.3 else start
        transitions.append(Transition("cut" if start == end else "other", start, end, random.random()))
    labels = labelled(transitions, seconds)
    assert set(labels.transitions) <= set(transitions)
    assert all(shot.end_time - shot.start_time > seconds - 1e-4 for shot in labels.shots)
    assert seconds > 0.1 or labels.transitions == transitions


def test_keyframes_follow_the_result_and_a_dropped_cut_has_no_motion():
    pictures = [view(1 + (t >= 20) + (t >= 26), 20 + 2 * t, 100) for t in range(50)]
    options = {"preset": "ultrafast", "x264": "scenecut=0"}
    events = []
    every, _ = run_encoder(pictures, analysis=Analysis(), **options)
    frames, _ = run_encoder(pictures, analysis=Analysis(min_shot_length=0.5), on_event=events.append, **options)
    (kept,) = (event.end for event in events if isinstance(event, Transition))
    assert [frame.index for frame in every if frame.keyframe] == [0, 20, 26]
    assert [frame.index for frame in frames if frame.keyframe] == [0, kept] and kept in (20, 26)
    assert frames[20].motion.affine is frames[26].motion.affine is None


@pytest.mark.parametrize("choices", [{"min_shot_length": -1}, {"min_shot_length": 1, "detect": ["motion"]}])
def test_a_length_that_cannot_apply_is_refused(choices):
    with pytest.raises(mbclass.UsageError, match="min_shot_length"):
        Analysis(**choices)
