"""The tables of shots and frames, from labels whose numbers are known."""

import csv
import io
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mbclass
from label_samples import cuts, make_labels
from mbclass.cli.export import command
from mbclass.export import render
from mbclass.labels.tables import SHOT_COLUMNS, csv_text, shot_rows
from mbclass.model.events import CameraMove, Transition

FIRST_RELEASE = Path(__file__).parents[1] / "compatibility" / "labels-v1.json"
STILL = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)


def shift(x):
    return (1.0, 0.0, x, 0.0, 1.0, 0.0)


@pytest.fixture
def labels():
    """At 10 fps, with a diagonal of 100 pixels: a pan, a dissolve, a moving subject, and black."""
    return make_labels(
        70,
        [Transition("dissolve", 20, 25), *cuts(60)],
        fps=10,
        size=(80, 60),
        global_motion=[None] + [shift(2)] * 19 + [shift(50)] * 6 + [STILL] * 34 + [None] * 10,
        subject_motion=[None] + [0.0] * 19 + [99.0] * 6 + [3.0] * 34 + [None] * 10,
        contrast=[100] * 60 + [2] * 10,
        change=[None] + [30] * 60 + [3] * 9,
        camera=[
            *(CameraMove("pan-right", 0, 6), CameraMove("shake", 6, 14), CameraMove("pan-right", 14, 20)),
            CameraMove("static", 25, 60),
        ],
    )


def test_a_row_describes_only_its_shots_clean_frames(labels, tmp_path):
    labels.save(tmp_path / "labels.json")
    result = CliRunner().invoke(command, [str(tmp_path / "labels.json"), "--format", "shots", "-o", "-"])
    assert result.output.splitlines() == [
        "shot,start,end,start_time,end_time,move,camera_motion,subject_motion,blank,frozen,crf,bytes,vmaf,psnr,ssim",
        "1,0,20,0.0,2.0,pan-right,20.0,0.0,False,False,,,,,",
        "2,25,60,2.5,6.0,static,0.0,3.0,False,False,,,,,",
        "3,60,70,6.0,7.0,,,,True,True,,,,,",
    ]


def test_ranges_take_the_place_of_shots(labels):
    part, single = shot_rows(labels, [(1, 5, 15), (3, 65, 66)])
    assert (part["shot"], part["start_time"], part["end_time"], part["move"]) == (1, 0.5, 1.5, "shake")
    assert (single["camera_motion"], single["blank"], single["frozen"]) == (None, True, False)
    assert shot_rows(labels, []) == []


def test_speeds_are_means_over_time_as_displayed():
    labels = make_labels(
        5,
        [],
        times=[0, 1, 1, 4, 9],
        global_motion=[None, shift(4), shift(7), STILL, None],
        subject_motion=[None, 8, 7, 0, None],
    )
    labels.video = replace(labels.video, width=40, height=60, pixel_aspect=Fraction(2))
    (row,) = shot_rows(labels)
    assert (row["camera_motion"], row["subject_motion"]) == (2, 2)


def test_a_zoom_about_the_centre_is_camera_motion():
    zoom = (0.99, 0.0, 0.395, 0.0, 0.99, 0.295)
    (row,) = shot_rows(make_labels(3, [], fps=10, size=(80, 60), global_motion=[None, zoom, zoom]))
    assert row["camera_motion"] == pytest.approx(2.7, abs=0.1)  # the mean point is 27 pixels out


def test_labels_of_the_first_release_leave_what_they_lack_empty():
    labels = mbclass.Labels.load(FIRST_RELEASE)
    rows = list(csv.DictReader(io.StringIO(render(labels, "shots"))))
    assert len(rows) == 2 and all(row["move"] and float(row["camera_motion"]) > 0 for row in rows)
    assert {row[name] for row in rows for name in ("subject_motion", "blank", "frozen")} == {""}
    assert np.isnan(labels.to_numpy("shots")["blank"]).all()
    table = labels.to_pandas("shots")
    assert table.frozen.isna().all() and table.query("subject_motion > 0").empty


@pytest.mark.parametrize("table", ["shots", "frames"])
def test_arrays_and_data_frames_hold_what_is_exported(labels, table):
    exported = pd.read_csv(io.StringIO(render(labels, table)))
    array, frame = labels.to_numpy(table), labels.to_pandas(table)
    assert list(array.dtype.names) == list(frame) == list(exported)
    for name in exported:
        if array[name].dtype.kind == "U":
            expected = ["" if pd.isna(text) else text for text in exported[name]]
            assert array[name].tolist() == frame[name].fillna("").tolist() == expected
        else:
            np.testing.assert_array_equal(array[name], exported[name])
            np.testing.assert_array_equal(frame[name], exported[name])


def test_one_line_keeps_the_steady_shots_with_a_moving_subject(labels):
    shots = labels.to_pandas("shots")
    kept = shots.query("2 <= end_time - start_time <= 10 and camera_motion < 1 and subject_motion > 0.2")
    assert kept.shot.tolist() == [2]
    assert shots[~shots.blank].shot.tolist() == [1, 2]


@pytest.mark.parametrize("labels", [make_labels(0, []), make_labels(5, [Transition("fade", 0, 5)])])
def test_a_video_without_shots_has_an_empty_table(labels):
    assert labels.to_numpy("shots").shape == (0,)
    assert list(labels.to_pandas("shots")) == list(SHOT_COLUMNS)
    assert len(labels.to_numpy("frames")) == labels.video.frames


def test_a_wrong_table_and_a_lack_of_pandas_are_explained(labels, monkeypatch):
    with pytest.raises(mbclass.UsageError, match="choose from shots, frames"):
        labels.to_numpy("scenes")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(mbclass.Error, match="needs pandas"):
        labels.to_pandas("shots")


def read_back(value):
    _, row = csv.reader(io.StringIO(csv_text([{"file": value, "shot": -1}], ["file", "shot"]), newline=""))
    assert row[1] == "-1"
    return row[0]


@pytest.mark.parametrize(
    "text", ["=1+1.mp4", "+a", "-a", "@a", "\t=a", "\r=a", " =a", "\uff1da", "007", "1e5", "3/4", "12:30", "TRUE", "'a"]
)
def test_text_that_a_spreadsheet_would_interpret_is_marked(text):
    assert read_back(text) == f"'{text}"


@pytest.mark.parametrize("text", ["001.mp4", "/films/a=b.mov", 'a,"b"', "a\r=b", "a\n=b", "a;=b", "猫.mp4", "pan-left"])
def test_other_text_comes_back_unchanged(text):
    assert read_back(text) == text


def test_paths_and_names_that_are_not_unicode_are_text_too():
    assert read_back(Path("=a.mp4")) == "'=a.mp4"
    assert read_back("caf\udce9.mp4") == "caf\\udce9.mp4"
