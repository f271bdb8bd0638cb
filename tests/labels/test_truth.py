import json

import pytest

from label_samples import EDITS, cuts, make_labels
from mbclass.errors import InputError
from mbclass.labels.truth import Truth, load_truth
from mbclass.model.events import Transition

FADE = {"kind": "fade", "start": 0, "end": 5, "optional": True}
CUT = {"kind": "cut", "start": 9, "end": 9}


@pytest.fixture
def load(tmp_path):
    def load(document, encoding="utf-8"):
        (tmp_path / "truth.json").write_text(json.dumps(document), encoding)
        return load_truth(tmp_path / "truth.json")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_optional_transitions_are_set_apart(load, encoding):
    truth = load({"labels_by": "model-labelled", "frames": 20, "transitions": [FADE, CUT]}, encoding)
    assert truth == Truth(20, cuts(9), [Transition("fade", 0, 5)])


def test_the_frame_count_may_be_absent(load):
    assert load({"transitions": [CUT]}) == Truth(None, cuts(9))


def test_a_labels_file_serves_as_truth(tmp_path):
    make_labels().save(tmp_path / "labels.json")
    assert load_truth(tmp_path / "labels.json") == Truth(60, list(EDITS))


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([CUT], "not a truth file"),
        ({"frames": 20}, 'lacks "transitions"'),
        ({"frames": 8, "transitions": [FADE, CUT]}, r"transitions\[1\] ends at 9"),
        ({"transitions": [FADE | {"optional": "no"}]}, r"transitions\[0\]\.optional must be true or false"),
        ({"format": "mbclass-labels", "version": 7}, "version 7"),
        ({"version": 2, "transitions": []}, "version 2"),
    ],
)
def test_a_fault_is_named_with_its_place(load, document, message):
    with pytest.raises(InputError, match=message):
        load(document)
