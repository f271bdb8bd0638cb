"""What a report stores. test_page.py looks at it in a browser."""

import base64
import json
import re

import av
import numpy as np
import pytest
from click.testing import CliRunner

import mbclass
from clips import busy_clip, view, write_y4m
from label_samples import MINIMAL, cuts, make_labels
from mbclass.cli.report import command
from mbclass.report import packing, pictures, selection, timeline, write_report

pytestmark = pytest.mark.filterwarnings("error::mbclass.MbclassWarning")


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "clip.y4m", busy_clip()[10:18])


def data_of(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page.read_text("utf-8"))[1])


def unpack(text, dtype):
    return np.frombuffer(base64.b64decode(text), dtype)


def picture_of(item):
    (frame,) = av.CodecContext.create("mjpeg", "r").decode(av.Packet(base64.b64decode(item["jpeg"])))
    return frame.to_ndarray(format="rgb24").astype(int)


@pytest.mark.parametrize("preset", ["medium", "paper"])
def test_the_maps_are_those_behind_the_labels(clip, tmp_path, preset):
    frames = []
    labels = mbclass.analyze(
        clip,
        preset=preset,
        analysis=mbclass.Analysis(th1=400),
        input_options=mbclass.InputOptions(start=0.05, crop=(16, 8, 150, 100)),
        on_frame=frames.append,
        labels=tmp_path / "labels.json",
    )
    arguments = [str(tmp_path / "labels.json"), "-o", str(tmp_path / "page.html")]
    assert CliRunner().invoke(command, arguments, catch_exceptions=False).exit_code == 0
    data = data_of(tmp_path / "page.html")
    assert "differs" not in data["map_note"]
    assert data["cell"] == pytest.approx([16 / 150, 16 / 100] if preset == "paper" else [1 / 20, 1 / 11])
    assert len(data["samples"]) == labels.video.frames == 6
    for sample, frame in zip(data["samples"], frames, strict=True):
        assert (unpack(sample["classes"], "u1") == frame.macroblocks["mb_class"].ravel()).all()
        vectors, moving = np.zeros_like(frame.macroblocks["mv"]), unpack(sample["vectors"], "<i2").reshape(-1, 4)
        vectors[moving[:, 1], moving[:, 0]] = moving[:, 2:]
        assert (vectors == frame.macroblocks["mv"]).all()
    source = av.VideoFrame.from_ndarray(busy_clip()[17], format="yuv420p").to_ndarray(format="rgb24")
    assert np.abs(picture_of(data["samples"][-1]) - source[8:108, 16:166]).mean() < 6


def test_the_minimal_file_makes_a_report(tmp_path):
    (tmp_path / "labels.json").write_text(MINIMAL)
    clip = write_y4m(tmp_path / "clip.y4m", [view(1, 0, 0, 352, 288)] * 3)
    with pytest.warns(mbclass.MbclassWarning, match="is it the labelled video"):
        write_report(mbclass.Labels.load(tmp_path / "labels.json"), clip, tmp_path / "page.html")
    data = data_of(tmp_path / "page.html")
    assert [shot["thumbnail"]["frame"] for shot in data["shots"]] == [1, 2]
    assert "differs" in data["map_note"]


@pytest.mark.parametrize(
    ("frames", "size", "message"),
    [
        (8, (176, 144), "192x144 pixels, not 176x144"),
        (9, (192, 144), "8 frames, not 9"),
        (7, (192, 144), "more frames"),
    ],
)
def test_another_video_is_refused_and_the_old_page_kept(clip, tmp_path, frames, size, message):
    (tmp_path / "page.html").write_text("old")
    with pytest.raises(mbclass.InputError, match=f"not the labelled video: it has {message}"):
        write_report(make_labels(frames, [], size=size), clip, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text() == "old"


def test_wrong_arguments_and_settings_are_refused(clip, tmp_path):
    labels = make_labels(8, [], size=(192, 144))
    with pytest.raises(mbclass.UsageError, match="also the input"):
        write_report(labels, clip, clip)
    with pytest.raises(mbclass.UsageError, match="from 0 to 7, not 8"):
        write_report(labels, clip, tmp_path / "page.html", frames=[8])
    labels.settings["input"] = {"crop": "all"}
    with pytest.raises(mbclass.InputError, match="settings are wrong: crop"):
        write_report(labels, clip, tmp_path / "page.html")


def test_thresholds_of_another_rule_are_not_applied_to_the_maps(clip, tmp_path):
    labels = mbclass.analyze(clip)
    labels.settings = {"from_bitstream": True, "th1": 1}
    write_report(labels, clip, tmp_path / "page.html")
    data = data_of(tmp_path / "page.html")
    assert "another rule" in data["map_note"]
    assert (unpack(data["samples"][3]["classes"], "u1") == 1).sum() == labels.class_counts[3][0] > 0


def test_settings_in_the_labels_cannot_write_files(clip, tmp_path):
    settings = {"preset": "paper", "x264": {"dump-yuv": str(tmp_path / "dump.yuv")}}
    write_report(make_labels(8, [], size=(192, 144), settings=settings), clip, tmp_path / "page.html")
    assert {path.name for path in tmp_path.iterdir()} == {"clip.y4m", "page.html"}


def test_curves_show_the_camera_at_the_centre_and_skip_unknown_frames(monkeypatch):
    monkeypatch.setattr(timeline, "MAX_POINTS", 3)
    zoom_in = (0.8, 0, 0.2 * 31.5, 0, 0.8, 0.2 * 23.5)
    motion = [None, (1, 0, 3, 0, 1, -1), None, None, zoom_in]
    data = timeline.describe_timeline(make_labels(5, [], global_motion=motion, bits=[1, 3, 5, 7, 9]), {})
    expected = {"x": [3, np.nan, 0], "y": [-1, np.nan, 0], "zoom": [0, np.nan, 25], "bits": [2, 6, 9]}
    for name, values in expected.items():
        np.testing.assert_allclose(unpack(data["curves"][name], "<f4"), values, atol=1e-4)


def test_the_worst_two_hour_film_stays_under_20_mb():
    frames = 2 * 3600 * 25
    labels = make_labels(frames, cuts(*range(40, frames, 40)), bits=[1] * frames, motion_confidence=[1.0] * frames)
    chosen = selection.select_frames(labels, [12_345])
    assert 12_345 in chosen.samples
    assert np.diff([0, *sorted(chosen.samples), frames]).max() < 60 * 25

    noise = np.random.default_rng(0).integers(0, 256, (640, 640, 3), np.uint8)
    records = np.ones((270, 480), mbclass.MACROBLOCK_DTYPE)  # 8K
    sample = json.dumps([packing.pack_jpeg(noise, pictures.SAMPLE_BYTES), packing.pack_macroblocks(records)])
    thumbnail = "x" * (pictures.ALL_THUMBNAIL_BYTES // len(chosen.thumbnails) * 4 // 3)
    rest = json.dumps(timeline.describe_timeline(labels, dict.fromkeys(chosen.thumbnails, thumbnail)))
    assert len(sample) * len(chosen.samples) + len(rest) < 20e6


@pytest.mark.parametrize(("transitions", "first"), [(cuts(4, 8), 10), ([], 8)])
def test_the_page_opens_on_a_picture_rather_than_on_black_or_a_title(tmp_path, transitions, first):
    black = np.full_like(busy_clip()[0], 128)
    black[:144] = 16
    title = black.copy()
    title[70:74, 60:130] = 235
    clip = write_y4m(tmp_path / "clip.y4m", [black] * 4 + [title] * 4 + busy_clip()[:4])
    write_report(make_labels(12, transitions, size=(192, 144)), clip, tmp_path / "page.html")
    assert data_of(tmp_path / "page.html")["first_choice"] == first
    write_report(make_labels(12, transitions, size=(192, 144)), clip, tmp_path / "page.html", frames=[1])
    assert data_of(tmp_path / "page.html")["first_choice"] == 1
