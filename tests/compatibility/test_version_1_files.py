"""Files of format version 1 must open whole in every later release. Never regenerate these fixtures."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import mbclass
from clips import view
from mbclass.export import FORMATS, render

HERE = Path(__file__).parent


def test_the_labels_file_opens_whole(tmp_path):
    written = json.loads((HERE / "labels-v1.json").read_text())
    labels = mbclass.Labels.load(HERE / "labels-v1.json")
    for name in ("transitions", "discontinuities", "camera"):
        assert written[name] and [asdict(event) for event in getattr(labels, name)] == written[name]
    columns = {**written["frames"], **written["encode"]}
    names = {"time": "times", "type": "frame_types"}
    for key, column in columns.items():
        assert json.loads(json.dumps(getattr(labels, names.get(key, key)))) == column
    assert (labels.settings, labels.video.frames) == (written["settings"], 80)
    labels.save(tmp_path / "again.json")
    assert mbclass.Labels.load(tmp_path / "again.json") == labels


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "otio"])
def test_the_labels_file_exports(name):
    assert render(mbclass.Labels.load(HERE / "labels-v1.json"), name)


def test_the_macroblock_file_has_the_fields_and_meanings_of_today():
    records = np.load(HERE / "macroblocks-v1.npy", mmap_mode="r")
    assert records.shape == (4, 4, 6)
    for name in records.dtype.names:
        assert records.dtype[name] == mbclass.MACROBLOCK_DTYPE[name]
    assert np.median(records["mv"][1:], axis=(0, 1, 2)).tolist() == [12, 0]  # a pan of 3 pixels to the right
    assert records["intra"][0].all() and (records["mb_class"][1:] > 0).all()


def test_a_fitted_model_still_detects():
    pictures = [view(1 + (t >= 10), 20 + t, 100)[:144] for t in range(20)]
    analysis = mbclass.Analysis(shot_method="svm", shot_model=HERE / "svm-v1.json")
    assert [cut.end for cut in mbclass.analyze(pictures, analysis=analysis).transitions] == [10]
