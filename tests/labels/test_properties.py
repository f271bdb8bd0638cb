"""Seeded property-based tests of the labels reader."""

import json
import warnings
from contextlib import suppress
from fractions import Fraction
from typing import get_args

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from mbclass import export
from mbclass.errors import Error, InputError, MbclassWarning
from mbclass.labels import Labels, Video
from mbclass.labels.truth import load_truth
from mbclass.model.events import CameraMove, Discontinuity, Move, Transition

numbers = st.floats(-1e9, 1e9)
counts = st.integers(0, 10**6)
ratios = st.fractions(Fraction(1, 100), 1000, max_denominator=1001)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=6) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=6,
)


@st.composite
def any_labels(draw):
    frames = draw(st.integers(0, 6))
    ranges = st.tuples(st.integers(0, frames), st.integers(0, frames)).map(sorted)

    def column(items):
        return st.lists(items, min_size=frames, max_size=frames)

    def events(make, *fields):
        return draw(st.lists(st.builds(make, ranges, *fields), max_size=3))

    def transition(span, kind, confidence):
        return Transition("cut" if span[0] == span[1] else kind, *span, confidence)

    return Labels(
        video=Video(
            width=draw(st.integers(1, 8192)),
            height=draw(st.integers(1, 8192)),
            frames=frames,
            fps=draw(st.none() | ratios),
            duration=draw(st.none() | st.floats(100, 200)),
            pixel_aspect=draw(ratios),
            path=draw(st.none() | st.text()),
        ),
        settings={"preset": draw(st.text(max_size=8)), "input": {"start": draw(numbers)}},
        times=sorted(draw(column(st.floats(0, 100)))),
        class_counts=draw(column(st.none() | st.lists(counts, min_size=3, max_size=5).map(tuple))),
        global_motion=draw(column(st.none() | st.tuples(*[numbers] * 6))),
        motion_confidence=draw(st.none() | column(st.none() | numbers)),
        subject_motion=draw(st.none() | column(st.none() | numbers)),
        contrast=draw(st.none() | column(st.none() | counts)),
        change=draw(st.none() | column(st.none() | counts)),
        bits=draw(st.none() | column(counts)),
        frame_types=draw(st.none() | column(st.sampled_from("IPB"))),
        transitions=events(transition, st.sampled_from(["dissolve", "fade", "other"]), st.none() | numbers),
        discontinuities=events(lambda span: Discontinuity(*span)),
        camera=events(lambda span, move: CameraMove(move, *span), st.sampled_from(get_args(Move))),
        warnings=draw(st.lists(st.text(), max_size=2)),
    )


def seeded(test):
    return seed(264)(settings(max_examples=100, deadline=None, database=None)(test))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "labels.json"


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def assert_refused_or_usable(file):
    with suppress(InputError):
        load_truth(file)
    try:
        labels = Labels.load(file)
    except InputError as error:
        assert len(str(error).splitlines()) == 1
        assert file.name in str(error)
        return
    labels.save(file)
    assert Labels.load(file) == labels
    for name in export.FORMATS:
        with suppress(Error), warnings.catch_warnings(action="ignore", category=MbclassWarning):
            export.render(labels, name)


@seeded
@given(any_labels())
def test_any_labels_survive_saving(file, labels):
    labels.save(file)
    assert Labels.load(file) == labels
    assert load_truth(file).transitions == labels.transitions


@seeded
@given(any_labels(), json_values, st.randoms())
def test_a_changed_or_missing_value_is_refused_or_usable(file, labels, replacement, random):
    labels.save(file)
    document = json.loads(file.read_bytes())
    parent, key = random.choice(list(places(document)))
    if random.random() < 0.25:
        del parent[key]
    else:
        parent[key] = replacement
    file.write_text(json.dumps(document))
    assert_refused_or_usable(file)


@seeded
@given(any_labels(), st.binary(max_size=4), st.randoms())
def test_damaged_bytes_are_refused_or_usable(file, labels, damage, random):
    labels.save(file)
    data = file.read_bytes()
    start = random.randrange(len(data))
    file.write_bytes(data[:start] + damage + data[start + random.choice([0, 1, 20, len(data)]) :])
    assert_refused_or_usable(file)
