"""A range far into a file: reached by the index, and the same as in a full read."""

import io

import av
import numpy as np
import pytest

import mbclass
from media.clips import beep_times, ffmpeg, pattern, read

FRAMES = 1500  # more than are read to find the rate
H264 = "-c:v libx264 -preset ultrafast -x264-params keyint=40:scenecut=0:"


class Counting(io.BytesIO):
    given = 0

    def read(self, size=-1):
        data = super().read(size)
        self.given += len(data)
        return data


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("mp4", f"{H264}bframes=3:b-adapt=0"),
        ("mp4", f"{H264}keyint=infinite"),
        ("mp4", f"{H264}bframes=2 -movflags frag_keyframe+empty_moov"),
        ("mov", f"{H264}bframes=0:intra-refresh=1"),
        ("mkv", f"{H264}bframes=3:b-adapt=0:open-gop=1"),
        ("mkv", f"{H264}bframes=0 -live 1"),
        ("mkv", "-c:v libx265 -preset ultrafast -x265-params keyint=40:log-level=0"),
        ("avi", "-c:v mpeg4 -g 40"),
        ("mxf", "-c:v mpeg2video -g 12 -bf 2"),
        ("nut", "-c:v mpeg4 -g 40 -bf 2"),
    ],
)
def test_a_late_range_has_the_frames_of_a_full_read(tmp_path, suffix, options):
    path = pattern(tmp_path / f"long.{suffix}", *options.split(), frames=FRAMES)
    _, whole = read(path)
    for first, end in ((1199, 1210), (1200, 1203), (1481, None)):
        source, part = read(path, start=first / 25, end=end and end / 25)
        found, expected = (np.array([picture.y for picture in some], int) for some in (part, whole[first:end]))
        assert found.shape == expected.shape and abs(found - expected).max() <= ("refresh" in options)
        assert (source.offset * 25, source.warnings) == (first, [])


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_most_of_the_file_is_not_read_and_audio_and_subtitles_keep_their_place(tmp_path, suffix):
    (tmp_path / "in.srt").write_text("1\n00:16:00,000 --> 00:16:40,000\nlong\n")
    beep = "aevalsrc='0.8*sin(2*PI*1000*t)*between(t,996,996.1)':s=8000:d=1000"
    inputs = ("-f", "lavfi", "-i", "nullsrc=s=64x48:r=4:d=1000,geq=random(1)*255:128:128", "-f", "lavfi", "-i", beep)
    codecs = (
        "-c:v",
        "mjpeg",
        "-q:v",
        1,
        "-c:a",
        "flac",
        "-strict",
        -2,
        "-c:s",
        "mov_text" if suffix == "mp4" else "srt",
    )
    ffmpeg(*inputs, "-i", tmp_path / "in.srt", *codecs, tmp_path / f"in.{suffix}")
    file = Counting((tmp_path / f"in.{suffix}").read_bytes())
    output = tmp_path / f"out.{suffix}"
    labels = mbclass.encode(file, output, preset="ultrafast", input_options=mbclass.InputOptions(start=995))
    assert labels.video.frames == 20 and not labels.warnings and file.given < 0.6 * len(file.getvalue())
    assert beep_times(output) == pytest.approx([1], abs=0.003)
    with av.open(str(output)) as container:
        assert any(b"long" in bytes(packet) for packet in container.demux(subtitles=0))


def test_a_file_that_ends_early_says_so_after_a_seek(tmp_path):
    data = pattern(tmp_path / "in.mp4", *f"{H264}bframes=0 -movflags faststart".split(), frames=FRAMES).read_bytes()
    (tmp_path / "in.mp4").write_bytes(data[:-3000])
    (truncated, *_) = read(tmp_path / "in.mp4", start=55)[0].warnings
    assert "truncated: it holds 14" in truncated
