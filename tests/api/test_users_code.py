"""What users' code hands in, is handed and raises cannot spoil a result in silence."""

import contextlib
import enum
import io
import itertools
import json
import os
import subprocess
import sys
import warnings
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from functools import partial
from xml.etree import ElementTree

import av
import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode_pictures, write_y4m
from folders import two_shots, visible
from mbclass import Analysis, InputOptions
from mbclass.export import FORMATS, render, write
from mbclass.model.picture import Picture

LOSSLESS = {"preset": "veryfast", "qp": 0, "threads": 2}
LEVELS = list(range(30, 230, 20))


def refilled(kind):
    """One buffer, which holds each of the levels in turn."""
    frame = av.VideoFrame(64, 48, kind if kind in ("gray", "nv12", "yuvj420p") else "yuv420p")
    planes = [np.frombuffer(plane, np.uint8).reshape(plane.height, -1) for plane in frame.planes]
    for level in LEVELS:
        for plane, value in zip(planes, (level, 128, 128), strict=False):
            plane[:] = value
        arrays = [plane[:, :width] for plane, width in zip(planes, (64, 32, 32), strict=False)]
        yield Picture(*arrays) if kind == "picture" else {"planes": tuple(arrays), "array": arrays[0]}.get(kind, frame)


@pytest.mark.parametrize("kind", ["yuv420p", "yuvj420p", "gray", "nv12", "picture", "planes", "array"])
def test_a_buffer_may_be_refilled(tmp_path, kind):
    with mbclass.Encoder(64, 48, **LOSSLESS) as encoder:
        frames = [frame for picture in refilled(kind) for frame in encoder.push(picture)] + encoder.flush()
    (tmp_path / "pushed.264").write_bytes(b"".join(frame.data for frame in frames))
    mbclass.encode(refilled(kind), tmp_path / "iterated.264", input_options=InputOptions(fps=25), **LOSSLESS)
    for name in ("pushed.264", "iterated.264"):
        levels = decode_pictures(tmp_path / name)[:, 0, 0].astype(int)
        assert len(levels) == len(LEVELS) and np.diff(levels).min() > 15


def test_a_refilled_frame_keeps_each_timestamp():
    def frames():
        for frame, pts in zip(refilled("yuv420p"), itertools.accumulate(itertools.cycle((40, 80))), strict=False):
            frame.pts, frame.time_base = pts, Fraction(1, 1000)
            yield frame

    assert mbclass.analyze(frames()).times[:5] == [0, 0.08, 0.12, 0.2, 0.24]


def test_options_may_be_changed_once_they_are_handed_in():
    options = {"ref": "2"}
    with mbclass.Encoder(64, 48, x264=options) as encoder:
        options["ref"] = "5"
        encoder.push(np.zeros((48, 64, 3), np.uint8))  # its colour tags open x264 again
        encoder.labels.settings["x264"]["ref"] = "6"
        assert encoder.labels.settings["x264"] == {"ref": "2"} and b" ref=2 " in encoder.flush()[0].data


def calling(role, function):
    """The arguments with which `function` is called in one of the places for users' code."""

    def returning(make=lambda value: None):
        return lambda *arguments: function(*arguments[-1:]) or make(arguments[-1])

    if role in ("on_frame", "on_event"):
        return {role: function}
    if role == "classifier":
        return {"analysis": Analysis(classifier=returning(lambda records: np.ones(records.shape, int)))}
    if role == "macroblock_hook":
        return {"controller": type("Mine", (mbclass.RateController,), {role: returning(lambda _: 0)})()}
    if role in ("applications", "shot_method"):
        mine = type("Mine", (mbclass.Application,), {"push": returning()})
        return {"analysis": Analysis(**{role: mine})}
    return {"controller": type("Mine", (mbclass.RateController,), {role: returning()})()}


def spoil(value, depth=0):
    """Overwrite every array and field that can be reached and lets itself be."""
    if isinstance(value, np.ndarray):
        with contextlib.suppress(ValueError):
            value.flags.writeable = True
            value[...] = np.ones((), value.dtype)
    elif is_dataclass(value) and depth < 3:
        for field in fields(value):
            spoil(getattr(value, field.name), depth + 1)
            with contextlib.suppress(AttributeError):
                setattr(value, field.name, None)


class Witness(mbclass.Application):
    def __init__(self):
        self.seen = []

    def push(self, frame):
        mask = frame.motion.foreground
        arrays = [
            frame.macroblocks["mv"],
            frame.macroblocks["mb_class"],
            frame.coded.search_work,
            frame.picture.y,
            mask,
        ]
        self.seen.append([frame.index, frame.coded.bits, *(np.asarray(array).tolist() for array in arrays)])


@pytest.mark.parametrize("preset", ["ultrafast", "paper"])
@pytest.mark.parametrize("role", ["on_frame", "classifier", "applications", "plan", "feedback"])
def test_what_a_callback_is_handed_reaches_nobody_else(tmp_path, preset, role):
    video = two_shots(tmp_path / "in.y4m")

    def results(job, function):
        arguments = {"preset": preset, "threads": 1, "macroblocks": tmp_path / "records.npy", **calling(role, function)}
        analysis, witness = arguments.pop("analysis", Analysis()), Witness()
        labels = job(analysis=replace(analysis, applications=[*analysis.applications, witness]), **arguments)
        records = np.load(tmp_path / "records.npy")
        stream = (tmp_path / "out.264").read_bytes()
        return labels, witness.seen, stream, [records[name].tolist() for name in records.dtype.names]

    jobs = [partial(mbclass.encode, video, tmp_path / "out.264"), partial(mbclass.analyze, video)]
    for job in jobs[:1] if role in ("plan", "feedback") else jobs:
        assert results(job, spoil) == results(job, lambda value: None)


ROLES = ["on_frame", "on_event", "classifier", "applications", "shot_method"]
ROLES += ["start", "wants_keyframe", "plan", "feedback", "after_last_frame", "macroblock_hook"]
# Each means "the end" to some loop.
ENDINGS = [StopIteration, GeneratorExit, SystemExit, EOFError]


@contextlib.contextmanager
def failing_by(kind):
    with pytest.raises((kind, mbclass.Error, RuntimeError)) as caught:  # Python's word for a generator's StopIteration
        yield
    assert isinstance(caught.value, kind) or isinstance(caught.value.__cause__, kind)


@pytest.mark.parametrize("preset", ["ultrafast", "paper"])
@pytest.mark.parametrize("role", ROLES)
def test_any_exception_from_a_callback_fails_the_job(tmp_path, preset, role):
    video = two_shots(tmp_path / "in.y4m")
    jobs = [partial(mbclass.encode, video, tmp_path / "out.mp4", labels=tmp_path / "out.json")]
    if role in ROLES[:5]:
        jobs += [partial(mbclass.analyze, video, labels=tmp_path / "out.json")]
    if role != "on_frame":
        jobs += [partial(mbclass.split, video, tmp_path / "out")]
    for job, kind in itertools.product(jobs, ENDINGS):

        def fail(value, kind=kind):
            raise kind

        with failing_by(kind):
            job(preset=preset, threads=2, **calling(role, fail))
        assert visible(tmp_path) == ["in.y4m"]


@pytest.mark.parametrize("kind", [*ENDINGS, OSError, partial(av.error.EOFError, 0, "end")])
def test_any_exception_from_a_source_fails_the_job(tmp_path, kind):
    data = write_y4m(tmp_path / "in.y4m", busy_clip()).read_bytes()
    failure = kind()

    class Breaks(io.BytesIO):
        def seekable(self):
            return False

        def read(self, size=-1):
            if self.tell() > len(data) * 0.9:
                raise failure
            return super().read(size)

        read1 = read

    def frames():
        yield from busy_clip()[:20]
        raise failure

    for source in (Breaks(data), frames()):
        with failing_by(type(failure)):
            mbclass.encode(source, tmp_path / "out.mp4", preset="ultrafast", analysis=False)
        assert visible(tmp_path) == ["in.y4m"]


TEXTS = ["日本語 🎬", "not Unicode \udcff", "a\0b\nc\x1b", "</script>]]>&\"'\\", "=1+1"]


@pytest.fixture
def marked(tmp_path):
    class Kind(str, enum.Enum):  # noqa: UP042
        FADE = "fade"

    class Names(mbclass.Application):
        def push(self, frame):
            markers = [mbclass.Marker(text, 1, 2) for text in TEXTS]
            return [] if frame.index else [*markers, mbclass.Transition(Kind.FADE, 5, 7)]

    mbclass.analyze(two_shots(tmp_path / "in.y4m"), analysis=Analysis(shot_method=Names), labels=tmp_path / "in.json")
    return mbclass.Labels.load(tmp_path / "in.json")


def test_any_text_reaches_the_labels_and_the_exports(marked, tmp_path):
    assert [marker.name for marker in marked.markers] == TEXTS
    for name in set(FORMATS) - {"otio"}:
        with warnings.catch_warnings(action="ignore", category=mbclass.MbclassWarning):  # of the rate
            write(marked, name, tmp_path / name)
    in_xml = ["fade", TEXTS[0], "not Unicode  ", "a b c ", *TEXTS[3:]]
    assert [marker.get("value") for marker in ElementTree.parse(tmp_path / "fcpxml").iter("marker")] == in_xml
    assert [marker.findtext("name") for marker in ElementTree.parse(tmp_path / "xmeml").iter("marker")] == in_xml


def test_any_text_reaches_opentimelineio(marked):
    clip = json.loads(render(marked, "otio"))["tracks"]["children"][0]["children"][0]
    spelled = ["fade", TEXTS[0], r"not Unicode \udcff", "a\\x00b\nc\x1b", *TEXTS[3:]]
    assert [marker["name"] for marker in clip["markers"]] == spelled


def test_any_text_reaches_a_terminal_that_cannot_show_it(tmp_path):
    two_shots(tmp_path / f"{TEXTS[0][:3]}.y4m")
    (tmp_path / "mine.py").write_text(
        "import mbclass\nclass Names(mbclass.Application):\n"
        f"    def push(self, frame): return [mbclass.Marker({TEXTS[0]!a}, 0, 1)]"
    )

    def run(line):
        environment = os.environ | {"PYTHONIOENCODING": "latin-1"}
        return subprocess.check_output([sys.executable, "-m", "mbclass", *line.split()], cwd=tmp_path, env=environment)

    assert rb"markers: 12 \u65e5" in run(f"analyze {TEXTS[0][:3]}.y4m --application mine.py:Names --labels in.json")
    assert TEXTS[0][:3].encode() in run("export in.json --format edl -o -")
