"""What a timeline leads to, and what it says of that file."""

import json
import shutil
from fractions import Fraction
from pathlib import Path
from urllib.parse import unquote, urlparse
from xml.etree import ElementTree

import opentimelineio as otio
import pytest

import mbclass
from folders import command, two_shots
from label_samples import cuts, make_labels
from mbclass import InputError, InputOptions, MbclassWarning, UsageError, export
from media.clips import pattern

# The adapter tests an element's truth, which Python deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:Testing an element's truth value:DeprecationWarning")


def target(labels, **arguments):
    """The one file that all three timelines lead to."""
    labels = mbclass.Labels.load(labels)
    texts = {name: export.render(labels, name, **arguments) for name in ("otio", "fcpxml", "xmeml")}
    (url,) = {
        otio.adapters.read_from_string(texts["otio"]).tracks[0][0].media_reference.target_url,
        ElementTree.fromstring(texts["fcpxml"]).find(".//asset").get("src"),
        ElementTree.fromstring(texts["xmeml"]).findtext(".//pathurl"),
    }
    return Path(unquote(urlparse(url).path))


@pytest.fixture
def shoot(tmp_path, monkeypatch):
    """Labels that were made there. The working directory is another, with a namesake of the same size and length."""
    two_shots(tmp_path / "shoot/in.y4m")
    monkeypatch.chdir(tmp_path / "shoot")
    command("analyze in.y4m --labels in.json")
    two_shots(tmp_path / "edit/in.y4m", scenes=(3, 4))
    monkeypatch.chdir(tmp_path / "edit")
    return tmp_path / "shoot"


def as_an_earlier_release_wrote(path):
    document = json.loads(path.read_text())
    del document["whereabouts"]
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("is_old", [False, True])
def test_labels_lead_to_their_video_from_anywhere_and_after_both_are_moved(shoot, is_old):
    if is_old:
        as_an_earlier_release_wrote(shoot / "in.json")
    assert target(shoot / "in.json") == shoot / "in.y4m"
    copied = shutil.copytree(shoot, shoot.with_name("copy"))
    assert target(copied / "in.json") == copied / "in.y4m"
    command(f"report {copied}/in.json -o report.html")
    with pytest.raises(UsageError, match="also the input"):
        command(f"export {copied}/in.json --format csv -o {copied}/in.y4m")


def test_labels_that_are_moved_or_saved_alone_pass_over_a_namesake(shoot):
    mbclass.Labels.load(shoot / "in.json").save("saved.json")
    shutil.move(shoot / "in.json", "moved.json")
    assert target("saved.json") == target("moved.json") == shoot / "in.y4m"


@pytest.mark.parametrize("is_old", [False, True])
def test_a_replaced_video_is_not_linked_until_it_is_given(shoot, is_old):
    if is_old:
        as_an_earlier_release_wrote(shoot / "in.json")
    shutil.move(shoot / "in.y4m", "renamed.y4m")
    shutil.copy("in.y4m", shoot)
    with pytest.warns(MbclassWarning, match="has moved or changed"):
        assert not target(shoot / "in.json").exists()
    with pytest.raises(InputError, match="give it with --video"):
        command(f"report {shoot}/in.json -o report.html")
    command(f"export {shoot}/in.json --format xmeml -o cut.xml --video renamed.y4m")
    assert ElementTree.parse("cut.xml").findtext(".//pathurl") == Path("renamed.y4m").absolute().as_uri()
    with pytest.warns(MbclassWarning, match="does not look like"):
        assert target(shoot / "in.json", video="in.y4m") == Path("in.y4m").absolute()
    with pytest.raises(InputError, match="no such file"):
        target(shoot / "in.json", video="absent.y4m")


def test_a_batchs_labels_move_with_their_videos(tmp_path):
    two_shots(tmp_path / "job/footage/day/in.y4m")
    command(f"batch {tmp_path}/job/footage -o {tmp_path}/job/out")
    moved = (tmp_path / "job").rename(tmp_path / "archive")
    assert target(moved / "out/day/in.json") == moved / "footage/day/in.y4m"


@pytest.mark.parametrize(
    ("names", "given", "start", "clips"),
    [
        ([f"a b.{n:04}.png" for n in range(998, 1004)], "a b.%04d.png", None, 2),
        ([f"{n}.png" for n in range(7, 13)], "", 0.1, 2),
        (["1.png", "2.png", "5.png", "6.png", "x.png", "y.png"], "", None, 5),
    ],
)
@pytest.mark.filterwarnings("ignore:the images' numbers have 1 gap")
def test_otio_of_images_leads_to_each_of_them(tmp_path, names, given, start, clips):
    image = pattern(tmp_path / "image.png", frames=1)
    (folder := tmp_path / "plates").mkdir()
    for name in names:
        shutil.copy(image, folder / name)
    labels = mbclass.analyze(folder / given, input_options=InputOptions(fps=10, start=start))
    labels.transitions, urls = cuts(3), []
    for clip in (track := otio.adapters.read_from_string(export.render(labels, "otio")).tracks[0]):
        medium, span = clip.media_reference, clip.source_range
        if isinstance(medium, otio.schema.ImageSequenceReference):
            first = medium.frame_for_time(span.start_time) - medium.start_frame
            urls += map(medium.target_url_for_image_number, range(first, first + span.duration.to_frames()))
        else:
            urls.append(medium.target_url)
    assert (urls, len(track)) == ([(folder / name).as_uri() for name in names[bool(start) :]], clips)


@pytest.mark.parametrize("rate", ["15", "90", "100", "120000/1001", "240"])
def test_final_cuts_formats_state_the_files_own_rate(rate):
    labels, rate = make_labels(100, cuts(61), rate), Fraction(rate)
    root = ElementTree.fromstring(export.render(labels, "fcpxml"))
    periods = {form.get("id"): Fraction(form.get("frameDuration")[:-1]) for form in root.iter("format")}
    assert [1 / periods[root.find(f".//{tag}").get("format")] for tag in ("asset", "sequence")] == [rate, max(rate, 30)]
    assert [Fraction(clip.get("start")[:-1]) * rate for clip in root.iter("asset-clip")] == [0, 61]
    track = otio.adapters.read_from_string(export.render(labels, "xmeml"), "fcp_xml").tracks[0]
    assert [(clip.duration().value, clip.duration().rate) for clip in track] == [
        (n, pytest.approx(rate)) for n in (61, 39)
    ]


def test_every_audio_track_is_on_the_timeline(tmp_path):
    audio = ["-f", "lavfi", "-i", "sine", "-map", 0, *["-map", 1] * 9, "-ac:a:1", 2, "-c:a", "pcm_s16le", "-t", 0.4]
    mbclass.analyze(pattern(tmp_path / "in.mov", *audio), labels=tmp_path / "in.json")
    labels = mbclass.Labels.load(tmp_path / "in.json")
    root = ElementTree.fromstring(export.render(labels, "xmeml"))
    items = root.findall("sequence/media/audio/track/clipitem")
    assert [int(item.findtext("sourcetrack/trackindex")) for item in items] == list(range(1, 11))
    assert [count.text for count in root.iter("channelcount")] == list("121111111")
    asset = ElementTree.fromstring(export.render(labels, "fcpxml")).find(".//asset")
    assert (asset.get("audioSources"), asset.get("audioChannels")) == ("9", "10")
