"""Camera moves and discontinuities from pictures to labels."""

import numpy as np
import pytest

import mbclass
from benchmarks.motion.filming import Prop, film
from benchmarks.motion.scripts import Leg, score, velocities

SIZE = (320, 180)


def test_a_scripted_camera_behind_an_object(landscape):
    script = [
        Leg("static", 25),
        Leg("pan-left", 25, 2),
        Leg("pan-left", 25, 5),
        Leg("zoom-in", 25, 0.6, ease=6),
        Leg("shake", 30, 2),
        Leg("tilt-down", 25, 1),
        Leg("roll", 25, 0.4),
    ]
    labels = mbclass.analyze(film(landscape(0), velocities(script), SIZE, Prop(landscape(1), 0.2, speed=2)))
    result = score(script, labels.camera, labels.discontinuities)
    assert [move.move for move in labels.camera] == [leg.move for leg in script]
    assert (result.found, result.false) == (result.changes, 0)
    assert result.named > 0.95 * result.frames


def test_an_object_that_turns_before_a_still_camera_raises_no_alarm(landscape):
    frames = film(landscape(0), np.zeros((60, 4)), SIZE, Prop(landscape(1, roughness=0.8), 0.3, speed=8))
    labels = mbclass.analyze(frames)
    assert ([move.move for move in labels.camera], labels.discontinuities) == (["static"], [])


def test_a_fast_pan_with_repeated_frames_raises_no_alarm(landscape):
    labels = mbclass.analyze(film(landscape(0), np.outer(np.resize((1, 1, 1, 1, 0), 60), (25, 0, 0, 0)), SIZE))
    assert ([move.move for move in labels.camera], labels.discontinuities) == (["pan-right"], [])


def test_coastguard_tilts_up_between_two_pans(footage):
    labels = mbclass.analyze(footage / "classic" / "coastguard_cif.mp4")
    assert [(move.move, move.start) for move in labels.camera] == [
        ("pan-left", 0),
        ("tilt-up", pytest.approx(65, abs=3)),
        ("pan-right", pytest.approx(75, abs=3)),
    ]
