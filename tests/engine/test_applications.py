"""Users' own applications and shot detectors, with every source of records."""

import json
from pathlib import Path

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, run_encoder, view, write_y4m
from mbclass import Analysis, Application, Marker, Transition
from mbclass.cli import main
from mbclass.engine.basis import basis_for
from mbclass.settings import SHOT_METHODS, Coding

EXAMPLE = Path(__file__).parents[2] / "examples" / "mark_action.py"
JOBS = ["encode", "encode paper", "analyze", "analyze paper", "bitstream", "Encoder", "Encoder paper"]
FRAMES, CUT = 24, 15


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("video") / "in.mp4"
    source = write_y4m(path.with_suffix(".y4m"), busy_clip())
    mbclass.encode(source, path, preset="veryfast", crf=12, analysis=False, threads=1)
    return path


@pytest.fixture
def label(video, tmp_path):
    def label(job, analysis, **more):
        name, _, preset = job.partition(" ")
        settings = {"preset": preset or "medium", "analysis": analysis, "threads": 1, **more}
        if name == "Encoder":
            with mbclass.Encoder(192, 144, **settings) as encoder:
                for frame in decode(video):
                    encoder.push(frame)
                encoder.flush()
                return encoder.labels
        if name == "encode":
            return mbclass.encode(video, tmp_path / "out.mp4", labels=tmp_path / "out.json", **settings)
        return mbclass.analyze(video, from_bitstream=name == "bitstream", labels=tmp_path / "out.json", **settings)

    return label


class Keeper(Application):
    def __init__(self, delay=0):
        self.delay, self.frames = delay, []

    def push(self, frame):
        self.frames.append(frame)
        return [Marker("third", np.int64(frame.index), frame.index + 1)] if frame.index % 3 == 2 else None

    def flush(self):
        yield Marker("all", 0, len(self.frames))


class Scripted(Application):
    """Returns what it is given, by the index of the frame."""

    def __init__(self, script, delay=0):
        self.script, self.delay, self.seen = script, delay, []

    def push(self, frame):
        self.seen.append(frame.index)
        result = self.script.get(frame.index, [])
        return result(frame) if callable(result) else result

    def flush(self):
        return self.script.get("flush", [])


@pytest.mark.parametrize("job", JOBS)
def test_an_application_sees_every_frame_with_its_records_motion_and_picture(label, video, job):
    keeper, events = Keeper(delay=3), []
    labels = label(job, Analysis(applications=[keeper]), on_event=events.append)
    assert [frame.index for frame in keeper.frames] == list(range(FRAMES))
    assert [transition.end for transition in labels.transitions] == [CUT]
    for frame, decoded in zip(keeper.frames, decode(video), strict=True):
        planes = np.concatenate([plane.ravel() for plane in (frame.picture.y, frame.picture.u, frame.picture.v)])
        assert np.array_equal(planes, decoded.to_ndarray().ravel())
        assert frame.class_counts == labels.class_counts[frame.index]
        assert frame.time == pytest.approx(labels.times[frame.index], abs=1e-6)
        assert frame.motion.affine == pytest.approx(labels.global_motion[frame.index], abs=1e-4)
        assert (frame.shot, frame.shot_start) == ((1, CUT) if frame.index >= CUT else (0, 0))
        assert np.multiply(frame.block_size, frame.macroblocks.shape[::-1]) == pytest.approx([192, 144])
    assert frame.macroblocks.shape == ((9, 12) if "paper" in job or job == "bitstream" else (11, 20))
    assert keeper.frames[CUT].motion.affine is None and keeper.frames[CUT - 3].motion.affine
    thirds = [Marker("third", index, index + 1) for index in range(2, FRAMES, 3)]
    assert labels.markers == [Marker("all", 0, FRAMES), *thirds]
    assert [event for event in events if isinstance(event, Marker)] == [*thirds, labels.markers[0]]


@pytest.mark.parametrize("job", JOBS[:5])
def test_an_application_changes_nothing_else_and_its_markers_are_saved(label, tmp_path, job):
    def written(**more):
        labels = label(job, Analysis(**more))
        assert mbclass.Labels.load(tmp_path / "out.json") == labels
        stream = (tmp_path / "out.mp4").read_bytes() if "encode" in job else None
        return json.loads((tmp_path / "out.json").read_text()), stream

    (plain, plain_stream), (marked, stream) = written(), written(applications=[Keeper(delay=50)])
    assert marked.pop("markers")[0] == {"name": "all", "start": 0, "end": FRAMES}
    assert marked["settings"].pop("applications") == ["Keeper"]
    assert (marked, stream) == (plain, plain_stream)


@pytest.mark.parametrize("job", JOBS)
def test_applications_run_alone_and_may_be_classes(label, job):
    labels = label(job, Analysis(detect=(), applications=[Keeper, Keeper]))
    assert len(labels.markers) == 18 and not labels.transitions and not any(labels.global_motion)


@pytest.mark.parametrize("job", ["encode", "analyze", "analyze paper", "bitstream"])
def test_frames_wait_for_the_delay(label, job):
    keeper, lead = Keeper(delay=7), []
    analysis = Analysis(detect=(), applications=[keeper])
    label(job, analysis, on_frame=lambda frame: lead.append((frame.index, len(keeper.frames))))
    assert len(lead) == FRAMES and all(seen >= min(index + 8, FRAMES) for index, seen in lead)


def test_the_picture_of_a_turned_and_cropped_bitstream_is_the_displayed_one(footage):
    def pictures(from_bitstream):
        keeper = Keeper()
        mbclass.analyze(
            footage / "awkward" / "rotate90_1080p.mp4",
            from_bitstream=from_bitstream,
            analysis=Analysis(detect=(), applications=[keeper]),
            input_options=mbclass.InputOptions(end=0.05),
        )
        return keeper.frames[0].picture

    ours, plain = pictures(True), pictures(False)
    assert all(np.array_equal(getattr(ours, plane), getattr(plain, plane)) for plane in "yuv")


def test_analyze_gives_records_with_no_application(video):
    frames = []
    labels = mbclass.analyze(video, analysis=Analysis(detect=()), on_frame=frames.append)
    assert [frame.class_counts for frame in frames] == labels.class_counts and len(frames) == FRAMES


@pytest.mark.parametrize("job", JOBS)
def test_a_users_detector_decides_the_shots(label, job):
    cut, dissolve = Transition("cut", 4, 4), Transition("dissolve", 8, 11, 0.5)
    script = {0: [Transition("cut", 0, 0), cut], 13: [dissolve, Marker("soft", 8, 11)]}
    detector, keeper = Scripted(script, delay=2), Keeper()
    labels = label(job, Analysis(shot_method=detector, applications=[keeper]))
    assert labels.transitions == [cut, dissolve] and Marker("soft", 8, 11) in labels.markers
    assert detector.seen == list(range(FRAMES)) and labels.settings["shot_method"] == "Scripted"
    assert [frame.shot_start for frame in keeper.frames] == [0] * 4 + [4] * 7 + [11] * 13
    assert labels.global_motion[4] is None and keeper.frames[4].motion.affine is None and labels.global_motion[5]
    shots = [range(shot.start, shot.end + 1) for shot in labels.shots]
    assert labels.camera and all(any(m.start in shot and m.end in shot for shot in shots) for m in labels.camera)


@pytest.mark.parametrize("preset", ["paper", "veryfast"])
def test_a_users_detector_drives_the_keyframes_and_a_controller(preset):
    class Watcher(mbclass.RateController):
        def wants_keyframe(self, frame):
            shots.append(frame.shot)

    shots, events, detector = [], [], Scripted({8: [Transition("cut", 6, 6)]}, delay=2)
    options = {"preset": preset, "x264": "scenecut=0", "on_event": events.append}
    frames, _ = run_encoder(busy_clip(), analysis=Analysis(shot_method=detector), controller=Watcher(), **options)
    assert shots == [0] * 6 + [1] * 18 and detector.seen == list(range(FRAMES))
    assert [event for event in events if isinstance(event, Transition)] == [Transition("cut", 6, 6)]
    assert [frame.index for frame in frames if frame.keyframe] == ([0] if preset == "paper" else [0, 6])


def scribble(frame):
    frame.picture.y[0, 0] = 0


@pytest.mark.parametrize("job", ["encode", "encode paper", "bitstream"])
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ({3: lambda frame: 1 / 0}, r"failed at frame 3: ZeroDivisionError: .*test_applications.py, line"),
        ({3: lambda frame: (1 / 0 for _ in "x")}, "failed at frame 3: ZeroDivisionError"),
        ({3: lambda frame: exit(0)}, "failed at frame 3: SystemExit"),
        ({3: scribble}, "read-only"),
        ({3: lambda frame: frame.macroblocks.fill(0)}, "read-only"),
        ({3: Marker("bare", 3, 4)}, "returned Marker at frame 3, not a list"),
        ({3: "busy"}, "returned str at frame 3"),
        ({"flush": [("busy", 3, 4)]}, "holds tuple in flush"),
        ({3: [Transition("cut", 3, 3)]}, "holds Transition"),
        ({3: [Marker(7, 3, 4)]}, "name is not some text"),
        ({3: [Marker("a", 3.0, 4)]}, "not whole numbers"),
        ({3: [Marker("a", 4, 3)]}, "ends before it starts"),
        ({3: [Marker("a", -1, 3)]}, "outside the video"),
        ({3: [Marker("a", 3, FRAMES + 1)]}, "outside the video's 24 frames"),
        ({"flush": [Marker("a", FRAMES, FRAMES)]}, "outside the video's 24 frames"),
    ],
)
def test_a_faulty_application_stops_the_job_by_name(label, tmp_path, job, script, message):
    with pytest.raises(mbclass.Error, match=f"^the application Scripted .*{message}"):
        label(job, Analysis(detect=(), applications=[Scripted(script)]))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ({6: [Transition("cut", 4, 4)]}, "later than its delay of 1"),
        ({"flush": [Transition("cut", 22, 22)]}, "later than its delay of 1"),
        ({5: [Transition("cut", 5, 5), Transition("fade", 3, 6)]}, "does not follow"),
        ({5: [Transition("cut", 4, 5)]}, "whose start is its end"),
        ({5: [Transition("wipe", 4, 5)]}, "the kinds are"),
        ({5: [Transition("cut", 5, 5, float("nan"))]}, "confidence"),
        ({5: [Transition("cut", FRAMES, FRAMES)]}, "outside the video's 24 frames"),
    ],
)
def test_a_faulty_detector_stops_the_job_by_name(label, script, message):
    with pytest.raises(mbclass.Error, match=f"^the shot detector Scripted .*{message}"):
        label("analyze", Analysis(shot_method=Scripted(script, delay=1)))


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"applications": [print]}, "must be an mbclass.Application"),
        ({"applications": "shots"}, "must be an mbclass.Application"),
        ({"applications": [Keeper()] * 2}, "twice"),
        ({"applications": [Keeper(delay=-1)]}, "the delay of the application Keeper"),
        ({"applications": [Application()]}, "has no method push"),
        ({"applications": [Scripted]}, "Scripted failed as it was made: TypeError"),
        ({"applications": [f"{EXAMPLE}:Missing"]}, "it has Action"),
        ({"shot_method": "psychic"}, "must be one of learned"),
        ({"shot_method": Keeper(), "detect": ["motion"]}, "needs 'shots'"),
    ],
)
def test_a_wrong_application_is_refused_before_any_frame(choices, message):
    with pytest.raises(mbclass.Error, match=message):
        mbclass.Encoder(64, 64, analysis=Analysis(**choices))


def test_every_shot_method_is_offered_by_name():
    assert set(basis_for(Coding(), None).shot_methods) == set(SHOT_METHODS)


def test_the_example_marks_a_wild_ball_and_not_a_pan(tmp_path, capsys):
    jumps = np.random.default_rng(1).integers(-14, 14, (60, 2))
    pictures = [view(1, 20 + 2 * t, 100, ball=jumps[t] + (96, 72) if 20 <= t < 40 else None) for t in range(60)]
    source, labels = write_y4m(tmp_path / "in.y4m", pictures), tmp_path / "in.json"
    with pytest.raises(SystemExit) as stopped:
        main(["analyze", str(source), "--labels", str(labels), "--application", f"{EXAMPLE}:Action:share=0.02"])
    assert not stopped.value.code and "markers: 1 action" in capsys.readouterr().out
    (marker,) = mbclass.Labels.load(labels).markers
    assert abs(marker.start - 20) <= 2 and abs(marker.end - 40) <= 3


def test_the_command_line_loads_a_detector_and_protects_its_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_y4m(tmp_path / "in.y4m", busy_clip())
    code = """import mbclass
class Fixed(mbclass.Application):
    def __init__(self, at): self.at = at
    def push(self, frame): return [mbclass.Transition("cut", self.at, self.at)] * (frame.index == self.at)
"""
    Path("mine.py").write_text(code)

    def run(command):
        with pytest.raises(SystemExit) as stopped:
            main([*command.split(), "--shot-method", "mine.py:Fixed:at=7"])
        return stopped.value.code or 0, "".join(capsys.readouterr())

    assert "cut at frame 7" in run("analyze in.y4m")[1]
    assert run("analyze in.y4m --labels mine.py")[0] == 2 and Path("mine.py").read_text() == code
    assert [run("batch in.y4m -o out")[1][:6] for _ in range(2)] == ["1 done", "0 done"]
    Path("mine.py").write_text(code.replace("self.at = at", "self.at = at + 1"))
    assert run("batch in.y4m -o out")[1].startswith("1 done")
    assert [cut.end for cut in mbclass.Labels.load("out/in.json").transitions] == [8]
