"""What a controller is shown and when, and what happens when it fails."""

import os
import traceback
from pathlib import Path

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decode_pictures, luma, run_encoder, view, write_y4m
from mbclass import Decision, RateController


class Diary(RateController):
    lookahead = 4

    def start(self, setup):
        self.setup, self.calls, self.frames = setup, [], {}

    def wants_keyframe(self, frame):
        self.calls.append(("keyframe", frame.index))
        return frame.index in (6, 7)

    def plan(self, frame):
        self.calls.append(("plan", frame.index))
        self.frames[frame.index] = frame

    def feedback(self, frame):
        self.calls.append(("feedback", frame.index))

    def order(self, name):
        return [index for call, index in self.calls if call == name]


@pytest.mark.filterwarnings("ignore:an I-frame has no classes")
def test_under_the_papers_preset_a_frame_is_reported_before_the_next_is_planned():
    run_encoder(busy_clip(), preset="paper", analysis=True, controller=(diary := Diary()))
    assert diary.calls == [(call, index) for index in range(24) for call in ("keyframe", "plan", "feedback")]
    setup = diary.setup
    assert (setup.grid, setup.fps, setup.mode, setup.qp, setup.bitrate) == ((9, 12), 30, "qp", 28, None)


@pytest.mark.parametrize("threads", [1, 3])
def test_order_under_b_frames_and_threads(threads):
    diary = Diary()
    frames, stream = run_encoder(busy_clip(), threads=threads, x264="b-adapt=0", controller=diary)
    coding_order = [frame.index for frame in sorted(frames, key=lambda frame: frame.coding_index)]
    assert diary.order("keyframe") == list(range(24))
    assert diary.order("plan") == diary.order("feedback") == coding_order != list(range(24))
    in_flight = np.cumsum([{"plan": 1, "feedback": -1, "keyframe": 0}[call] for call, _ in diary.calls])
    assert in_flight.max() == threads

    for frame, decoded in zip(frames, decode(stream), strict=True):
        seen = diary.frames[frame.index]
        assert (seen.type, seen.coding_index, seen.time) == (frame.type, frame.coding_index, frame.time)
        assert [later.index for later in seen.ahead] == list(range(24))[frame.index + 1 :][:4]
        assert decoded.key_frame or frame.index not in (6, 7)


def test_classes_lie_where_the_motion_is():
    random = np.random.default_rng(0)
    pictures = [view(1, 20, 90, 400, 200).copy() for _ in range(4)]
    for picture in pictures:
        picture[:96, 240:] = random.integers(16, 235, (12, 20)).repeat(8, 0).repeat(8, 1)
    run_encoder(pictures, preset="paper", controller=(diary := Diary()))
    assert diary.frames[0].class_counts is None
    assert not diary.frames[0].classes.any()
    frame = diary.frames[3]
    assert frame.classes.shape == (13, 25)
    assert np.all(frame.classes[:5, 16:] > 1)
    assert np.mean(frame.classes[7:] == 1) > 0.8
    assert frame.class_counts == tuple((frame.classes == number).sum() for number in (1, 2, 3))
    with pytest.raises(ValueError, match="read-only"):
        frame.scout_macroblocks["mb_class"] = 1


@pytest.mark.parametrize("preset", ["paper", "veryfast"])
@pytest.mark.filterwarnings("ignore:an I-frame has no classes")
def test_shot_state(preset):
    run_encoder(busy_clip(40, 20), preset=preset, analysis=True, controller=(diary := Diary()))
    states = [(diary.frames[index].shot, diary.frames[index].shot_start) for index in range(40)]
    assert states == [(0, 0)] * 20 + [(1, 20)] * 20
    assert {index for index, frame in diary.frames.items() if frame.starts_shot} == {0, 20}


@pytest.mark.parametrize("method", ["start", "wants_keyframe", "plan", "feedback", "macroblock_hook"])
@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("threads", [1, 3])
def test_an_exception_reaches_the_caller_and_leaves_nothing(tmp_path, method, kind, threads):
    def raise_it(self, argument):
        index = argument.frame if method == "macroblock_hook" else getattr(argument, "index", 9)
        if index == 9:
            raise kind("my mistake")
        return 0 if method == "macroblock_hook" else None

    def open_things():
        return [len(os.listdir(folder)) for folder in ("/proc/self/task", "/proc/self/fd") if Path(folder).exists()]

    source, output = write_y4m(tmp_path / "in.y4m", busy_clip()), tmp_path / "out.mp4"
    output.write_bytes(b"earlier")
    controller = type("Failing", (RateController,), {method: raise_it})()
    before = open_things()
    with pytest.raises(kind, match="my mistake") as caught:
        mbclass.encode(
            source, output, preset="veryfast", threads=threads, controller=controller, labels=tmp_path / "l.json"
        )
    assert type(caught.value) is kind
    assert traceback.extract_tb(caught.tb)[-1].name == "raise_it"
    assert all(now <= then for now, then in zip(open_things(), before, strict=True))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.y4m", "out.mp4"]
    assert output.read_bytes() == b"earlier"


def test_a_controller_cannot_reenter_its_encoder():
    class Reentrant(RateController):
        def plan(self, frame):
            encoder.flush()

    with mbclass.Encoder(192, 144, preset="paper", controller=Reentrant()) as encoder:
        with pytest.raises(mbclass.Error, match="its own callback"):
            encoder.push(busy_clip()[0])
            encoder.flush()
        with pytest.raises(mbclass.UsageError, match="closed"):
            encoder.push(busy_clip()[0])


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"lookahead": -1}, "lookahead must be a whole number from 0 to 250"),
        ({"wants_keyframe": lambda self, frame: Decision()}, "must return True or False, not Decision"),
        ({"start": lambda self, setup: setattr(self, "macroblock_hook", abs)}, "before start"),
    ],
)
def test_a_misused_interface(members, message):
    with pytest.raises(mbclass.UsageError, match=message):
        run_encoder(busy_clip()[:1], controller=type("Wrong", (RateController,), members))


@pytest.mark.parametrize("preset", ["paper", "medium"])
def test_the_distortion_reported_is_the_decoders(preset):
    frames, stream = run_encoder(busy_clip(), preset=preset, qp=34, controller=Diary())
    for frame, source, decoded in zip(frames, busy_clip(), decode_pictures(stream), strict=True):
        error = np.mean((luma(source).astype(float) - luma(decoded)) ** 2)
        assert frame.psnr == pytest.approx(10 * np.log10(255**2 / error), abs=1e-3)
