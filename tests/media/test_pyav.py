"""What PyAV 18 and 19 do differently must not show in anything that mbclass gives its users."""

import subprocess
import sys
from fractions import Fraction

import av
import numpy as np
import pytest
from av.rational import AVRational

import mbclass
from mbclass.media.pyav import AAC_OPTIONS, fraction, open_input
from media.clips import decoded, ffmpeg, numbered_frame, pattern, read, transcode, write_clip

NTSC = Fraction(30000, 1001)


def exactly(*ratios):
    """An AVRational equals the Fraction of the same value, so compare what also tells their types apart."""
    return [repr(ratio) for ratio in ratios]


def write_audio(output, codec, samples, rate, **settings):
    stream = output.add_stream(codec, rate, layout="mono", **settings)
    frame = av.AudioFrame.from_ndarray(samples[None], "s16", "mono")
    frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), 0
    return stream.encode(frame) + stream.encode(None)


@pytest.mark.parametrize("unset", [None, AVRational(0, 1), AVRational(0, 0), AVRational(1, 0), AVRational(-1, 0)])
def test_every_kind_of_unset_ratio_is_zero(unset):
    assert exactly(fraction(unset)) == exactly(Fraction(0))


@pytest.mark.parametrize("kind", [Fraction, AVRational])
def test_arithmetic_on_ratios_is_not_rounded_to_32_bits(kind):
    assert fraction(kind(1, 90_000)) * fraction(kind(7, 1_000_003)) == Fraction(7, 90_000 * 1_000_003)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "avi", "y4m", "h264"])
def test_ratios_from_a_file_are_fractions(tmp_path, suffix):
    path = pattern(tmp_path / f"clip.{suffix}", "-vf", "setsar=4/3", rate=NTSC, frames=30)
    source, _ = read(path)
    assert type(source.info.time_base) is type(source.offset) is Fraction
    labels = mbclass.analyze(path)
    assert exactly(labels.video.fps, labels.video.pixel_aspect) == exactly(NTSC, Fraction(4, 3))


def test_an_unstated_pixel_aspect_is_square(tmp_path):
    source, _ = read(pattern(tmp_path / "clip.mp4", "-vf", "setsar=0"))
    assert exactly(source.info.pixel_aspect) == exactly(Fraction(1))


def test_ratios_from_a_users_frames_are_fractions(tmp_path):
    path = write_clip(tmp_path / "clip.mp4", range(0, 1600, 80))
    with av.open(str(path)) as container:
        source, _ = read(container.decode(video=0))
    assert exactly(source.info.rate) == exactly(Fraction(25, 2))
    assert type(source.info.time_base) is Fraction


def test_frames_with_timestamps_but_no_time_base_are_counted():
    frames = [numbered_frame(number) for number in range(3)]
    for number, frame in enumerate(frames):
        frame.pts = 100 * number
    source, pictures = read(frames)
    assert exactly(source.info.rate) == exactly(Fraction(30))
    assert [picture.pts for picture in pictures] == [0, 1, 2]


def test_a_rate_and_times_from_pyav_are_accepted_as_options():
    frames = [numbered_frame(number) for number in range(20)]
    source, pictures = read(frames, fps=AVRational(10, 1), start=AVRational(1, 2), end=AVRational(3, 2))
    assert exactly(source.info.rate, source.offset) == exactly(Fraction(10), Fraction(1, 2))
    assert len(pictures) == 10


@pytest.mark.parametrize("unset", [AVRational(0, 1), AVRational(0, 0), AVRational(1, 0)])
def test_an_unset_rate_from_pyav_is_refused(unset):
    with pytest.raises(mbclass.UsageError, match="fps must be"):
        mbclass.Encoder(64, 48, fps=unset)


def test_text_that_is_not_utf8_is_made_readable_wherever_it_stands(tmp_path):
    chapters = tmp_path / "chapters.txt"
    chapters.write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=200\ntitle=Chapter@@@\n")
    tags = ["-metadata", "title=File@@@", "-metadata:s:v", "title=Stream@@@", "-write_crc32", 0]
    path = pattern(tmp_path / "clip.mkv", "-i", chapters, "-map_chapters", 1, *tags)
    path.write_bytes(path.read_bytes().replace(b"@@@", " é€".encode("cp1252")))
    transcode(path, tmp_path / "out.mkv")
    with open_input(str(tmp_path / "out.mkv")) as output:
        found = [output.metadata, output.streams[0].metadata, output.chapters()[0]["metadata"]]
    assert [tags["title"] for tags in found] == ["File é€", "Stream é€", "Chapter é€"]


def test_streams_that_begin_late_in_a_piped_broadcast_do_not_fail_the_job(tmp_path):
    # Twelve seconds are more than FFmpeg reads ahead to find the streams.
    silent = pattern(tmp_path / "silent.ts", frames=300)
    audio = ["-f", "lavfi", "-i", "sine=d=1", "-map", 0, *["-map", 1] * 4, "-output_ts_offset", 12]
    data = silent.read_bytes() + pattern(tmp_path / "loud.ts", *audio, frames=25).read_bytes()
    command = [sys.executable, "-m", "mbclass", "encode", "-", "-o", tmp_path / "out.mp4"]
    result = subprocess.run(command, input=data, capture_output=True)
    assert result.returncode == 0, result.stderr
    assert len(decoded(tmp_path / "out.mp4")) == 325


def test_audio_is_converted_by_the_aac_coder_that_does_not_hang(tmp_path):
    samples = np.random.default_rng(0).integers(-9000, 9000, 16_000, np.int16)
    with av.open(str(tmp_path / "audio.wav"), "w") as output:
        output.mux(write_audio(output, "pcm_s16le", samples, 16_000))
    with av.open(str(tmp_path / "expected.mp4"), "w") as output:
        packets = write_audio(output, "aac", samples, 16_000, bit_rate=48_000, options=AAC_OPTIONS)
        expected = [bytes(packet) for packet in packets]
    video = pattern(tmp_path / "video.mp4", frames=25)
    ffmpeg("-i", video, "-i", tmp_path / "audio.wav", "-c", "copy", tmp_path / "clip.mov")
    transcode(tmp_path / "clip.mov", tmp_path / "out.mp4")
    with av.open(str(tmp_path / "out.mp4")) as output:
        assert [bytes(packet) for packet in output.demux(audio=0) if packet.size] == expected


@pytest.mark.filterwarnings("error", "ignore::mbclass.errors.MbclassWarning")
@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "h264"])
def test_an_encode_with_audio_draws_no_warning_from_pyav(tmp_path, suffix):
    path = pattern(tmp_path / "clip.mkv", "-f", "lavfi", "-i", "sine=d=0.4", "-c:a", "pcm_s16le")
    mbclass.encode(path, tmp_path / f"out.{suffix}")
    with av.open(str(tmp_path / f"out.{suffix}")) as output:
        assert (len(output.streams.video), len(output.streams.audio)) == (1, suffix != "h264")
