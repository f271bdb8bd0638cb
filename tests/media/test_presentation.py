"""What a container says about showing its contents: the crop, the place of the audio, and where the index is."""

import json
import struct

import numpy as np
import pytest

import mbclass
from mbclass import InputOptions
from mbclass.errors import MbclassWarning
from media.clips import decoded, ffmpeg, pattern, probe, read, transcode

LEFT, TOP, RIGHT, BOTTOM = 4, 2, 12, 14  # of 64x48
WINDOW = "crop=48:32:4:2"


def with_clean_aperture(path, turn=None):
    data = bytearray(path.read_bytes())
    index = data.rindex(b"moov")
    entry = data.index(b"stsd", index) + 12
    for at in [data.index(box, index) - 4 for box in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")] + [entry]:
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + 40)
    data[entry + 86 : entry + 86] = struct.pack(">I4s8i", 40, b"clap", 48, 1, 32, 1, LEFT - RIGHT, 2, TOP - BOTTOM, 2)
    if turn is not None:
        a, b, c, d = (value << 16 for value in turn)
        struct.pack_into(">5i", data, data.index(b"tkhd", index) + 44, a, b, 0, c, d)
    path.write_bytes(data)
    return path


def luma(path, filters):
    return ffmpeg("-i", path, "-vf", f"{filters},extractplanes=y", "-f", "rawvideo", "-")


def pixels(pictures):
    return b"".join(picture.y.tobytes() for picture in pictures)


@pytest.mark.parametrize(
    ("turn", "filters"),
    [
        (None, "null"),
        ((0, 1, -1, 0), "transpose=clock"),
        ((0, -1, 1, 0), "transpose=cclock"),
        ((-1, 0, 0, -1), "hflip,vflip"),
    ],
)
def test_a_clean_aperture_is_applied_before_the_rotation_and_the_users_crop(tmp_path, turn, filters):
    path = pattern(tmp_path / "in.mp4", frames=2)
    whole, part = (luma(path, f"{WINDOW},{filters}{more}") for more in ("", ",crop=16:20:6:8"))
    source, pictures = read(with_clean_aperture(path, turn))
    assert (pixels(pictures), source.warnings) == (whole, [])
    assert pixels(read(path, crop=(6, 8, 16, 20))[1]) == part


def test_labels_of_the_uncropped_picture_still_fit_the_video(tmp_path):
    path = pattern(tmp_path / "in.mp4", frames=5)
    labels = mbclass.analyze(path)
    done = mbclass.split(with_clean_aperture(path), tmp_path / "out", from_labels=labels, preset="ultrafast")
    assert read(tmp_path / "out" / done.clips[0]["file"])[1][0].y.shape == (32, 48)


@pytest.mark.parametrize("codec", ["prores", "qtrle", "rawvideo", "dnxhd -profile:v dnxhr_lb"])
def test_a_clean_aperture_counts_whatever_the_codec(tmp_path, codec):
    layout = ["-pix_fmt", "rgb24" if codec in ("qtrle", "rawvideo") else "yuv422p"] if codec != "prores" else []
    path = pattern(tmp_path / "in.mov", "-c:v", *codec.split(), *layout, frames=1, size="256x120")
    assert read(with_clean_aperture(path))[1][0].y.shape == (32, 48)


def test_a_matroska_crop_reaches_the_output_once(tmp_path):
    # The muxer's own elements, of the same length, make room for the four that state a crop.
    path = pattern(tmp_path / "in.mkv", "-write_crc32", 0, "-metadata:s:v", "title=" + "x" * 13, frames=2)
    expected, data = luma(path, WINDOW), path.read_bytes().replace(b"\x53\x6e\x8d" + b"x" * 13, b"", 1)
    at = data.index(b"\xb0\x81\x40\xba\x81\x30")
    crop = b"".join(
        bytes([0x54, name, 0x81, size]) for name, size in zip(b"\xcc\xbb\xdd\xaa", (4, 2, 12, 14), strict=True)
    )
    path.write_bytes(data[: at - 1] + bytes([data[at - 1] + 16]) + crop + data[at:])
    assert pixels(read(path)[1]) == expected
    transcode(path, tmp_path / "out.mkv")
    assert read(tmp_path / "out.mkv")[1][0].y.shape == decoded(tmp_path / "out.mkv")[0][1].shape == (32, 48)


def test_a_bitstream_says_that_it_is_not_cropped(tmp_path):
    with pytest.warns(MbclassWarning, match="crop"):
        labels = mbclass.analyze(with_clean_aperture(pattern(tmp_path / "in.mp4")), from_bitstream=True)
    assert (labels.video.width, labels.video.height) == (64, 48)


def tone_after_first_frame(path):
    """Seconds, for a player that runs the samples together."""
    frames = json.loads(ffmpeg("-show_frames", "-of", "json", path, program="ffprobe"))["frames"]
    video, audio = (
        next(float(frame["best_effort_timestamp_time"]) for frame in frames if frame["media_type"] == kind)
        for kind in ("video", "audio")
    )
    samples = np.frombuffer(ffmpeg("-i", path, "-ac", 1, "-ar", 48000, "-f", "s16le", "-"), np.int16)
    return audio + np.argmax(np.abs(samples) > 8000) / 48000 - video


def with_tone(path, arguments):
    tone = "aevalsrc='gte(t,1)*0.7*sin(2*PI*1000*t)':s=48000:d=1.4"
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48:d=1.4", "-f", "lavfi", "-i", tone, *arguments.split(), path)
    return path


@pytest.mark.parametrize(
    ("name", "arguments", "suffix"),
    [
        ("in.wmv", "-c:a wmav2", "mp4"),
        ("in.wmv", "-c:a wmav1 -ar 22050", "mov"),
        ("in.mkv", "-c:a libvorbis", "mp4"),
        ("in.mkv", "-c:a libopus", "mov"),
        ("in.flv", "-c:a nellymoser -ar 44100", "mp4"),
    ],
)
def test_converted_audio_keeps_its_place(tmp_path, name, arguments, suffix):
    path, output = with_tone(tmp_path / name, arguments), tmp_path / f"out.{suffix}"
    expected = tone_after_first_frame(path)
    assert "converted to AAC" in transcode(path, output).warnings[0]
    assert tone_after_first_frame(output) == pytest.approx(expected, abs=0.005)
    transcode(path, output, start=0.6)
    assert tone_after_first_frame(output) == pytest.approx(expected - 0.6, abs=0.005)


@pytest.mark.parametrize("step", [0.03, -0.015])
def test_converted_audio_follows_a_small_hole_or_overlap(tmp_path, step):
    path = with_tone(tmp_path / "in.mkv", f"-c:a pcm_s16le -af asetpts=PTS+gte(T\\,0.4)*{step}/TB")
    transcode(path, tmp_path / "out.mp4")
    assert tone_after_first_frame(tmp_path / "out.mp4") == pytest.approx(1 + step, abs=0.003)


@pytest.mark.parametrize(("name", "suffix"), [("in.mkv", "mp4"), ("in.ts", "mov")])
def test_the_index_comes_first(tmp_path, name, suffix):
    path, output = with_tone(tmp_path / name, "-c:a aac"), tmp_path / f"out.{suffix}"
    mbclass.encode(path, output, preset="ultrafast", input_options=InputOptions(end=1))
    data = output.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert probe(output)["streams"][0]["nb_frames"] == "25"
    assert ffmpeg("-xerror", "-i", output, "-map", 0, "-f", "framecrc", "-").count(b"\n0,") == 25
    assert sorted(tmp_path.iterdir()) == [path, output]
