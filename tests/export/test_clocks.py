"""Each export of a real file, in the program that reads it and on that program's clock."""

import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec

import pandas as pd
import pytest

import mbclass
from label_samples import MINIMAL, cuts, make_labels
from mbclass import export
from mbclass.errors import InputError, MbclassWarning
from media.clips import decoded, ffmpeg, number_of, pattern, probe, write_clip

CUT = 30
NTSC = Fraction(30000, 1001)


def labels_of(path, start=None, cut=CUT):
    """With one cut, at the source's frame `cut`."""
    labels = mbclass.analyze(path, threads=1, input_options=mbclass.InputOptions(start=start))
    labels.transitions = cuts(cut - (len(decoded(path)) - labels.video.frames))
    labels.save(path.with_suffix(".json"))
    return mbclass.Labels.load(path.with_suffix(".json"))


def chapter_error(video, labels, output, *before_chapters):
    """Seconds from the frame numbered CUT to the second chapter, in a copy made by the documented command."""
    export.write(labels, "chapters", chapters := video.with_suffix(".txt"))
    arguments = [*before_chapters, "-f", "ffmetadata", "-i", chapters, "-map_chapters", 1, "-c", "copy"]
    ffmpeg("-y", "-i", video, *arguments, output)
    (shown,) = (time for time, luma in decoded(output) if number_of(luma) == CUT)
    return float(probe(output)["chapters"][1]["start_time"]) - shown


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Numbered frames with two dropped, and AAC audio."""
    folder = tmp_path_factory.mktemp("clocks")
    write_clip(folder / "mute.mp4", [n for n in range(52) if n not in (5, 12)], Fraction(1, 25))
    ffmpeg("-i", folder / "mute.mp4", "-f", "lavfi", "-i", "sine=d=2:r=48000", "-c:v", "copy", folder / "plain.mp4")
    return folder / "plain.mp4"


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
@pytest.mark.parametrize(("video", "audio"), [(0.8, 0), (0, 0), (0, 0.8)])
def test_chapters_start_on_their_frames(tmp_path, plain, suffix, video, audio):
    inputs = ["-itsoffset", video, "-i", plain, "-itsoffset", audio, "-i", plain]
    ffmpeg(*inputs, "-map", "0:v", "-map", "1:a", "-c", "copy", path := tmp_path / f"in.{suffix}")
    for start in (None, 0.45):
        error = chapter_error(path, labels := labels_of(path, start), tmp_path / "out.mkv")
        still_hidden = probe(tmp_path / "out.mkv")["streams"][1].get("initial_padding")  # as FFmpeg 9 leaves it
        assert error == pytest.approx((still_hidden and labels.video.lead_in) or 0, abs=0.002)


def test_chapters_of_a_file_that_hides_its_first_frames(tmp_path, plain):
    ffmpeg("-ss", 0.6, "-i", plain, "-an", "-c", "copy", path := tmp_path / "in.mp4")
    labels = labels_of(path, cut=CUT - number_of(decoded(path)[0][1]))
    with pytest.warns(MbclassWarning, match="-itsoffset -0.6 before"):
        assert chapter_error(path, labels, tmp_path / "out.mkv") == pytest.approx(0, abs=0.002)
        assert chapter_error(path, labels, tmp_path / "out.mp4", "-itsoffset", -0.6) == pytest.approx(0, abs=0.002)


def test_chapters_from_an_encode_of_a_range_fit_that_encode(tmp_path, plain):
    path, options = tmp_path / "part.mkv", mbclass.InputOptions(start=0.45)
    labels = mbclass.encode(plain, path, preset="ultrafast", input_options=options)
    labels.transitions = cuts(CUT - number_of(decoded(path)[0][1]))
    with pytest.warns(MbclassWarning, match="start 0.45 s into"):
        assert chapter_error(path, labels, tmp_path / "out.mkv") == pytest.approx(0, abs=0.002)


@pytest.mark.skipif(find_spec("scenedetect") is None, reason="PySceneDetect is not installed")
def test_pyscenedetect_finds_the_cut_of_a_range_in_the_source(tmp_path):
    path = write_clip(tmp_path / "in.mp4", range(20, 70), Fraction(1, 25), beep_at=1, audio=(0, 2))
    export.write(labels_of(path, 0.45), "csv", tmp_path / "ours.csv")
    commands = ["-i", "in.mp4", "load-scenes", "-i", "ours.csv", "list-scenes", "-s", "-f", "theirs.csv"]
    subprocess.run([sys.executable, "-m", "scenedetect", *commands], cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = (pd.read_csv(tmp_path / name).loc[1] for name in ("ours.csv", "theirs.csv"))
    assert (theirs["Start Frame"], theirs["Start Timecode"]) == (CUT + 1, ours["Start Timecode"])


@pytest.mark.parametrize(
    ("name", "rate", "first", "cut"),
    [
        ("in.mov", 25, "10:00:00:00", "10:00:01:05"),
        ("in.mxf", 25, "10:00:00:00", "10:00:01:05"),
        ("in.mp4", NTSC, "01:00:59;00", "01:01:00;02"),
        ("in.mkv", 2 * NTSC, "01:00:59;40", "01:01:00;14"),
        ("in.mov", Fraction(24000, 1001), "00:59:59:00", "01:00:00:06"),
    ],
)
def test_editors_count_in_the_files_timecode(tmp_path, name, rate, first, cut):
    import opentimelineio as otio

    path = pattern(tmp_path / name, "-timecode", first, rate=rate, frames=40)
    rounded = round(float(rate), 2)  # OpenTimelineIO 0.17 knows 59.94 only in this form

    def timecode(span):
        return otio.opentime.RationalTime(span.start_time.value, rounded).to_timecode(rounded, ";" in first)

    for start in (None, 0.3):
        labels = labels_of(path, start)
        edl = export.render(labels, "edl")
        assert ("FCM: DROP FRAME" in edl) == (";" in first)
        timeline = otio.adapters.read_from_string(export.render(labels, "otio"))
        for read in (timeline, otio.adapters.read_from_string(edl, "cmx_3600", rate=float(rate))):
            assert timecode(read.tracks[0][1].source_range) == cut
            assert read.duration().value == labels.video.frames
        assert timecode(timeline.tracks[0][0].available_range()) == first


@pytest.mark.parametrize("start", [None, 0.19])
def test_dropped_frames_keep_their_places_on_the_nominal_timeline(plain, start):
    import opentimelineio as otio

    labels = labels_of(plain, start)
    with pytest.warns(MbclassWarning, match="timed at 25 fps"):
        timeline = otio.adapters.read_from_string(export.render(labels, "edl"), "cmx_3600", rate=25)
    assert [clip.source_range.start_time.value for clip in timeline.tracks[0]] == [6 if start else 0, CUT + 2]


def test_labels_without_a_nominal_rate_get_it_from_their_times():
    import opentimelineio as otio

    times = [n / 25 for n in range(62) if n not in (5, 12)]
    labels = make_labels(transitions=cuts(CUT), fps="24.153", times=times)
    assert otio.adapters.read_from_string(export.render(labels, "otio")).duration().rate == 25


def test_timecode_runs_past_midnight():
    import opentimelineio as otio

    labels = make_labels(transitions=cuts(CUT))
    labels.video = replace(labels.video, timecode="23:59:59:00")
    track = otio.adapters.read_from_string(export.render(labels, "edl"), "cmx_3600", rate=25).tracks[0]
    assert [clip.source_range.start_time.to_timecode() for clip in track] == ["23:59:59:00", "00:00:00:05"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"timecode": "10:00:00:25", "fps": 25}, "video.timecode must be a timecode at 25 fps"),
        ({"timecode": "10:00:00:00"}, "video.timecode needs a rate"),
        ({"start": -1}, "video.start must be seconds from 0 up"),
        ({"offset": "late"}, "video.offset must be a finite number"),
        ({"nominal_fps": 0}, "video.nominal_fps must be a positive"),
    ],
)
def test_a_wrong_clock_is_refused(tmp_path, keys, message):
    document = json.loads(MINIMAL)
    document["video"] |= keys
    (tmp_path / "labels.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        mbclass.Labels.load(tmp_path / "labels.json")
