"""Both kinds of Final Cut Pro XML, as OpenTimelineIO's adapters read them."""

import os
from dataclasses import replace
from fractions import Fraction
from urllib.parse import unquote_to_bytes, urlparse
from xml.etree import ElementTree

import opentimelineio as otio
import pytest

import mbclass
from label_samples import cuts, make_labels
from mbclass import export
from media.clips import pattern

# The adapters test an element's truth, which Python deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:Testing an element's truth value:DeprecationWarning")
both = pytest.mark.parametrize("name", ["fcpxml", "xmeml"])


def load(labels, name):
    text = export.render(labels, name)
    if name == "xmeml":
        return otio.adapters.read_from_string(text, "fcp_xml")
    (timeline,) = otio.adapters.read_from_string(text, "fcpx_xml")
    return timeline


def ranges(items):
    return [(item.start_time.value, item.end_time_exclusive().value) for item in items]


def with_video(labels, **facts):
    labels.video = replace(labels.video, **facts)
    return labels


@both
def test_clips_tile_the_video_and_carry_markers(name):
    timeline = load(make_labels(markers=[mbclass.Marker("busy", 22, 25)]), name)
    (track,) = timeline.tracks
    assert (timeline.name, timeline.duration().rate) == ("clip.mp4", 25)
    assert [clip.name for clip in track] == ["Shot 1", "Shot 2", "Shot 3"]
    assert ranges(clip.source_range for clip in track) == [(0, 20), (20, 45), (45, 60)]
    assert [[marker.name for marker in clip.markers] for clip in track] == [["fade"], ["dissolve", "busy"], ["fade"]]
    assert ranges(marker.marked_range for marker in track[1].markers) == [(35, 45), (22, 25)]


@both
def test_a_range_of_a_file_with_timecode_and_audio(tmp_path, name):
    path = pattern(tmp_path / "in.mov", "-f", "lavfi", "-i", "sine", "-ac", 2, "-timecode", "10:00:00:00", frames=40)
    labels = mbclass.analyze(path, threads=1, input_options=mbclass.InputOptions(start=0.39))
    labels.transitions = cuts(20)
    timeline = load(labels, name)
    for track in timeline.tracks:
        # The FCPXML adapter rounds a float down, and so reads 900030/25s as frame 900029.
        starts = [clip.source_range.start_time.value for clip in track]
        assert starts == pytest.approx([900_010, 900_030], abs=int(name == "fcpxml"))
        assert ranges(clip.range_in_parent() for clip in track) == [(0, 20), (20, 30)]
        assert ranges([track[1].available_range()]) == [(900_000, 900_040)]
        assert track[1].media_reference.target_url == path.as_uri()
    root = ElementTree.fromstring(export.render(labels, name))
    if name == "xmeml":
        assert [track.kind for track in timeline.tracks] == ["Video", "Audio", "Audio"]
        assert {link.text for link in root.iter("linkclipref")} == {item.get("id") for item in root.iter("clipitem")}
    else:
        assert root.find("resources/asset").get("audioChannels") == "2"
        assert [clip.get("start") for clip in root.iter("asset-clip")] == ["900010/25s", "900030/25s"]


def test_drop_frame_timecode_does_not_drift():
    labels = with_video(make_labels(20_000, cuts(30, 19_001), "30000/1001"), timecode="01:00:59;00")
    start = otio.opentime.from_timecode("01:00:59;00", 30000 / 1001)
    expected = [start.value + frame for frame in (0, 30, 19_001)]
    clips = load(labels, "xmeml").tracks[0]
    assert [clip.source_range.start_time.value for clip in clips] == expected
    assert clips[1].source_range.start_time.to_timecode() == "01:01:00;02"
    # The FCPXML adapter takes 29.97 for 29, so here the times are read as the fractions that they are.
    clips = list(ElementTree.fromstring(export.render(labels, "fcpxml")).iter("asset-clip"))
    assert [Fraction(clip.get("start")[:-1]) * 30000 / 1001 for clip in clips] == expected
    assert {clip.get("tcFormat") for clip in clips} == {"DF"}


@both
def test_a_rate_that_editors_lack_is_placed_by_time(name):
    timeline = load(make_labels(transitions=cuts(10), fps="25/2"), name)
    assert [clip.duration().to_seconds() for clip in timeline.tracks[0]] == [0.8, 4]


@both
def test_text_stays_text(name):
    text = 'é🎬 <marker value="x"/> &amp; ]]> \''
    path = f"/films/{text.replace('/', '')}\n\udce9#.mov"
    labels = make_labels(transitions=[], path=path, markers=[mbclass.Marker(f"{text}\x00\ud800\uffff.", 3, 3)])
    ((clip,),) = load(labels, name).tracks
    assert [(marker.name, marker.marked_range.start_time.value) for marker in clip.markers] == [(f"{text}   .", 3)]
    assert unquote_to_bytes(urlparse(clip.media_reference.target_url).path) == os.fsencode(path)


@both
def test_labels_of_no_file_give_clips_to_relink(name):
    timeline = load(make_labels(path=None), name)
    assert [clip.duration().value for clip in timeline.tracks[0]] == [20, 25, 15]


def test_wide_pixels_keep_their_shape():
    labels = with_video(make_labels(size=(720, 576)), pixel_aspect=Fraction(64, 45))
    timeline = load(labels, "xmeml")
    picture = timeline.metadata["fcp_xml"]["media"]["video"]["format"]["samplecharacteristics"]
    assert (picture["pixelaspectratio"], picture["anamorphic"]) == ("PAL-601", "TRUE")
    picture = ElementTree.fromstring(export.render(labels, "fcpxml")).find("resources/format")
    assert (picture.get("paspH"), picture.get("paspV")) == ("64", "45")
