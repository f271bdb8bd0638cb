"""Pictures as a viewer would show them: alpha, linear light, animations and each photo's own way up."""

import av
import numpy as np
import pytest
from PIL import Image

import mbclass
from clips import decode
from mbclass.media.filter.flatten import Flattener
from mbclass.media.filter.rgb import RgbConverter
from media.clips import ffmpeg, pattern, read

AV1 = ["-c:v", "libaom-av1", "-usage", "realtime", "-cpu-used", 8, "-threads", 1, "-crf", 5]


def raw(path, frames, layout, *arguments):
    frames.tofile(source := path.parent / "frames.raw")
    ffmpeg("-f", "rawvideo", "-pix_fmt", layout, "-s", "96x32", "-i", source, *arguments, path)
    return path


def thirds(source, picture):
    rgb = RgbConverter(source.info.width, source.info.height, source.info.colour).to_rgb(picture)
    return rgb[16, 16::32].astype(int)


def title():
    """Green that is hidden, orange that is half there, and orange."""
    frames = np.full((3, 32, 96, 4), (240, 160, 40, 255), np.uint8)
    frames[:, :, :32], frames[:, :, 32:64, 3] = (0, 255, 0, 0), 128
    return frames


SHOWN = np.array([(0, 0, 0), (120, 80, 20), (240, 160, 40)])


@pytest.mark.parametrize("filters", [None, "format=yuv420p"])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("in.mov", ["-c:v", "prores_ks", "-pix_fmt", "yuva444p10le"]),
        ("in.mkv", ["-c:v", "ffv1", "-pix_fmt", "yuva420p"]),
        ("in.webm", ["-c:v", "libvpx-vp9", "-pix_fmt", "yuva420p", "-lossless", 1]),
        ("%d.png", []),
        ("%d.tiff", ["-pix_fmt", "rgba64le"]),
        (
            "in.avif",
            ["-filter_complex", "split[c][a];[c]format=yuv420p;[a]alphaextract,setparams=colorspace=bt709", *AV1],
        ),
    ],
)
def test_alpha_goes_over_black(tmp_path, name, arguments, filters):
    source, pictures = read(raw(tmp_path / name, title(), "rgba", *arguments), side_streams=True, filters=filters)
    assert np.array([thirds(source, picture) for picture in pictures]) == pytest.approx(np.array([SHOWN] * 3), abs=5)
    assert filters or "the alpha channel is composited over black" in source.warnings


def test_a_palette_and_grey_may_have_alpha_too(tmp_path):
    Image.fromarray(title()[0]).quantize().save(tmp_path / "1.png")
    Image.fromarray(title()[0][..., 1::2].copy()).save(tmp_path / "2.png")
    source, pictures = read(tmp_path)
    assert thirds(source, pictures[0]) == pytest.approx(SHOWN, abs=5)
    assert thirds(source, pictures[1]) == pytest.approx(SHOWN[:, [1, 1, 1]], abs=5)


def test_frames_pushed_to_an_encoder_go_over_black():
    with mbclass.Encoder(96, 32, qp=1, analysis=False) as encoder:
        frames = encoder.push(av.VideoFrame.from_ndarray(title()[0], "rgba")) + encoder.flush()
    assert decode(frames[0].data)[0].to_ndarray(format="rgb24")[16, 16::32] == pytest.approx(SHOWN, abs=5)


@pytest.mark.parametrize("filters", [None, "format=yuv420p"])
@pytest.mark.parametrize(
    ("layout", "planes", "arguments", "levels"),
    [
        ("gbrpf32le", [(0.005, 0.18, 4)] * 3, [], (16, 118, 255)),
        ("gbrpf32le", [(0.005, 0.18, 4)] * 3, ["-format", "half"], (16, 118, 255)),
        ("grayf32le", [(0.005, 0.18, 4)], [], (16, 118, 255)),
        ("gbrapf32le", [*[(0.5, 0.005, 0.18)] * 3, (0, 1, 1)], [], (0, 16, 118)),
    ],
)
def test_linear_light_gets_the_srgb_curve(tmp_path, layout, planes, arguments, levels, filters):
    frame = np.repeat(np.array(planes, "<f4"), 32, axis=1)[:, None].repeat(32, axis=1)
    source, (picture,) = read(raw(tmp_path / "%d.exr", frame, layout, *arguments), filters=filters)
    assert thirds(source, picture)[:, 1] == pytest.approx(levels, abs=2)
    assert source.info.colour.transfer == 13


def test_floating_point_is_not_multiplied_by_its_alpha_again():
    frame = av.VideoFrame(16, 16, "gbrapf32le")
    for plane, value in zip(frame.planes, (0.18, 0.18, 0.18, 0.5), strict=True):
        plane.update(np.full(plane.buffer_size // 4, value, "<f4"))
    frame.color_trc = 8
    assert Flattener()(frame).to_ndarray(format="rgb24")[8, 8] == pytest.approx([118] * 3, abs=1)


def test_an_animated_avif_is_its_animation(tmp_path):
    source, pictures = read(pattern(tmp_path / "in.avif", *AV1))
    assert (len(pictures), source.info.rate, source.warnings) == (10, 25, [])
    assert [len(read(tmp_path / "in.avif", stream=number)[1]) for number in (0, 1)] == [1, 10]
    assert len(read(pattern(tmp_path / "still.avif", *AV1, frames=1))[1]) == 1


@pytest.mark.parametrize("filters", [None, "null"])
@pytest.mark.parametrize("suffix", ["jpg", "png"])
def test_each_photo_is_turned_by_its_own_orientation(tmp_path, suffix, filters):
    upright = np.full((48, 48), 60, np.uint8)
    upright[:24, :24] = 230
    stored = {6: np.rot90(upright), 1: upright, 8: np.rot90(upright, -1), 3: np.rot90(upright, 2), 2: upright[:, ::-1]}
    for number, (orientation, pixels) in enumerate(stored.items()):
        exif = Image.Exif()
        exif[0x0112] = orientation
        Image.fromarray(pixels.copy()).convert("RGB").save(tmp_path / f"{number}.{suffix}", exif=exif)
    _, pictures = read(tmp_path, filters=filters)
    assert [(picture.y[12::24, 12::24] > 150).ravel().tolist() for picture in pictures] == [[1, 0, 0, 0]] * 5


@pytest.mark.parametrize("layout", ["rgba", "yuva420p", "yuva422p10le", "yuva444p16le", "ya8"])
def test_opaque_pixels_and_the_callers_frame_stay_as_they_are(layout):
    ramp = np.full((16, 256, 4), 255, np.uint8)
    ramp[..., :3], ramp[:4, :, 3] = np.arange(256)[:, None], 0
    frame = av.VideoFrame.from_ndarray(ramp, "rgba").reformat(format=layout)
    before = frame.to_ndarray(format="rgb24")
    after = Flattener()(frame).to_ndarray(format="rgb24")
    assert (after[8:] == before[8:]).all() and not after[:2].any()
    assert (frame.to_ndarray(format="rgb24") == before).all()
