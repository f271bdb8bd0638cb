"""The tracker, fed the true motion of scripted cameras."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.motion.scripts import Leg, Score, changes_in, motion_of, random_script, score, velocities
from mbclass.model.events import CameraMove, Discontinuity
from mbclass.model.frame import Motion
from mbclass.model.picture import VideoInfo
from mbclass.motion.camera import CameraTracker

CALM, IRREGULAR = (200, 5, 15), (60, 145, 15)


def stream(
    path,
    *,
    rate=30,
    size=(1280, 720),
    noise=0.02,
    unknown=(),
    cuts=(),
    mixed=(),
    irregular=(),
    times=None,
    doubted=(),
    join=True,
):
    """Yields each event with the frame whose push returned it."""
    tracker = CameraTracker(VideoInfo(*size, Fraction(rate), Fraction(1, 1000)), join)
    errors = np.random.default_rng(0).normal(0, noise, (len(path), 4)) * (1, 1, 0.1, 0.05)
    for index, velocity in enumerate(path + errors):
        known = index > 0 and index not in unknown and index not in cuts
        motion = Motion(
            tuple(motion_of(velocity, *size)[:2].ravel()) if known else None, 0.1 if index in doubted else 0.9
        )
        time = index / rate if times is None else times[index]
        counts = IRREGULAR if index in irregular else CALM
        events = tracker.push(index, time, motion, counts, index in cuts or index in mixed, mixed=index in mixed)
        yield from ((index, event) for event in events)
    yield from ((len(path), event) for event in tracker.flush())


def track(path, **options):
    events = [event for _, event in stream(path, **options)]
    return [e for e in events if isinstance(e, CameraMove)], [e for e in events if isinstance(e, Discontinuity)]


def spans(moves):
    return [(move.move, move.start, move.end) for move in moves]


@pytest.mark.parametrize(
    ("move", "per_frame"),
    [("pan-left", 4), ("pan-right", 90), ("tilt-up", 0.6), ("tilt-down", 4), ("zoom-in", 0.5), ("zoom-out", 0.1)],
)
def test_a_steady_move_has_its_name_and_speed_from_the_first_frame(move, per_frame):
    moves, changes = track(velocities([Leg(move, 400, per_frame)]))
    assert moves == [CameraMove(move, 0, 400, pytest.approx(30 * per_frame, rel=0.01))]
    assert changes == []


def test_names_are_the_cameras_not_the_pictures():
    # The picture slides right, so a pixel lay further left in the frame before: the camera turned left.
    tracker = CameraTracker(VideoInfo(352, 288, Fraction(30), Fraction(1, 30)))
    tracker.push(0, 0.0, Motion(), None, False)
    tracker.push(1, 1 / 30, Motion((1, 0, -2.25, 0, 1, 0.5)), CALM, False)
    assert tracker.push(2, 2 / 30, Motion(), CALM, True) == [CameraMove("pan-left", 0, 2, 67.5)]
    assert tracker.flush() == []


def test_the_ground_shearing_past_is_no_roll():
    tracker = CameraTracker(VideoInfo(352, 240, Fraction(30), Fraction(1, 30)))
    for index in range(30):
        tracker.push(index, index / 30, Motion((1, 0.02, -1.4, 0, 1, 0)), CALM, False)
    assert spans(tracker.flush()) == [("pan-right", 0, 30)]


def test_a_reversed_roll_is_two_moves():
    moves, changes = track(velocities([Leg("roll", 40, 0.5), Leg("roll", 40, -0.5)]))
    assert moves == [CameraMove("roll", start, start + 40, pytest.approx(15, rel=0.01)) for start in (0, 40)]
    assert changes == [Discontinuity(40, 41)]


@pytest.mark.parametrize(("rate", "size"), [(5, (160, 90)), (30, (1280, 720)), (240, (4320, 7680))])
def test_changes_fall_on_their_frame_at_any_rate_and_size(rate, size):
    speed = 0.1 * size[0] / rate
    script = [Leg("static", 3 * rate), *(Leg("pan-right", 3 * rate, factor * speed) for factor in (1, 2, -1))]
    moves, changes = track(velocities(script), rate=rate, size=size)
    assert [move.move for move in moves] == ["static", "pan-right", "pan-right", "pan-left"]
    assert changes == [Discontinuity(second * rate, second * rate + 1) for second in (3, 6, 9)]


def test_an_eased_change_is_one_discontinuity_over_its_frames():
    _, (change,) = track(velocities([Leg("pan-left", 50, 6), Leg("pan-right", 50, 6, ease=12)]))
    assert (change.start, change.end) == (pytest.approx(50, abs=1), pytest.approx(62, abs=1))


def test_a_ramp_that_compression_made_a_staircase_starts_at_its_first_stair():
    path = velocities([Leg("static", 40), Leg("tilt-down", 40, 2)])
    path[40:46, 1] = 0.5, 0.5, 1, 1, 1.5, 1.5
    assert track(path)[1] == [Discontinuity(40, 47)]


def test_a_whip_pan_is_no_shake():
    path = velocities([Leg("static", 90)])
    path[40:52, 0] = 80 * np.hanning(14)[1:-1]
    assert spans(track(path)[0]) == [("static", 0, 40), ("pan-right", 40, 52), ("static", 52, 90)]


def test_a_turn_is_found_even_if_the_name_stays():
    moves, changes = track(np.array([(8, 3, 0, 0)] * 40 + [(8, -3, 0, 0)] * 40))
    assert spans(moves) == [("pan-right", 0, 40), ("pan-right", 40, 80)]
    assert changes == [Discontinuity(40, 41)]


def test_random_scripts():
    total = Score()
    for seed in range(10):
        script = random_script(seed, legs=12)
        total += score(script, *track(velocities(script, seed)))
    assert total.named >= 0.95 * total.frames
    assert (total.found, total.false) == (total.changes, 0)


@pytest.mark.parametrize(
    "cadence",
    [(1, 1, 1, 1, 0), (2, 0), (3, 0, 0), (1,) * 20 + (0,) * 6, (1,) * 20 + (0, 2), (1,) * 20 + (2,)],
    ids=["24-in-30", "12-in-24", "8-in-24", "freeze", "stutter", "dropped"],
)
def test_repeated_and_dropped_frames_are_no_change(cadence):
    factors = np.resize(cadence, 300)
    moves, changes = track(np.outer(factors, (10, 0, 0, 0)), irregular=set(np.flatnonzero(factors != 1)))
    assert moves == [CameraMove("pan-right", 0, 300, pytest.approx(300 * factors.mean(), rel=0.02))]
    assert changes == []


def test_a_change_is_found_among_repeated_frames():
    path = velocities([Leg("pan-right", 60, 10), Leg("tilt-up", 60, 10)]) * np.resize((1, 0), 120)[:, None]
    moves, changes = track(path, rate=24)
    assert spans(moves) == [("pan-right", 0, 60), ("tilt-up", 60, 120)]
    assert changes == [Discontinuity(60, 61)]


def test_uneven_times_are_no_change():
    seconds = np.concatenate([np.full(60, 1 / 60), np.random.default_rng(0).choice([1 / 30, 1 / 10], 60)])
    moves, changes = track(np.outer(seconds, (200, 0, 0, 0)), times=np.cumsum(seconds))
    assert (moves, changes) == ([CameraMove("pan-right", 0, 120, pytest.approx(200, rel=0.01))], [])


TWO_PANS = velocities([Leg("pan-left", 40, 5), Leg("pan-right", 40, 5)])


@pytest.mark.parametrize(
    ("options", "end", "start"),
    [({"cuts": {40}}, 40, 40), ({"mixed": range(35, 45), "cuts": {45}}, 35, 45), ({"unknown": range(30, 50)}, 30, 49)],
    ids=["cut", "dissolve", "unknown"],
)
def test_moves_stop_where_the_motion_cannot_be_followed(options, end, start):
    moves, changes = track(TWO_PANS, **options)
    assert (spans(moves), changes) == ([("pan-left", 0, end), ("pan-right", start, 80)], [])


def test_a_cut_that_nobody_announced_is_no_discontinuity():
    moves, changes = track(TWO_PANS, unknown={40})
    assert ([move.move for move in moves], changes) == (["pan-left", "pan-right"], [])


def test_no_motion_gives_no_move():
    assert track(TWO_PANS, unknown=range(80)) == ([], [])


@pytest.mark.parametrize(("irregular", "expected"), [({30, 31}, [Discontinuity(30, 32)]), ((), [])])
def test_a_jolt_needs_class_2_to_agree(irregular, expected):
    path = velocities([Leg("static", 60)])
    path[30:32, 1] = 5, -5
    moves, changes = track(path, irregular=irregular)
    assert (spans(moves), changes) == ([("static", 0, 60)], expected)


def test_a_shake_ends_even_if_the_camera_is_not_perfectly_still():
    moves, _ = track(velocities([Leg("shake", 40, 8), Leg("static", 60)]), noise=0.15)
    assert spans(moves) == [("shake", 0, 40), ("static", 40, 100)]


def test_a_shake_that_dies_away_is_no_discontinuity():
    moves, changes = track(velocities([Leg("shake", 400, 2)]) * np.linspace(1, 0, 400)[:, None])
    assert ([move.move for move in moves], changes) == (["shake", "static"], [])


def test_a_noisy_pan_is_not_shredded():
    moves, changes = track(velocities([Leg("pan-left", 600, 6)]), noise=1.5)
    assert (spans(moves), changes) == ([("pan-left", 0, 600)], [])


def shaking(frames, size):
    return velocities([Leg("shake", frames, size)])


RAMP = np.linspace(0, 1, 90)[:, None]
STEADY = {
    "parts swap rank": ((1 - RAMP) * (6, 2, 0, 0) + RAMP * (3, 5, 0, 0), "pan-right"),
    "speeds up": (np.outer(np.interp(range(90), (30, 50), (4, 12)), (0, -1, 0, 0)), "tilt-up"),
    "eases in and out": (np.outer(np.interp(range(90), (8, 30, 60, 82), (0, 5, 5, 0)), (-1, 0, 0, 0)), "pan-left"),
    "creeps off": (RAMP * (0.4, 0, 0, 0) + (0.15, 0, 0, 0), "pan-right"),
    "slow push": (velocities([Leg("zoom-in", 90, 0.025)]), "zoom-in"),
    "shaky walk": (shaking(90, 8) + np.array([0, 0, 0.2, 0]), "zoom-in"),
}


@pytest.mark.parametrize("name", STEADY)
def test_what_a_viewer_takes_for_one_move_is_one(name):
    path, move = STEADY[name]
    assert spans(track(path)[0]) == [(move, 0, 90)]


def test_without_joining_each_piece_is_a_move_with_no_parts():
    moves, _ = track(STEADY["parts swap rank"][0], join=False)
    assert [(move.move, move.pan) for move in moves] == [("pan-right", None), ("tilt-down", None)]
    assert spans(track(STEADY["slow push"][0], join=False)[0]) == [("static", 0, 90)]
    assert spans(track(STEADY["shaky walk"][0], join=False)[0]) == [("shake", 0, 90)]


def test_a_gentle_stop_or_reversal_still_ends_a_move():
    path = np.outer(np.interp(range(400), (80, 120, 200, 240), (5, -5, -5, 0)), (1, 0, 0, 0))
    moves, _ = track(path)
    assert [move.move for move in moves] == ["pan-right", "pan-left", "static"]
    assert [move.start for move in moves] == pytest.approx([0, 100, 240], abs=4)


@pytest.mark.parametrize("rest", [200, 230, 260])
def test_a_long_rest_does_not_swallow_a_slow_move(rest):
    moves, _ = track(velocities([Leg("static", rest), Leg("pan-left", 300, 0.35, ease=25)]))
    assert [(move.move, move.start) for move in moves] == [
        ("static", 0),
        ("pan-left", pytest.approx(rest + 15, abs=10)),
    ]


def test_a_move_has_all_its_parts_and_its_shake():
    path = np.tile([-2, 1, 0.5, 0.1], (150, 1))
    (smooth,), (shaky,) = track(path)[0], track(path + shaking(150, 8))[0]
    assert (smooth.pan, smooth.tilt, smooth.zoom, smooth.roll) == pytest.approx((-60, 30, 15, 3), rel=0.01)
    assert (smooth.move, shaky.move, shaky.zoom) == ("zoom-in", "zoom-in", pytest.approx(15, rel=0.01))
    assert smooth.shake < 0.2 and shaky.shake > 10


def test_a_few_frames_that_follow_a_subject_are_no_slow_move():
    path = velocities([Leg("static", 120)])
    path[np.arange(120) % 30 < 4, 1] = 1.5
    assert spans(track(path)[0]) == [("static", 0, 120)]


def test_a_step_that_the_estimator_doubts_is_no_change():
    path = velocities([Leg("pan-right", 40, 2), Leg("pan-right", 40, 6)])
    assert len(track(path)[0]) == 2
    moves, changes = track(path, doubted={40})
    assert (spans(moves), changes) == ([("pan-right", 0, 80)], [])


def rounded(path, pixels=2):
    """As a crop of a 4:2:0 picture moves: to even pixels."""
    places = path[:, :2].cumsum(axis=0) // pixels * pixels
    return np.column_stack([np.diff(places, axis=0, prepend=0), path[:, 2:]])


def assert_exactly(script, moves, changes, slack=0):
    starts = pytest.approx(changes_in(script), abs=slack)
    assert [move.move for move in moves] == [leg.move for leg in script]
    assert [move.start for move in moves[1:]] == starts
    assert [change.start for change in changes] == starts


@pytest.mark.parametrize("speed", [2.3, 3, 3.4, 5, 7])
def test_a_move_rounded_to_whole_pixels_has_its_changes_and_no_others(speed):
    script = [Leg("static", 30), Leg("pan-right", 70, speed), Leg("pan-right", 40, 2.2 * speed)]
    script += [Leg("tilt-up", 15, speed), Leg("static", 15), Leg("tilt-up", 45, speed)]
    assert_exactly(script, *track(rounded(velocities(script)), size=(640, 360)), slack=1)


def test_a_digital_zoom_is_found_through_its_sideways_stutter():
    script = [Leg("static", 30), Leg("zoom-in", 20, 0.4), Leg("static", 20), Leg("zoom-out", 20, 0.4)]
    path = velocities(script)
    path[:, :2] = np.diff(np.random.default_rng(0).uniform(-1, 1, (91, 2)), axis=0) * (path[:, 2:3] != 0)
    assert_exactly(script, *track(path, size=(640, 360)))


def test_a_ripple_just_after_a_change_is_no_second_change():
    for frames in range(30, 44):
        script = [Leg("pan-left", frames, 8), Leg("pan-right", 40, 8)]
        assert_exactly(script, *track(velocities(script), noise=0.3))


@pytest.mark.parametrize("seed", range(4))
def test_a_hand_that_speeds_up_and_slows_down_turns_no_corner(seed):
    sway = np.convolve(np.random.default_rng(seed).normal(size=308), np.hanning(9) / 2, "valid")
    moves, changes = track(np.outer(6 + sway, (1, 0, 0, 0)))
    assert (spans(moves), changes) == ([("pan-right", 0, 300)], [])


def test_a_trembling_hand_that_wanders_off_and_back_makes_no_two_moves():
    path = shaking(120, 0.6) + np.outer(np.interp(range(120), (45, 75), (0.9, -0.9)), (1, 0, 0, 0))
    assert len(track(path)[0]) == 1


def test_a_sliver_at_the_start_of_a_shot_is_no_move():
    path = velocities([Leg("zoom-in", 60, 0.2)])
    path[1:6, 0] = -20, -15, -9, -5, -2
    moves, changes = track(path)
    assert (spans(moves), changes) == ([("zoom-in", 0, 60)], [])


def test_a_creep_too_short_to_see_is_static():
    assert spans(track(velocities([Leg("pan-left", 45, 0.2)]))[0]) == [("static", 0, 45)]


@pytest.mark.parametrize(("lost", "start", "end"), [(10, 40, 140), (20, 59, 120)])
def test_a_move_reaches_the_ends_of_its_shot_over_a_short_gap(lost, start, end):
    unknown = {*range(40, 40 + lost), *range(140 - lost, 140)}
    moves, _ = track(velocities([Leg("pan-left", 180, 4)]), cuts={40, 140}, unknown=unknown)
    assert [(move.start, move.end) for move in moves] == [(0, 40), (start, end), (140, 180)]


def test_events_come_within_five_seconds():
    script = random_script(1, legs=40)
    delays = [at - event.start for at, event in stream(velocities(script)) if isinstance(event, Discontinuity)]
    assert len(delays) >= 39
    assert max(delays) <= 5 * 30 + 1


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.integers(0, 2**32), st.sampled_from([1, 8, 30]), st.sampled_from([0, 0.3, 5]), st.sampled_from([0, 0.05, 0.5])
)
def test_any_input_gives_ordered_moves_that_cover_the_known_frames(seed, rate, noise, lost):
    random = np.random.default_rng(seed)
    lengths = random.integers(1, 25, 30)
    path = np.repeat(random.normal(0, 3, (30, 4)) * (random.random((30, 4)) < 0.3), lengths, axis=0)
    unknown = set(np.flatnonzero(random.random(len(path)) < lost))
    cuts = set(random.integers(1, len(path), 2))
    moves, changes = track(path, rate=rate, noise=noise, unknown=unknown, cuts=cuts, irregular=range(0, 999, 7))
    for events in (moves, changes):
        assert all(event.start < event.end for event in events)
        assert all(first.end <= second.start for first, second in pairwise(events))
        assert not any(event.start < cut < event.end for event in events for cut in cuts)
    covered = {frame for move in moves for frame in range(move.start, move.end)}
    assert covered >= set(range(1, len(path))) - unknown - cuts
    assert all(np.isfinite(move.speed) for move in moves)
