import numpy as np
import pytest

import mbclass
from bitstream.streams import dimmed, read_stream, turn, write_file, write_stream
from clips import busy_clip, view
from mbclass import Analysis, Transition

STRUCTURES = {
    "cut on an I-frame": "keyint=5:min-keyint=1:scenecut=0",
    "cut on a P-frame": "keyint=6:scenecut=0:bframes=0",
    "cut among B-frames": "keyint=12:scenecut=0:b-adapt=0:open-gop=1",
    "only I-frames": "keyint=1",
}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_cut_is_found_and_periodic_keyframes_are_not(structure, path):
    coded = write_stream(path, busy_clip(), x264=STRUCTURES[structure])
    assert f"{coded[15].type}-frame" in structure
    assert any(frame.type == "I" for frame in coded[1:15])
    events = []
    frames, labels = read_stream(path, on_event=events.append)
    assert labels.transitions == [Transition("cut", 15, 15)]
    assert labels.transitions[0] in events
    assert labels.global_motion[15] is frames[15].motion.affine is None


def test_the_papers_rule_extends_to_i_frames(path):
    pictures = [view(1 + (t >= 10), 20 + t, 90) for t in range(18)]
    write_stream(path, pictures, x264="keyint=5:min-keyint=1:scenecut=0:bframes=0")
    assert read_stream(path, analysis=Analysis(shot_method="paper"))[1].transitions == [Transition("cut", 10, 10)]


def test_a_fade_through_black_is_one_transition(path):
    gains = [*[1] * 8, *np.linspace(1, 0, 8)[1:], 0, 0, *np.linspace(0, 1, 8)[:-1], *[1] * 8]
    write_stream(path, [dimmed(view(1 + (t > 15), 20 + t / 4, 90), gain) for t, gain in enumerate(gains)])
    (fade,) = read_stream(path)[1].transitions
    assert fade.kind == "fade"
    assert (fade.start, fade.end) == pytest.approx((8, 24), abs=1)


def shaky(count=20):
    places = np.cumsum(np.random.default_rng(3).uniform(-3, 3, (count, 2)), axis=0) + 80
    return [view(1, x, y, 256, 184) for x, y in places], np.diff(places, axis=0)


def shifts(labels):
    centre = (labels.video.width / 2, labels.video.height / 2, 1)
    return np.array([np.reshape(affine, (2, 3)) @ centre - centre[:2] for affine in labels.global_motion[1:]])


@pytest.mark.parametrize("options", ["bframes=0", "bframes=3:b-adapt=0", "bframes=3:b-adapt=0:b-pyramid=none"])
def test_motion_is_to_the_frame_before_at_any_reference_distance(options, path):
    pictures, steps = shaky()
    write_stream(path, pictures, crf=18, x264=options)
    assert np.abs(shifts(read_stream(path)[1]) - steps).max() < 0.4


def test_motion_is_unknown_at_an_idr_frame(path):
    write_stream(path, shaky()[0], x264="keyint=8:scenecut=0:bframes=0")
    motion = read_stream(path)[1].global_motion
    assert [index for index, affine in enumerate(motion) if affine is None] == [0, 8, 16]


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_rotated_file_has_motion_as_displayed(degrees, tmp_path):
    pictures = [view(1, 80 + 3 * t, 80 + t, 256, 184) for t in range(8)]
    path = turn(write_file(tmp_path / "turned.mp4", None, pictures), degrees)
    labels, plain = read_stream(path)[1], mbclass.analyze(path)
    assert labels.video == plain.video
    assert np.abs(shifts(labels) - (3, 1)).max() > 2
    assert np.abs(shifts(labels) - shifts(plain)).max() < 0.4


def test_real_cuts_are_found(footage):
    labels = mbclass.analyze(footage / "edited" / "bikes.mp4", from_bitstream=True)
    assert mbclass.evaluate(labels, footage / "edited" / "bikes.json").f1 == 1
