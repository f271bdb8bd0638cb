"""The EDL and the timeline, as OpenTimelineIO reads them."""

import os
import sys
from urllib.parse import unquote_to_bytes, urlparse

import opentimelineio as otio
import pytest

from label_samples import cuts, make_labels
from mbclass import Marker, export
from mbclass.errors import Error, MbclassWarning
from mbclass.labels import Video

pytestmark = pytest.mark.filterwarnings("error::mbclass.errors.MbclassWarning")
both = pytest.mark.parametrize("name", ["edl", "otio"])


@pytest.fixture
def load(tmp_path):
    def load(labels, name, rate=25):
        path = tmp_path / f"out.{name}"
        export.write(labels, name, path)
        return otio.adapters.read_from_file(str(path), **({"rate": rate} if name == "edl" else {}))

    return load


def ranges(items):
    return [(item.start_time.value, item.end_time_exclusive().value) for item in items]


def clips(timeline):
    (track,) = timeline.tracks
    assert track.kind == "Video"
    assert all(isinstance(item, otio.schema.Clip) for item in track)
    return ranges(clip.source_range for clip in track)


@both
def test_clips_tile_the_video(load, name):
    assert clips(load(make_labels(), name)) == [(0, 20), (20, 45), (45, 60)]
    assert clips(load(make_labels(transitions=[]), name)) == [(0, 60)]


@both
@pytest.mark.parametrize(("fps", "rate"), [("30000/1001", 30000 / 1001), ("23.976", 24000 / 1001)])
def test_a_long_video_at_a_1001_rate_does_not_drift(load, name, fps, rate):
    timeline = load(make_labels(20_000, cuts(1800, 19_001), fps), name, rate)
    assert clips(timeline) == [(0, 1800), (1800, 19_001), (19_001, 20_000)]
    assert timeline.duration().rate == rate


def test_an_unstated_rate_is_found_from_rounded_times(load):
    times = [round(index * 1.001 / 30, 3) for index in range(60)]
    assert load(make_labels(video=Video(64, 48, 60), times=times), "otio").duration().rate == 30000 / 1001


def test_variable_rate_is_placed_by_time(load):
    times = [index / 30 for index in range(30)] + [1 + index / 10 for index in range(30)]
    labels = make_labels(transitions=cuts(30), fps=15, times=times, video=Video(64, 48, 60, duration=4.0))
    timeline = load(labels, "otio")
    assert [clip.duration().to_seconds() for clip in timeline.tracks[0]] == [1, 3]
    with pytest.warns(MbclassWarning, match="timed at 24 fps"):
        assert clips(load(labels, "edl", 24)) == [(0, 24), (24, 96)]


def test_rates_that_timecode_lacks(load):
    slow, fast = make_labels(transitions=cuts(7), fps=15), make_labels(transitions=cuts(1, 2, 30), fps=240)
    assert clips(load(slow, "otio")) == [(0, 7), (7, 60)]
    with pytest.warns(MbclassWarning, match="timed at 30 fps"):
        assert clips(load(slow, "edl", 30)) == [(0, 14), (14, 120)]
    with pytest.warns(MbclassWarning, match="timed at 60 fps"):
        assert clips(load(fast, "edl", 60)) == [(0, 1), (1, 2), (2, 8), (8, 15)]


@both
def test_labels_of_an_excerpt_point_into_the_whole_file(load, name):
    labels = make_labels(transitions=cuts(20), settings={"input": {"start": 2.2}})
    assert clips(load(labels, name)) == [(55, 75), (75, 115)]


def test_the_timeline_knows_the_medium_and_marks_gradual_transitions(load):
    timeline = load(make_labels(), "otio")
    track = timeline.tracks[0]
    assert ranges(clip.available_range() for clip in track) == [(0, 60)] * 3
    assert [[marker.name for marker in clip.markers] for clip in track] == [["fade"], ["dissolve"], ["fade"]]
    assert ranges(clip.markers[0].marked_range for clip in track) == [(0, 6), (35, 45), (55, 60)]


def test_the_labels_markers_are_on_the_clips_they_start_in(load):
    markers = [Marker("busy", 18, 25), Marker("<é>", 20, 20)]
    (track,) = load(make_labels(transitions=cuts(20), markers=markers), "otio").tracks
    assert [[marker.name for marker in clip.markers] for clip in track] == [["busy"], ["<é>"]]
    assert ranges(clip.markers[0].marked_range for clip in track) == [(18, 25), (20, 20)]


@both
@pytest.mark.parametrize("separator", ["\n", "\r", "\u2028", "\x85", "\udce9"], ids=ascii)
def test_a_file_name_stays_text(load, name, separator):
    event = "009 AX V C 00:00:09:00 00:00:10:00 00:00:09:00 00:00:10:00"
    path = f"/films/é#%?{separator}{event}"
    timeline = load(make_labels(path=path), name)
    assert len(clips(timeline)) == 3
    assert timeline.name == f"é#%? {event}"
    if name == "otio":
        assert unquote_to_bytes(urlparse(timeline.tracks[0][0].media_reference.target_url).path) == os.fsencode(path)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "opentimelineio", None)
    with pytest.raises(Error, match="pip install opentimelineio"):
        export.render(make_labels(), "otio")
