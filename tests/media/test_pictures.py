from fractions import Fraction

import av
import numpy as np
import pytest

from mbclass.errors import InputError, UsageError
from mbclass.media.filter.convert import to_picture
from mbclass.model.picture import Colour, Picture
from media.clips import ffmpeg, numbered_frame, pattern, read, tagged, times_of

NOISE = np.random.default_rng(1).integers(0, 256, (72, 64), np.uint8)


def planes(picture):
    return b"".join(plane.tobytes() for plane in (picture.y, picture.u, picture.v))


def as_ffmpeg_shows(path, *arguments):
    return ffmpeg("-i", path, *arguments, "-f", "rawvideo", "-pix_fmt", "yuv420p", "-")


def write_turned(path, degrees, hflip=False):
    with av.open(str(path), "w") as output:
        stream = output.add_stream("libx264", 25, width=64, height=48)
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)
        stream.set_display_rotation(degrees, hflip=hflip)
        for frame in (av.VideoFrame.from_ndarray(NOISE, format="yuv420p"), numbered_frame(5), None):
            output.mux(stream.encode(frame))
    return path


@pytest.mark.parametrize("hflip", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_pictures_are_upright_as_ffmpeg_shows_them(tmp_path, degrees, hflip):
    path = write_turned(tmp_path / "clip.mp4", degrees, hflip)
    source, pictures = read(path)
    assert b"".join(map(planes, pictures)) == as_ffmpeg_shows(path)
    expected = (48, 64, Fraction(3, 4)) if degrees % 180 else (64, 48, Fraction(4, 3))
    assert (source.info.width, source.info.height, source.info.pixel_aspect) == expected


def test_a_crop_is_in_displayed_coordinates(tmp_path):
    path = write_turned(tmp_path / "clip.mp4", 90)
    _, pictures = read(path, crop=(4, 30, 20, 32))
    assert b"".join(map(planes, pictures)) == as_ffmpeg_shows(path, "-vf", "crop=20:32:4:30")
    odd = read(path, crop=(3, 5, 45, 59))[1][0]
    assert np.array_equal(odd.y, read(path)[1][0].y[5:, 3:])
    assert odd.u.shape == odd.v.shape == (30, 23)
    with pytest.raises(UsageError, match="outside the 48x64 picture"):
        read(path, crop=(0, 0, 64, 48))


@pytest.mark.parametrize(
    ("pixel_format", "loss"),
    [
        ("yuv420p10le", "10-bit"),
        ("yuv422p", "4:2:2"),
        ("yuv444p", "4:4:4"),
        ("yuva420p", "alpha"),
        ("yuv411p", "4:1:1"),
    ],
)
def test_other_layouts_are_converted_and_the_loss_named_only_for_an_output(tmp_path, pixel_format, loss):
    path = pattern(tmp_path / "clip.mkv", "-c:v", "ffv1", "-pix_fmt", pixel_format, frames=1)
    source, (picture,) = read(path, side_streams=True)
    ours, theirs = (np.frombuffer(data, np.uint8).astype(int) for data in (planes(picture), as_ffmpeg_shows(path)))
    assert np.abs(ours - theirs)[: 64 * 48].max() <= 1
    assert np.abs(ours - theirs).mean() < 1.5
    assert [loss in warning for warning in source.warnings] == [True]
    assert read(path)[0].warnings == []


@pytest.mark.parametrize(
    ("pixel_format", "stated", "full"),
    [("yuv420p", "pc", True), ("yuv444p", "pc", True), ("gray", "pc", True), ("gray", "tv", False)],
)
def test_levels_and_tags_are_kept(tmp_path, pixel_format, stated, full):
    raw = tmp_path / "clip.yuv"
    raw.write_bytes(NOISE[:48].tobytes() * 3)
    tags = tagged(stated, "bt709", "bt709", "bt709")
    layout = ["-f", "rawvideo", "-s", "64x48", "-pix_fmt", pixel_format]
    ffmpeg(*layout, "-i", raw, "-frames:v", 1, "-c:v", "ffv1", *tags, tmp_path / "clip.mkv")
    source, (picture,) = read(tmp_path / "clip.mkv")
    assert source.info.colour == Colour(1, 1, 1, full)
    assert np.array_equal(picture.y, NOISE[:48])


@pytest.mark.parametrize(
    ("size", "matrix", "red"), [("64x48", 6, (81, 90, 240)), ("1280x16", 1, (63, 102, 240))], ids=["601", "709"]
)
@pytest.mark.parametrize("pixel_format", ["rgb24", "pal8", "rgb48be"])
def test_rgb_is_converted_with_the_matrix_it_is_tagged_with(tmp_path, size, matrix, red, pixel_format):
    path = tmp_path / "red.png"
    ffmpeg("-f", "lavfi", "-i", f"color=red:s={size},format=rgb24", "-frames:v", 1, "-pix_fmt", pixel_format, path)
    source, (picture,) = read(path)
    assert (source.info.colour.matrix, source.info.colour.full_range) == (matrix, False)
    assert [plane.mean() for plane in (picture.y, picture.u, picture.v)] == pytest.approx(red, abs=1.5)


@pytest.mark.parametrize("order", ["tff", "bff"])
@pytest.mark.parametrize("name", ["libx264.mp4", "mpeg2video.ts"])
def test_the_field_order_is_found(tmp_path, order, name):
    path = pattern(tmp_path / name, "-vf", f"setfield={order}", "-flags", "+ildct+ilme", "-c:v", name.split(".")[0])
    assert read(path)[0].info.field_order == order
    source, _ = read(path, crop=(0, 2, 64, 40), side_streams=True)
    assert source.info.field_order is None
    assert "coded as progressive" in source.warnings[0]


def test_a_change_of_size_and_range_is_converted_to_the_first(tmp_path):
    parts = []
    for size, pixel_format in (("64x48", "yuv420p"), ("128x96", "yuvj420p")):
        clip = ["-f", "lavfi", "-i", f"color=white:s={size}", "-frames:v", 3, "-pix_fmt", pixel_format]
        parts.append(ffmpeg(*clip, "-f", "h264", "-"))
    (tmp_path / "clip.264").write_bytes(b"".join(parts))
    source, pictures = read(tmp_path / "clip.264")
    assert [(picture.y.shape, picture.y.min(), picture.y.max()) for picture in pictures] == [((48, 64), 235, 235)] * 6
    assert "from 64x48 to 128x96" in source.warnings[0]


@pytest.mark.parametrize(("width", "height"), [(1, 1), (2, 2), (3, 5), (17, 2)])
@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv444p"])
def test_tiny_and_odd_sizes(tmp_path, width, height, pixel_format):
    chroma = ((height + 1) // 2, (width + 1) // 2)
    extra = 2 * (width * height if pixel_format == "yuv444p" else chroma[0] * chroma[1])
    (tmp_path / "clip.yuv").write_bytes((NOISE[:height, :width].tobytes() + b"\x80" * extra) * 2)
    _, pictures = read(tmp_path / "clip.yuv", size=(width, height), fps=25, pixel_format=pixel_format)
    assert [picture.y.tolist() for picture in pictures] == [NOISE[:height, :width].tolist()] * 2
    assert pictures[0].u.shape == chroma


def test_every_form_of_a_frame_gives_the_same_picture():
    y, (u, v) = NOISE[:48], NOISE[48:].reshape(2, 24, 32)
    forms = [
        NOISE,
        np.asfortranarray(NOISE),
        np.repeat(NOISE, 2, axis=1)[:, ::2],
        NOISE[::-1].copy()[::-1],
        (y, u, v),
        Picture(y, u, v),
        av.VideoFrame.from_ndarray(NOISE, format="yuv420p"),
        av.VideoFrame.from_ndarray(NOISE, format="yuv420p").reformat(format="nv12"),
    ]
    for form in forms:
        picture = to_picture(form, 64, 48, pts=7)
        assert (planes(picture), picture.pts) == (NOISE.tobytes(), 7)
        assert picture.y.strides[1] == 1 and picture.y.strides[0] >= 64
        assert not np.shares_memory(picture.y, NOISE)
    assert planes(to_picture(y, 64, 48)) == y.tobytes() + b"\x80" * 1536


@pytest.mark.parametrize(
    "frame", [NOISE[:50], NOISE.astype(float), np.zeros((48, 64, 4), np.uint8), (NOISE, NOISE), None, "text", []]
)
def test_a_wrong_frame_is_told_the_accepted_shapes(frame):
    with pytest.raises(UsageError, match=r"\(72, 64\) for YUV 4:2:0, \(48, 64\) for grey, \(48, 64, 3\) for RGB"):
        to_picture(frame, 64, 48)


def test_a_generator_may_reuse_its_buffer():
    def frames(buffer):
        for level in range(3):
            buffer[:] = level
            yield buffer

    source, pictures = read(frames(np.empty((48, 64), np.uint8)))
    assert [picture.y.mean() for picture in pictures] == [0, 1, 2]
    assert (source.info.rate, source.duration) == (30, pytest.approx(0.1))


def test_options_describe_arrays():
    for options in ({"size": (64, 48)}, {"pixel_format": "yuv420p"}):
        assert planes(read([NOISE], **options)[1][0]) == NOISE.tobytes()
    rgb = NOISE.reshape(32, 48, 3)
    assert planes(read([rgb[..., ::-1]], pixel_format="bgr24")[1][0]) == planes(to_picture(rgb, 48, 32))


def test_pyav_frames_keep_their_times_unless_a_rate_is_given():
    frames = [numbered_frame(number) for number in range(4)]
    for frame, timestamp in zip(frames, [100, 140, 220, 260], strict=True):
        frame.pts, frame.time_base = timestamp, Fraction(1, 1000)
    assert times_of(*read(frames)) == pytest.approx([0, 0.04, 0.12, 0.16])
    assert times_of(*read(frames, fps=10)) == pytest.approx([0, 0.1, 0.2, 0.3])


def test_what_is_no_series_of_frames_is_refused():
    with pytest.raises(InputError, match="empty"):
        read([])
    with pytest.raises(UsageError, match="a file object or frames, not int"):
        read(5)
    with pytest.raises(UsageError, match="got int"):
        read([NOISE, 5])
    with pytest.raises(UsageError, match="a 64x72 frame must be"):
        read([NOISE, NOISE[:, :32]])
