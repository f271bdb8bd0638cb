import io
import json
import math
import os
import pickle
import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from label_samples import MINIMAL, cuts, make_labels
from mbclass.errors import Error, InputError
from mbclass.labels import Labels, Video
from mbclass.model.events import CameraMove, Shot, Transition


@pytest.fixture
def file(tmp_path):
    return tmp_path / "labels.json"


def test_the_minimal_file_loads(file):
    file.write_text(MINIMAL)
    assert Labels.load(file) == Labels(
        video=Video(352, 288, 3),
        settings={"preset": "paper"},
        times=[0.0, 0.033, 0.067],
        class_counts=[None, (120, 40, 236), (0, 210, 186)],
        global_motion=[None, (1.0, 0.0, -2.25, 0.0, 1.0, 0.5), None],
        transitions=cuts(2),
        camera=[CameraMove("pan-left", 0, 2)],
    )


def test_saving_keeps_the_published_spelling(file):
    file.write_text(MINIMAL)
    Labels.load(file).save(file)
    saved, original = json.loads(file.read_text()), json.loads(MINIMAL)
    assert original.pop("video").items() <= saved["video"].items()
    assert original.items() <= saved.items()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_again_in_an_editor_loads(file, encoding):
    labels = make_labels(path="été 映画.mp4")
    labels.save(file)
    file.write_bytes(("\r\n" + file.read_text("utf-8").replace("\n", "\r\n")).encode(encoding))
    assert Labels.load(file) == labels


def test_a_moves_parts_are_saved_but_not_compared(file):
    move = CameraMove("zoom-in", 0, 2, 4.5, pan=-3.25, tilt=0.0, zoom=4.5, roll=0.1, shake=7.0)
    make_labels(camera=[move]).save(file)
    (loaded,) = Labels.load(file).camera
    assert (loaded.pan, loaded.tilt, loaded.zoom, loaded.roll, loaded.shake) == (-3.25, 0, 4.5, 0.1, 7)
    assert repr(pickle.loads(pickle.dumps(loaded))) == repr(replace(loaded, end=2)) == repr(move)
    assert replace(loaded, end=3).shake == 7
    assert {loaded} == {CameraMove("zoom-in", 0, 2, 4.5)}
    assert Labels.load(file).to_numpy("frames")["camera_pan"][:3] == pytest.approx([-3.25, -3.25, np.nan], nan_ok=True)
    file.write_text(file.read_text().replace('"shake": 7.0', '"shake": "much"'))
    with pytest.raises(InputError, match="shake"):
        Labels.load(file)


def test_unknown_keys_and_whole_floats_are_accepted(file):
    file.write_text(MINIMAL.replace('"start": 2,', '"note": [1], "start": 2.0,').replace('"video"', '"by": 1, "video"'))
    (cut,) = Labels.load(file).transitions
    assert cut == Transition("cut", 2, 2)
    assert type(cut.start) is int


def test_a_typed_word_may_differ_in_case_and_spacing(file):
    file.write_text(MINIMAL.replace('"cut"', '" Cut "'))
    assert Labels.load(file).transitions == cuts(2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "has version 2, .* upgrade"),
        ("mbclass-labels", "other", "not a labels file"),
        ('"height": 288, ', "", 'video lacks "height"'),
        ('"transitions"', '"transition"', 'lacks "transitions"'),
        ('"frames": 3', '"frames": 4000000000', r"frames\.time has 3 items"),
        ('"frames": 3', '"frames": 3, "fps": "30/0"', r"video\.fps must be a positive"),
        ('"frames": 3', '"frames": 3, "duration": 0.01', r"video\.duration must be at least"),
        ('"frames": 3', '"frames": 3, "frames": 2', '"frames" appears twice'),
        ("0.067", "0.01", r"frames\.time\[2\] must be at least 0.033"),
        ("-2.25", "NaN", r"global_motion\[1\]\[2\] must be a finite number, not NaN"),
        ("-2.25", "1e999", "must be a finite number"),
        ("-2.25, ", "", r"global_motion\[1\] must be null or a list of 6"),
        ("120, ", "", r"class_counts\[1\] must be"),
        ('"paper"', "[Infinity]", r"settings\.preset\[0\] must be a finite"),
        ('"cut"', '"wipe"', r'transitions\[0\]\.kind must be one of cut, dissolve, fade, other, not "wipe"'),
        ('"start": 2', '"start": 1', r"transitions\[0\] is a cut"),
        ('"start": 2', '"start": true', r"transitions\[0\]\.start must be a whole number"),
        ('"start": 0', '"start": 3', r"camera\[0\] ends \(2\) before it starts"),
        ('0, "end": 2', '0, "end": 4', r"camera\[0\] ends at 4, but the video has 3 frames"),
        ('"discontinuities": []', '"encode": {"type": ["I", "=1+1", "P"]}', r"encode\.type\[1\] must be a frame type"),
        ('"paper"}', '"paper",}', "line 3, .* no comma"),
        ('"paper"},', '"paper"}, // mine', "line 3, .* no comments"),
        ('"paper"', "'paper'", "line 3, column 25: not valid JSON"),
        ("2}]}\n", "2", "line 9, .* ends too early"),
        ('"paper"', "[" * 100_000, "nests too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_place(file, old, new, message):
    assert old in MINIMAL
    file.write_text(MINIMAL.replace(old, new))
    with pytest.raises(InputError, match=rf"labels\.json.*{message}"):
        Labels.load(file)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\0\0\0 ftypisom", "is not a labels file"),
        (MINIMAL.replace("paper", "papér").encode("cp1252"), "line 3 is not valid UTF-8"),
    ],
)
def test_other_files_are_refused(file, content, message):
    file.write_bytes(content)
    with pytest.raises(InputError, match=message):
        Labels.load(file)


def test_a_missing_file_or_a_folder_is_refused(file):
    for path in (file, file.parent):
        with pytest.raises(InputError, match="cannot read"):
            Labels.load(path)


def test_nan_is_saved_as_unknown_and_numpy_as_plain_numbers(file):
    make_labels(
        2,
        [Transition("cut", np.int64(1), np.int64(1), math.nan)],
        global_motion=[(1, 0, math.inf, 0, 1, 0), np.float32([1, 0, 2, 0, 1, 3])],
        motion_confidence=[np.float32("nan"), np.float32(0.5)],
    ).save(file)
    loaded = Labels.load(file)
    assert loaded.global_motion == [None, (1, 0, 2, 0, 1, 3)]
    assert loaded.motion_confidence == [None, 0.5]
    assert loaded.transitions == cuts(1)


def test_a_file_name_that_is_not_utf8_survives(file):
    labels = make_labels(path=os.fsdecode(b"caf\xe9.mp4"))
    labels.save(file)
    assert Labels.load(file) == labels


def test_a_failed_save_keeps_the_old_file(file):
    file.write_text("old")
    with pytest.raises(TypeError):
        make_labels(bits=[object()] * 60).save(file)
    assert [path.read_text() for path in file.parent.iterdir()] == ["old"]
    with pytest.raises(Error, match="cannot write"):
        make_labels().save(file / "below.json")


def test_saving_holds_no_copy_of_the_data(file):
    labels = make_labels(10_000)
    tracemalloc.start()
    labels.save(file)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - io.DEFAULT_BUFFER_SIZE < file.stat().st_size / 4


def test_shots_are_the_clean_frames():
    assert make_labels().shots == [Shot(6, 20, 0.24, 0.8), Shot(20, 35, 0.8, 1.4), Shot(45, 55, 1.8, 2.2)]
    assert make_labels(0, []).shots == []


def test_shots_survive_unordered_and_overlapping_edits():
    labels = make_labels(transitions=[*cuts(50, 15, 50), Transition("other", 10, 20)])
    assert [(shot.start, shot.end) for shot in labels.shots] == [(0, 10), (20, 50), (50, 60)]


@pytest.mark.parametrize(("known", "end"), [({"duration": 9.0}, 9.0), ({"fps": Fraction(2)}, 4.5), ({}, 6.0)])
def test_the_last_shot_ends_with_the_video(known, end):
    labels = make_labels(3, [], video=Video(64, 48, 3, **known), times=[0.0, 1.0, 4.0])
    assert labels.shots == [Shot(0, 3, 0.0, end)]


def test_reprs_are_summaries():
    labels = make_labels(fps="30000/1001")
    assert repr(labels.video) == "<Video 'clip.mp4', 64x48, 60 frames at 29.97 fps>"
    assert repr(labels) == (
        "<Labels of 'clip.mp4' 64x48, frames: 60, shots: 3, fade: 2, cut: 1, dissolve: 1, camera moves: 0>"
    )
