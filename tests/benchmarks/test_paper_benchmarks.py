"""The commands that use the paper's sequences."""

import json
import re

import pytest

from benchmarks.paper import motion_tables
from mbclass.shots.svm import shipped_model

TRAINING = [f"classic/{name}_cif.mp4" for name in ("akiyo", "bus", "city", "football", "mobile")]
TEST = [f"classic/{name}.mp4" for name in ("coastguard_cif", "hall_cif", "stefan_sif")]
FEW_SEQUENCES = {
    "benchmarks.paper.common.CIF": (96, 64),
    "benchmarks.paper.sequences.SEQUENCES": 3,
    "benchmarks.paper.sequences.CUTS": 2,
    "benchmarks.paper.sequences.GRADUAL": 3,
}
ONE_ROUND = FEW_SEQUENCES | {
    "benchmarks.paper.shot_tables.TRAINING_ROUNDS": 1,
    "benchmarks.paper.shot_tables._MACROBLOCKS": 6 * 4,
}


@pytest.fixture(autouse=True)
def sources(draw):
    draw(*TRAINING, *TEST, "edited/bikes.mp4", frames=120)


def test_the_tables_of_shots(start):
    printed = start("benchmarks.paper", "--only", "table-1", "table-2", "svm", smaller=ONE_ROUND)
    assert "Table 1: 3 sequences" in printed and len(printed.rows("Eq. 3")) == 2
    assert float(printed.row("Our default")[4]) > 0.5
    assert float(printed.row("Classes and intra")[4]) > 0
    assert [row[5].split(" of ")[1] for row in printed.rows("svm")] == ["5", "5"]


def test_the_tables_of_motion(draw, start):
    draw(*(f"classic/{name}.mp4" for name in (*motion_tables.CLIPS.values(), *motion_tables.TUNING_CLIPS)), frames=4)
    printed = start("benchmarks.paper", "--only", "motion")
    errors = {method: int(printed.row(method)[4]) for method in (*motion_tables.METHODS, "Our default", "OpenCV")}
    assert 0 < errors["Our default"] < 2 * min(errors.values())


def test_the_figures(draw, start, tmp_path):
    draw("classic/silent_cif.mp4", "classic/soccer_cif.mp4", frames=61)
    assert "Class 1 averages" in start("benchmarks.paper", "--only", "figures").row("Bus to Football")[0]
    written = sorted(path.name for path in (tmp_path / "out" / "paper").iterdir())
    assert written == [f"fig{number:02}.png" for number in (1, 2, 7, 8, 10, 12)]


def test_the_accuracy_of_bitstreams(draw, start):
    draw("single/bbb_720p.mp4")
    smaller = FEW_SEQUENCES | {"benchmarks.bitstream.accuracy.EDITED": ["bikes.mp4"]}
    printed = start("benchmarks.bitstream.accuracy", smaller=smaller)
    assert re.fullmatch("[1-5] of 5", printed.row("All")[0])
    assert float(printed.row("Mean")[1]) > 90
    assert printed.row("paper")[:3] == ["100.0"] * 3
    assert "CPU ms a frame" in printed


def test_choosing_the_thresholds_for_bitstreams(start):
    printed = start("training.bitstream", smaller=FEW_SEQUENCES)
    assert "Agreement with Eq. 1 by Th1" in printed and "## 128 cuts" in printed
    missed, _false = printed.rows("0.4")[-1]
    assert int(missed) < 64


def test_fitting_the_svms(start, tmp_path):
    start("training.svm", smaller=ONE_ROUND | {"training.svm.shipped_model": tmp_path.joinpath})
    for records in ("paper", "scout"):
        fitted, shipped = (json.loads(path.read_text()) for path in (tmp_path / records, shipped_model(records)))
        assert fitted["records"] == records and fitted["weights"].keys() == shipped["weights"].keys()
        assert any(map(any, fitted["weights"].values()))
