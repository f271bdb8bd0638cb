"""Things that change in mid-stream: the audio's format, the aspect, the ids and the set of streams."""

import json
import os
import subprocess
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

import mbclass
from mbclass.errors import MbclassWarning
from media.clips import beep_times, decoded, ffmpeg, probe, read, times_of, transcode

BEEP = "aevalsrc='between(t,0.52,0.62)*0.9*sin(2*PI*1000*t)':d={}:s=48000:c=stereo"  # with a part's frame 13
QUIET = "-an"
LONG = 10  # seconds; FFmpeg's probe reads less


def part(folder, arguments, start, seconds=1.2, suffix="ts", picture="testsrc2=s=64x48"):
    path = folder / f"part.{suffix}"
    inputs = ["-f", "lavfi", "-i", f"{picture}:r=25:d={seconds}", "-f", "lavfi", "-i", BEEP.format(seconds)]
    flags = ["-mpegts_flags", "initial_discontinuity"] if suffix == "ts" else []
    ffmpeg("-y", *inputs, "-g", 10, *flags, *arguments.split(), "-output_ts_offset", start + 1, path)
    return path.read_bytes()


def joined(folder, *parts, suffix="ts", restart=False, **more):
    """Parts of 1.2 s, or pairs of arguments and seconds, one after the other."""
    data, start = b"", 0
    for arguments, seconds in (entry if isinstance(entry, tuple) else (entry, 1.2) for entry in parts):
        data += part(folder, arguments, start, seconds, suffix, **more)
        start += 0 if restart else seconds + 0.08
    (folder / f"in.{suffix}").write_bytes(data)
    return folder / f"in.{suffix}"


@contextmanager
def piped(path):
    def fill():
        with suppress(BrokenPipeError):
            fifo.write_bytes(path.read_bytes())

    fifo = path.with_name("fifo")
    os.mkfifo(fifo)
    thread = threading.Thread(target=fill)
    thread.start()
    yield fifo
    thread.join()
    fifo.unlink()


def assert_plays(path, beeps_at_frames, track=0):
    """FFmpeg decodes it without a complaint, and each beep comes with its frame."""
    done = subprocess.run(["ffprobe", "-v", "error", "-count_frames", "-show_streams", path], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    times = [time for time, _ in decoded(path)]
    assert beep_times(path, track) == pytest.approx([times[frame] for frame in beeps_at_frames], abs=0.005)


def audio_of(path):
    return [(s["codec_name"], s["channels"]) for s in probe(path)["streams"] if s["codec_type"] == "audio"]


@pytest.mark.parametrize(
    ("first", "second", "suffix", "channels"),
    [
        ("aac -ac 2", "aac -ac 6", "mp4", 6),
        ("aac -ac 2", "aac -ac 1", "mkv", 2),
        ("aac -ar 22050", "aac -ar 48000", "mov", 2),
        ("ac3 -ar 48000", "ac3 -ar 32000", "mp4", 2),
        ("mp2 -ac 1", "mp2 -ac 2", "mkv", 2),
        ("mp2 -ac 2", "ac3 -ac 2", "mp4", 2),
    ],
)
def test_a_broadcasts_audio_is_kept_through_a_change_of_format(tmp_path, first, second, suffix, channels):
    output = tmp_path / f"out.{suffix}"
    source = transcode(joined(tmp_path, f"-c:a {first}", f"-c:a {second}"), output)
    assert [warning[:6] for warning in source.warnings if "audio stream 0" in warning] == ["at 1.2"]
    assert audio_of(output) == [("aac", channels)]
    assert_plays(output, [13, 43])


def test_ac3_that_changes_only_its_layout_is_copied(tmp_path):
    path = joined(tmp_path, "-c:a ac3 -ac 2", "-c:a ac3 -ac 6")
    assert transcode(path, tmp_path / "out.mp4").warnings == []
    copies = [ffmpeg("-i", name, "-c:a", "copy", "-f", "ac3", "-") for name in (path, tmp_path / "out.mp4")]
    assert copies[0] == copies[1]


def test_a_range_within_one_format_is_copied_as_that_format(tmp_path):
    path = joined(tmp_path, "-c:a aac -ac 2", "-c:a aac -ac 1 -ar 32000")
    assert transcode(path, tmp_path / "out.mkv", start=1.45).warnings == []
    assert audio_of(tmp_path / "out.mkv") == [("aac", 1)]
    assert_plays(tmp_path / "out.mkv", [8])


@pytest.mark.parametrize(("codec", "suffix"), [("ac3", "mp4"), ("mp2", "mov"), ("libmp3lame", "mkv")])
def test_a_stretch_of_another_rate_in_a_finished_file_is_converted_in_place(tmp_path, codec, suffix):
    path = joined(tmp_path, *(f"-c:a {codec} -ar {rate}" for rate in (48000, 32000, 48000)))
    ffmpeg("-i", path, "-c", "copy", tmp_path / "in.mkv")
    output = tmp_path / f"out.{suffix}"
    (warning,) = transcode(tmp_path / "in.mkv", output).warnings
    assert warning.startswith("at 1.2") and "32000 Hz, which is converted" in warning
    frames = json.loads(ffmpeg("-select_streams", "a", "-show_frames", "-of", "json", output, program="ffprobe"))
    assert sum(frame["nb_samples"] for frame in frames["frames"]) / 48000 == pytest.approx(3.75, abs=0.1)
    assert_plays(output, [13, 43, 73])


@pytest.mark.parametrize("through_pipe", [False, True], ids=["file", "pipe"])
@pytest.mark.parametrize(
    ("seconds", "before", "after", "restart"),
    [
        (1.2, "-c:v libx264", "-c:v libx264", False),
        (LONG, "-c:v mpeg2video -bf 2 -c:a mp2", "-c:v libx264 -c:a mp2 -mpegts_service_id 7", True),
    ],
    ids=["soon", "another programme"],
)
def test_streams_are_followed_to_new_ids(tmp_path, seconds, before, after, restart, through_pipe):
    path = joined(tmp_path, (before, seconds), f"{after} -mpegts_start_pid 900", restart=restart)
    output, count = tmp_path / "out.mkv", round(seconds * 25)
    if through_pipe:
        with piped(path) as fifo:
            source = transcode(fifo, output)
    else:
        source = transcode(path, output)
    assert [warning for warning in source.warnings if "timestamp" not in warning] == []
    assert len(decoded(output)) == count + 30
    assert len(audio_of(output)) == 1
    assert_plays(output, [13, count + 13])


def test_the_frames_are_those_of_the_parts_when_the_id_goes_and_comes_back(tmp_path):
    parts = [("-an -c:v libx264", LONG), ("-an -bf 2 -mpegts_start_pid 900", 5), ("-an -c:v libx264", 5)]
    expected = b""
    for arguments, seconds in parts:
        part(tmp_path, arguments, 0, seconds)
        expected += ffmpeg("-i", tmp_path / "part.ts", "-vf", "extractplanes=y", "-f", "rawvideo", "-")
    source, pictures = read(joined(tmp_path, *parts), threads=3)
    assert (len(pictures), source.warnings) == (500, [])
    assert np.abs(np.ravel([p.y for p in pictures]) - np.frombuffer(expected, np.uint8).astype(int)).max() <= 2


@pytest.mark.parametrize(("suffix", "restart"), [("ts", True), ("vob", False)])
def test_audio_that_begins_late_is_kept(tmp_path, suffix, restart):
    path = joined(tmp_path, (QUIET, LONG), "-c:a ac3", QUIET, suffix=suffix, restart=restart)
    with piped(path) as fifo:
        for name, source in (("file.mp4", path), ("pipe.mkv", fifo)):
            transcode(source, tmp_path / name)
            assert len(decoded(tmp_path / name)) == 310
            assert_plays(tmp_path / name, [263])
    assert "audio stream 0 (ac3)" in transcode(path, tmp_path / "out.264").warnings[0]


@pytest.mark.parametrize("suffix", ["ts", "flv"])
def test_audio_that_is_announced_but_silent_at_first_is_kept(tmp_path, suffix):
    path = tmp_path / f"in.{suffix}"
    inputs = ["-f", "lavfi", "-i", "color=s=64x48:r=2:d=110", "-itsoffset", 99.48, "-f", "lavfi", "-i", BEEP.format(2)]
    ffmpeg(*inputs, "-c:v", "libx264", "-c:a", "aac", "-max_interleave_delta", 0, path)
    assert transcode(path, tmp_path / "out.mp4").warnings == []
    assert len(decoded(tmp_path / "out.mp4")) == 220
    assert_plays(tmp_path / "out.mp4", [200])


def test_a_second_language_and_a_second_video_that_begin_late(tmp_path):
    path = joined(tmp_path, ("-c:a mp2", LONG), "-map 0 -map 1 -map 1 -map 0 -c:a mp2")
    with piped(path) as fifo:
        (warning,) = transcode(fifo, tmp_path / "out.mkv").warnings
    assert warning.startswith("a further video stream begins at 10.0")
    assert_plays(tmp_path / "out.mkv", [13, 263])
    assert_plays(tmp_path / "out.mkv", [263], track=1)


def test_video_whose_codec_changes_under_one_id_is_followed(tmp_path):
    source, pictures = read(joined(tmp_path, ("-an", LONG), "-an -c:v libx264"))
    assert len(pictures) >= 279
    assert any("codec changes at 10.0" in warning for warning in source.warnings)


@pytest.mark.parametrize(("codec", "threads"), [("mpeg2video", 1), ("libx264", 3)])
@pytest.mark.parametrize(
    ("first", "second", "lit"), [("4/3", "16/9", (36, 64)), ("16/9", "4/3", (48, 48))], ids=["wider", "narrower"]
)
def test_frames_of_another_aspect_keep_their_shape(tmp_path, codec, threads, first, second, lit):
    parts = [f"-an -c:v {codec} -bf 2 -vf setdar={aspect}" for aspect in (first, second, first)]
    source, pictures = read(joined(tmp_path, *parts, picture="color=white:s=64x48"), threads=threads)
    shapes = [((p.y[:, 32] > 128).sum(), (p.y[24] > 128).sum()) for p in pictures]
    assert shapes == [(48, 64)] * 30 + [lit] * 30 + [(48, 64)] * 30
    assert str(source.info.pixel_aspect * 64 / 48) == first
    (warning,) = source.warnings
    assert "aspect changes" in warning and f"at {times_of(source, pictures)[30]:.2f} s" in warning


def test_a_change_of_aspect_warns_in_a_bitstream_and_counts_in_matroska(tmp_path):
    path = joined(tmp_path, *(f"-an -c:v libx264 -vf setdar={aspect}" for aspect in ("4/3", "16/9")))
    with pytest.warns(MbclassWarning, match="aspect changes at 1.28 s"):
        assert mbclass.analyze(path, from_bitstream=True).video.pixel_aspect == 1
    ffmpeg("-i", path, "-c", "copy", tmp_path / "in.mkv")
    assert "aspect changes" in read(tmp_path / "in.mkv")[0].warnings[0]


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_bare_aac_that_is_configured_anew_stays_decodable(tmp_path, suffix):
    first, second = (
        part(tmp_path, f"-c:v libx264 -c:a aac -ac {n}", at, suffix="flv") for n, at in ((2, 0), (6, 1.28))
    )
    (tmp_path / "in.flv").write_bytes(first + second[13:])
    output = tmp_path / f"out.{suffix}"
    assert any(
        "stereo at 48000 Hz to aac 5.1" in warning for warning in transcode(tmp_path / "in.flv", output).warnings
    )
    assert_plays(output, [13, 43])


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_damaged_aac_header_costs_only_its_packet(tmp_path, suffix):
    path = joined(tmp_path, "-c:a aac")
    path.write_bytes(path.read_bytes().replace(b"\xff\xf1\x4c\x80", b"\xff\xf1\x7c\x80", 1))
    assert transcode(path, tmp_path / f"out.{suffix}").warnings == [
        "audio stream 0 (aac) is damaged: 1 packet left out"
    ]
    assert_plays(tmp_path / f"out.{suffix}", [13])


def test_aac_that_changes_within_a_playlist_is_mixed_down_in_place(tmp_path):
    for number, channels in enumerate((2, 6, 2)):
        (tmp_path / f"{number}.ts").write_bytes(part(tmp_path, f"-c:a aac -ac {channels}", 1.28 * number))
    entries = "".join(f"#EXTINF:1.28,\n{number}.ts\n" for number in range(3))
    (tmp_path / "in.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n{entries}#EXT-X-ENDLIST\n")
    (warning,) = transcode(tmp_path / "in.m3u8", tmp_path / "out.mp4").warnings
    assert warning.startswith("at 1.2") and "5.1 at 48000 Hz, which is mixed down" in warning
    assert_plays(tmp_path / "out.mp4", [13, 43, 73])


def test_a_range_before_the_audio_begins_has_no_empty_track(tmp_path):
    assert transcode(joined(tmp_path, QUIET, "-c:a aac"), tmp_path / "out.mkv", end=0.5).warnings == []
    assert audio_of(tmp_path / "out.mkv") == []
