"""The HDR clips are made from light by the formulas of BT.2100, and what comes out is read by FFmpeg."""

import base64
import re

import av
import numpy as np
import pytest

from folders import command
from mbclass.model.picture import Colour
from media.clips import ffmpeg, pattern, probe, read, tagged
from media.test_pictures import planes

TO_BT2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
LUMA = np.array([0.2627, 0.6780, 0.0593])
SKIN_SKY_GRASS_BRICK = np.array([[190, 140, 120], [90, 130, 185], [80, 130, 60], [170, 60, 50]])
BOTH = pytest.mark.parametrize("transfer", ["smpte2084", "arib-std-b67"])


def write_hdr(path, light, transfer):
    """A stripe 16 pixels wide for each BT.709 colour, in cd/m2."""
    light = np.asarray(light, float) @ TO_BT2020.T
    if transfer == "smpte2084":
        power = (light / 10_000) ** 0.1593017578125
        signal = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    else:
        scene = light / 1000 * np.maximum(light @ LUMA / 1000, 1e-9)[:, None] ** (-0.2 / 1.2)
        bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
        signal = np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)
    y = signal @ LUMA
    codes = 64 + 876 * y, 512 + 896 * (signal[:, 2] - y) / 1.8814, 512 + 896 * (signal[:, 0] - y) / 1.4746
    frame = [np.tile(np.repeat(code.round(), side), side) for code, side in zip(codes, (16, 8, 8), strict=True)]
    (raw := path.with_suffix(".yuv")).write_bytes(np.concatenate(frame * 3).astype("<u2").tobytes())
    tags = tagged("tv", "bt2020nc", "bt2020", transfer)
    ffmpeg("-s", f"{16 * len(y)}x16", "-pix_fmt", "yuv420p10le", "-i", raw, *tags, "-c:v", "ffv1", path)
    return path


def colourful(path, transfer):
    return write_hdr(path, 203 * (SKIN_SKY_GRASS_BRICK / 255) ** 2.4, transfer)


def stripes(path):
    rgb = ffmpeg("-i", path, "-frames:v", 1, "-vf", "scale=64:16", "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
    return np.frombuffer(rgb, np.uint8).reshape(16, 64, 3)[8, 8::16].astype(int)


@BOTH
def test_ordinary_colours_come_back_with_bt709_tags(tmp_path, transfer):
    path = colourful(tmp_path / "hdr.mkv", transfer)
    command(f"encode {path} -o {tmp_path}/out.mp4 --sdr --qp 1 --no-analysis")
    assert np.abs(stripes(tmp_path / "out.mp4") - SKIN_SKY_GRASS_BRICK).max() <= 6
    (stream,) = probe(tmp_path / "out.mp4")["streams"]
    assert [stream[f"color_{tag}"] for tag in ("space", "transfer", "primaries", "range")] == [*["bt709"] * 3, "tv"]


@BOTH
def test_greys_stay_grey_and_highlights_roll_off(tmp_path, transfer):
    nits = np.array([0, 0.1, 1, 10, 50, 100, 203, 300, 500, 1000])
    path = write_hdr(tmp_path / "hdr.mkv", np.repeat(nits[:, None], 3, 1), transfer)
    source, (picture, *_) = read(path, sdr=True, side_streams=True)
    levels = picture.y[8, 8::16].astype(int)
    assert levels[:6] == pytest.approx(16 + 219 * (nits[:6] / 203) ** (1 / 2.4), abs=1.6)
    assert 205 < levels[6] < 220 and np.diff(levels).min() >= 2 and levels[-1] <= 235
    assert np.abs(np.array([picture.u, picture.v], int) - 128).max() <= 1
    assert (source.info.colour, source.warnings) == (Colour(1, 1, 1), [])


def test_other_video_is_left_alone(tmp_path):
    path = pattern(tmp_path / "clip.mkv", *tagged("pc", "bt470bg", "bt470bg", "smpte170m"), frames=2)
    (plain, expected), (source, pictures) = read(path), read(path, sdr=True)
    assert (source.info, list(map(planes, pictures))) == (plain.info, list(map(planes, expected)))


def test_filters_come_first(tmp_path):
    path = colourful(tmp_path / "hdr.mkv", "smpte2084")
    picture = read(path, sdr=True, filters="hflip")[1][0]
    assert np.abs(picture.y[8, 8::16][::-1].astype(int) - read(path, sdr=True)[1][0].y[8, 8::16]).max() <= 1


@pytest.mark.filterwarnings("ignore::mbclass.MbclassWarning")
def test_stills_the_report_and_the_overlay_always_tone_map(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    colourful(tmp_path / "hdr.mkv", "smpte2084")
    command("split hdr.mkv -o clips --images 1 --labels hdr.json")
    command("report hdr.json -o hdr.html")
    command("overlay hdr.mkv -o seen.mp4 --layers vectors")
    jpeg = re.search(r"/9j/[A-Za-z0-9+/=]+", (tmp_path / "hdr.html").read_text())[0]
    (tmp_path / "report.jpg").write_bytes(base64.b64decode(jpeg))
    for shown in ("clips/hdr-00001-01.jpg", "report.jpg", "seen.mp4"):
        assert np.abs(stripes(shown) - SKIN_SKY_GRASS_BRICK).max() <= 12, shown
    with av.open("clips/hdr-00001.mp4") as clip, av.open("seen.mp4") as seen:
        assert [next(file.decode(video=0)).color_trc for file in (clip, seen)] == [16, 1]
