import json
import os
from fractions import Fraction
from functools import cache
from itertools import chain

import av
import pytest

from mbclass.errors import Error, UsageError
from mbclass.media.io import spool
from mbclass.media.mux.formats import format_of
from media.clips import beep_times, decoded, ffmpeg, number_of, pattern, probe, read, tagged, transcode, write_clip

CONTAINERS = pytest.mark.parametrize("suffix", ["mp4", "mkv"])
TIMESTAMPS = {
    "one frame": [0],
    "two frames": [0, 40],
    "even": list(range(0, 880, 40)),
    "uneven": [0, 500, 510, 520, 900, 940, 980, 3000, 3001, 3040, 3080, 9000],
}


def flash_to_beep(path, number, track=0):
    """Seconds from the frame with this number to the first beep."""
    return beep_times(path, track)[0] - next(time for time, luma in decoded(path) if number_of(luma) == number)


def audio_packets(path, track=0):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(audio=track) if packet.size]


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv"])
@pytest.mark.parametrize("kind", TIMESTAMPS)
def test_every_frame_comes_out_once_at_its_own_time(tmp_path, suffix, kind):
    timestamps, output = TIMESTAMPS[kind], tmp_path / f"out.{suffix}"
    source = transcode(write_clip(tmp_path / "in.mkv", [timestamp + 700 for timestamp in timestamps]), output)
    expected = pytest.approx([timestamp / 1000 for timestamp in timestamps], abs=1e-6)
    assert [number_of(luma) for _, luma in decoded(output)] == list(range(len(timestamps)))
    assert [time for time, _ in decoded(output)] == expected
    report = json.loads(
        ffmpeg("-show_entries", "frame=pts_time:format=duration", "-of", "json", output, program="ffprobe")
    )
    assert [float(frame["pts_time"]) for frame in report["frames"]] == expected
    assert float(report["format"]["duration"]) == pytest.approx(timestamps[-1] / 1000 + 0.04, abs=0.001)
    assert source.duration == pytest.approx(read(output)[0].duration, abs=0.001)


def test_a_raw_stream_names_what_it_cannot_hold(tmp_path):
    path = write_clip(tmp_path / "in.mkv", TIMESTAMPS["uneven"], beep_at=0, audio=(0, 1))
    source = transcode(path, tmp_path / "out.264")
    assert [number_of(luma) for _, luma in decoded(tmp_path / "out.264")] == list(range(12))
    assert "audio stream 0 (aac)" in source.warnings[0]
    assert "variable frame rate is lost" in source.warnings[1]


@CONTAINERS
def test_the_container_states_colour_and_rate(tmp_path, suffix):
    arguments = tagged("pc", "bt2020nc", "bt2020", "smpte2084")
    path = pattern(tmp_path / "in.mp4", *arguments, rate="30000/1001")
    assert "HDR" in transcode(path, tmp_path / f"out.{suffix}").warnings[0]
    with av.open(str(tmp_path / f"out.{suffix}"), options={"skip_frame": "all"}) as container:
        stream = container.streams.video[0]
        codec = stream.codec_context
        assert (codec.color_range, codec.colorspace, codec.color_primaries, codec.color_trc) == (2, 9, 9, 16)
        assert stream.guessed_rate == Fraction(30000, 1001)


@CONTAINERS
@pytest.mark.parametrize("container", ["mp4", "mkv", "ts", "nut"])
@pytest.mark.parametrize(
    ("video_start", "audio_start", "options"),
    [(0, 0, {}), (1.5, 1, {}), (1, 1.6, {}), (1, 0.5, {"start": 0.5, "end": 1.5})],
    ids=["together", "audio first", "pictures first", "range"],
)
def test_audio_stays_in_sync(tmp_path, suffix, container, video_start, audio_start, options):
    timestamps = [round(video_start * 1000) + 40 * number for number in range(50)]
    path = write_clip(tmp_path / f"in.{container}", timestamps, beep_at=video_start + 1, audio=(audio_start, 4))
    output = tmp_path / f"out.{suffix}"
    transcode(path, output, **options)
    assert flash_to_beep(output, 25) == pytest.approx(flash_to_beep(path, 25), abs=0.003)
    if options:
        assert [number_of(luma) for _, luma in decoded(output)] == list(range(13, 38))
        with av.open(str(output)) as written:
            exact = (container, suffix) == ("nut", "mkv")  # PCM throughout
            assert written.duration / 1e6 == pytest.approx(1, abs=0.001 if exact else 0.13)
    elif container in ("mp4", "mkv"):
        assert audio_packets(output) == audio_packets(path)


@CONTAINERS
@pytest.mark.parametrize("second_start", [1000, 500_000], ids=["back", "forward"])
def test_audio_follows_the_video_across_a_jump_of_the_clock(tmp_path, suffix, second_start):
    parts = []
    for start, length in (1000, 1.5), (second_start, 2):  # the first part's audio ends early
        timing = {"beep_at": start / 1000 + 1, "audio": (start / 1000, start / 1000 + length)}
        parts.append(write_clip(tmp_path / "part.ts", range(start, start + 2000, 40), **timing).read_bytes())
    (tmp_path / "in.ts").write_bytes(b"".join(parts))
    output = tmp_path / f"out.{suffix}"
    transcode(tmp_path / "in.ts", output)
    times = [time for time, _ in decoded(output)]
    assert [time - times[0] for time in times] == pytest.approx([n / 25 for n in range(100)], abs=0.001)
    assert beep_times(output) == pytest.approx([times[25], times[75]], abs=0.005)


@pytest.mark.parametrize("container", ["mp4", "ts"])
def test_audio_stays_in_sync_after_a_long_skip(tmp_path, container):
    path = write_clip(tmp_path / f"in.{container}", range(0, 40000, 200), options={"g": "8"}, beep_at=38, audio=(0, 40))
    assert transcode(path, tmp_path / "out.mp4", start=37).warnings == []
    assert flash_to_beep(tmp_path / "out.mp4", 190) == pytest.approx(0, abs=0.003)


def test_audio_that_runs_far_ahead_waits_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 2000)
    path = write_clip(tmp_path / "in.mp4", range(0, 2000, 40), beep_at=1, audio=(0, 10))
    transcode(path, tmp_path / "out.mp4")
    assert audio_packets(tmp_path / "out.mp4") == audio_packets(path)
    assert flash_to_beep(tmp_path / "out.mp4", 25) == pytest.approx(0, abs=0.003)


@pytest.mark.parametrize(
    ("suffix", "expected"),
    [
        ("mkv", ["pcm_s24le", "vorbis", "opus", "ac3", "mp3", "flac"]),
        ("mp4", ["aac", "aac", "opus", "ac3", "mp3", "flac"]),
        ("mov", ["pcm_s24le", "aac", "aac", "ac3", "mp3", "aac"]),
    ],
)
def test_every_audio_track_is_copied_or_converted_with_a_notice(tmp_path, suffix, expected):
    originals = ["pcm_s24le", "vorbis", "opus", "ac3", "mp3", "flac"]
    arguments = ["-f", "lavfi", "-i", "sine=d=0.4", "-map", 0, "-ac:a:0", 6, "-ar:a:0", 37800]
    for number, codec in enumerate(["pcm_s24le", "libvorbis", "libopus", "ac3", "libmp3lame", "flac"]):
        arguments += ["-map", 1, f"-c:a:{number}", codec, f"-metadata:s:a:{number}", "language=fra"]
    ffmpeg("-f", "lavfi", "-i", "color=s=64x48:d=0.4", *arguments, tmp_path / "in.mkv")
    source = transcode(tmp_path / "in.mkv", tmp_path / f"out.{suffix}")
    streams = probe(tmp_path / f"out.{suffix}")["streams"][1:]
    assert [stream["codec_name"] for stream in streams] == expected
    assert [stream["channels"] for stream in streams] == [6, 1, 1, 1, 1, 1]
    assert {stream["tags"]["language"] for stream in streams} == {"fra"}
    assert len(source.warnings) == sum(new != old for new, old in zip(expected, originals, strict=True))
    plain = [("-map", f"0:a:{n}", "-ac", 1, "-ar", 8000, "-f", "u8", tmp_path / f"{n}.u8") for n in range(6)]
    ffmpeg("-i", tmp_path / f"out.{suffix}", *chain(*plain))
    assert [(tmp_path / f"{n}.u8").stat().st_size / 8000 for n in range(6)] == pytest.approx([0.4] * 6, abs=0.07)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Three seconds of Matroska with subtitles, chapters, tags and a font."""
    folder = tmp_path_factory.mktemp("film")
    cues = "1\n00:00:00,200 --> 00:00:01,200\nGrüße\n\n2\n00:00:02,000 --> 00:00:02,800\nsecond\n"
    (folder / "text.srt").write_text(cues, encoding="utf-8")
    chapter = "[CHAPTER]\nTIMEBASE=1/10\nSTART={}\nEND={}\ntitle={}\n"
    tags = ";FFMETADATA1\ntitle=映画\nmood=calm\n" + chapter.format(0, 15, "One") + chapter.format(15, 30, "Two")
    (folder / "tags.txt").write_text(tags, encoding="utf-8")
    (folder / "font.ttf").write_bytes(b"not really a font")
    inputs = ["-i", folder / "text.srt", "-i", folder / "tags.txt", "-map", 0, "-map", 1, "-map_metadata", 2]
    font = ["-attach", folder / "font.ttf", "-metadata:s:t", "mimetype=font/ttf"]
    return pattern(folder / "film.mkv", *inputs, *font, frames=75)


@cache
def cues(path):
    return [line for line in ffmpeg("-i", path, "-f", "srt", "-").decode().splitlines() if len(line) > 1]


@cache
def chapters(path):
    return [(c["tags"]["title"], float(c["start_time"]), float(c["end_time"])) for c in probe(path)["chapters"]]


def test_matroska_keeps_everything(film, tmp_path):
    assert transcode(film, tmp_path / "out.mkv").warnings == []
    report = probe(tmp_path / "out.mkv")
    assert [stream["codec_type"] for stream in report["streams"]] == ["video", "subtitle", "attachment"]
    assert (report["format"]["tags"]["title"], report["format"]["tags"]["MOOD"]) == ("映画", "calm")
    assert (cues(tmp_path / "out.mkv"), chapters(tmp_path / "out.mkv")) == (cues(film), chapters(film))


def test_mp4_converts_subtitles_and_names_what_it_drops(film, tmp_path):
    assert transcode(film, tmp_path / "out.mp4").warnings == [
        "subtitle stream 0 (ass) is converted to mov_text, which may lose styling",
        "not carried over to the output: the attachment 'font.ttf'; the tags 'MOOD'",
    ]
    assert len(transcode(tmp_path / "out.mp4", tmp_path / "back.mkv").warnings) == 1
    assert transcode(tmp_path / "out.mp4", tmp_path / "again.mp4").warnings == []
    for path in (tmp_path / name for name in ("out.mp4", "back.mkv", "again.mp4")):
        assert (cues(path), chapters(path)) == (cues(film), chapters(film))
        assert probe(path)["format"]["tags"]["title"] == "映画"


@CONTAINERS
def test_a_range_cuts_subtitles_and_chapters(film, tmp_path, suffix):
    output = tmp_path / f"out.{suffix}"
    transcode(film, output, start=1, end=2.4)
    assert cues(output) == ["00:00:00,000 --> 00:00:00,200", "Grüße", "00:00:01,000 --> 00:00:01,400", "second"]
    assert chapters(output) == [("One", 0, 0.5), ("Two", 0.5, 1.4)]


def test_a_tag_that_is_not_utf8_is_made_readable(tmp_path):
    path = pattern(tmp_path / "in.mkv", "-metadata", "title=caf\udce9")
    transcode(path, tmp_path / "out.mp4")
    assert probe(tmp_path / "out.mp4")["format"]["tags"]["title"] == "café"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("suffix", ["mp4", "mkv", "264"])
def test_a_full_disk_is_one_clear_error(tmp_path, suffix):
    with pytest.raises(Error, match=rf"^cannot write 'out.{suffix}': No space left on device$"):
        transcode(write_clip(tmp_path / "in.mp4", TIMESTAMPS["even"]), f"out.{suffix}", scratch="/dev/full")


def test_only_known_suffixes_are_written():
    format_of("OUT.MP4")
    with pytest.raises(UsageError, match=r"\.mkv"):
        format_of("out.avi")


def test_audio_on_an_unrelated_clock_is_named_and_left_out(tmp_path):
    path = write_clip(tmp_path / "in.ts", range(900_000, 901_000, 40), beep_at=1, audio=(1, 2))
    assert transcode(path, tmp_path / "out.mp4").warnings == ["not carried over to the output: audio stream 0 (aac)"]
    assert decoded(tmp_path / "out.mp4")[0][0] == 0


def test_a_lost_stereoscopic_layout_is_named(tmp_path):
    path = pattern(tmp_path / "in.mkv", "-metadata:s:v", "stereo_mode=left_right")
    assert "stereoscopic layout" in transcode(path, tmp_path / "out.mp4").warnings[-1]
