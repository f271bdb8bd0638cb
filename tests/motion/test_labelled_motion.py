"""Camera moves and discontinuities from pictures to labels."""

import numpy as np
import pytest

import mbclass
from benchmarks.motion.filming import Prop, film, warp_bilinear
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


def test_a_slow_travel_over_the_ground_is_a_zoom_in(landscape):
    ground, backdrop, horizon = landscape(0), landscape(1), 70
    below = (np.arange(horizon, SIZE[1]) - horizon + 10)[:, None]
    across = np.arange(SIZE[0]) - SIZE[0] / 2

    def frame(travel):
        # A pinhole's view: the ground at a row lies at a distance of 100 / below.
        nearer = 1 / (1 + travel * below / 100)
        rows = [
            warp_bilinear(ground, np.array([[scale, 0, 320 + across[0] * scale], [0, 0, row * scale]]), SIZE[0], 1)
            for row, scale in zip(below[:, 0], nearer[:, 0], strict=True)
        ]
        return np.vstack([backdrop[:horizon, : SIZE[0]], *rows])

    labels = mbclass.analyze(frame(0.001 * index) for index in range(60))
    assert [move.move for move in labels.camera] == ["zoom-in"]


def test_the_papers_moves_are_not_joined(landscape):
    turning = np.linspace((4, 1, 0, 0), (1, 3, 0, 0), 60)
    frames = list(film(landscape(0), turning, SIZE))
    assert [move.move for move in mbclass.analyze(frames).camera] == ["pan-right"]
    moves = mbclass.analyze(frames, preset="paper").camera
    assert (moves[0].move, moves[-1].move, moves[0].pan) == ("pan-right", "tilt-down", None)


def test_coastguard_tilts_up_between_two_pans(footage):
    labels = mbclass.analyze(footage / "classic" / "coastguard_cif.mp4")
    assert [(move.move, move.start) for move in labels.camera] == [
        ("pan-left", 0),
        ("tilt-up", pytest.approx(65, abs=3)),
        ("pan-right", pytest.approx(75, abs=3)),
    ]
