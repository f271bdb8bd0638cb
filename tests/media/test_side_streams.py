"""Audio channels, audio on another clock, overlapping subtitles and tags, as FFmpeg reads them back."""

import re

import numpy as np
import pytest

import mbclass
from folders import command
from label_samples import cuts
from media.clips import beep_times, decoded, ffmpeg, number_of, pattern, probe, transcode, write_clip

PLACE = "+48.8584+002.2945+035.000/"


def tones_of(path):
    """For each channel of each track, the numbers of the tones in it."""
    heard = []
    for stream in (stream for stream in probe(path)["streams"] if stream["codec_type"] == "audio"):
        samples = np.frombuffer(ffmpeg("-i", path, "-map", f"0:{stream['index']}", "-f", "f32le", "-"), "<f4")
        levels = np.abs(np.fft.rfft(samples.reshape(-1, stream["channels"])[1600:4800], axis=0)) / 1600
        heard.append([np.flatnonzero(channel[100::60][:16] > 0.1).tolist() for channel in levels.T])
    return heard


@pytest.mark.parametrize(
    ("name", "layout", "count", "suffix", "expected"),
    [
        ("in.mov", "quad", 4, "mp4", [[[0], [1], [], [2], [3]]]),
        ("in.mov", "5.0(side)", 5, "mp4", [5]),
        ("in.mov", "7.0", 7, "mp4", [[[0], [1], [2], [], [3], [4], [5], [6]]]),
        ("in.mkv", "3c", 3, "mp4", [3]),
        ("in.mkv", "4c", 4, "ts", [4]),
        ("in.mkv", "8c", 8, "mp4", [8]),
        ("in.mkv", "8c", 8, "ts", [5, 3]),
        ("in.mkv", "12c", 12, "mp4", [8, 4]),
    ],
)
def test_converted_audio_keeps_every_channel_apart(tmp_path, name, layout, count, suffix, expected):
    waves = [0.3 * np.sin(2 * np.pi * (500 + 300 * tone) * np.arange(6400) / 16000) for tone in range(count)]
    np.stack(waves, axis=1).astype("<f4").tofile(tmp_path / "tones")
    named = ["-ac", count] if layout.endswith("c") else ["-ch_layout", layout]
    audio = ["-guess_layout_max", 0, "-f", "f32le", "-ar", 16000, *named, "-i", tmp_path / "tones"]
    ffmpeg("-f", "lavfi", "-i", "testsrc2=s=64x48:d=0.4", *audio, "-c:a", "pcm_f32le", tmp_path / name)
    source = transcode(tmp_path / name, output := tmp_path / f"out.{suffix}")
    in_order = iter(range(count))
    expected = [[[next(in_order)] for _ in range(one)] if isinstance(one, int) else one for one in expected]
    assert tones_of(output) == expected
    assert ("in 2 tracks" in source.warnings[0]) == (len(expected) == 2)


def flv_with_audio_moved(path, seconds):
    data = bytearray(write_clip(path, range(0, 4000, 40), options={"bf": "0"}, beep_at=3, audio=(0, 4)).read_bytes())
    at, moved = 13, 8 if seconds > 0 else 9
    while at < len(data):
        if data[at] == moved:
            data[at + 4 : at + 7] = (int.from_bytes(data[at + 4 : at + 7]) + 1000 * abs(seconds)).to_bytes(3)
        at += 15 + int.from_bytes(data[at + 1 : at + 4])
    path.write_bytes(data)
    return path


def ts_with_audio_moved(path, seconds):
    data = bytearray(write_clip(path, range(0, 4000, 40), options={"bf": "0"}, beep_at=3, audio=(0, 4)).read_bytes())
    for header in re.finditer(
        b"\0\0\1\xc0..\x80\x80\x05" if seconds > 0 else b"\0\0\1\xe0..\x80\x80\x05", bytes(data), re.S
    ):
        field = int.from_bytes(data[header.end() :][:5])
        pts = (field >> 1 & 0x7FFF) + ((field >> 17 & 0x7FFF) << 15) + 90_000 * abs(seconds)
        data[header.end() : header.end() + 5] = (0x21_0001_0001 | (pts >> 15) << 17 | (pts & 0x7FFF) << 1).to_bytes(5)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(("make", "name"), [(flv_with_audio_moved, "in.flv"), (ts_with_audio_moved, "in.ts")])
@pytest.mark.parametrize(("seconds", "start", "suffix"), [(7200, None, "mp4"), (-7200, 2, "mp4"), (40, 2, "mkv")])
def test_the_only_audio_plays_with_the_pictures_that_it_is_stored_beside(tmp_path, make, name, seconds, start, suffix):
    source = transcode(make(tmp_path / name, seconds), output := tmp_path / f"out.{suffix}", start=start)
    (flash,) = (time for time, luma in decoded(output) if number_of(luma) == 75)
    assert beep_times(output) == [pytest.approx(flash, abs=0.1)]
    (warning,) = source.warnings
    assert "on another clock" in warning


@pytest.mark.parametrize("suffix", ["mkv", "mp4", "flv"])
def test_audio_that_only_begins_late_stays_late(tmp_path, suffix):
    path = write_clip(tmp_path / f"in.{suffix}", range(0, 16_000, 200), rate=5, beep_at=14, audio=(13, 15))
    assert transcode(path, output := tmp_path / "out.mkv").warnings == []
    assert beep_times(output) == [pytest.approx(14 + decoded(output)[0][0], abs=0.1)]


@pytest.mark.parametrize(("codec", "start"), [("srt", 0), ("ass", 0), ("webvtt", 0.4)])
def test_overlapping_cues_are_each_shown_for_their_whole_time(tmp_path, codec, start):
    cues = {"<i>alpha</i>": (200, 1400), "bravo, too": (200, 800), "charlie": (1000, 2000), "delta": (2200, 2380)}
    lines = (f"1\n00:00:{a / 1000:06.3f} --> 00:00:{b / 1000:06.3f}\n{text}\n\n" for text, (a, b) in cues.items())
    (tmp_path / "in.srt").write_text("".join(lines).replace(".", ","))
    ffmpeg(
        "-i",
        pattern(tmp_path / "a.mp4", frames=60),
        "-i",
        tmp_path / "in.srt",
        "-c:v",
        "copy",
        "-c:s",
        codec,
        path := tmp_path / "in.mkv",
    )
    transcode(path, tmp_path / "out.mp4", start=start)
    text = ffmpeg("-i", tmp_path / "out.mp4", "-f", "webvtt", "-").decode().replace("\r", "")
    shown = re.findall(r"00:(\S+) --> 00:(\S+)\n(.*?)\n\n", text + "\n", re.S)
    assert [(round(float(a) + start, 3), round(float(b) + start, 3), words.split("\n")) for a, b, words in shown] == [
        (max(0.2, start), 0.8, ["<i>alpha</i>", "bravo, too"]),
        (0.8, 1, ["<i>alpha</i>"]),
        (1, 1.4, ["<i>alpha</i>", "charlie"]),
        (1.4, 2, ["charlie"]),
        (2.2, 2.38, ["delta"]),
    ]


@pytest.fixture(scope="module")
def phone(tmp_path_factory):
    keys = {"location.ISO6709": PLACE, "model": "Phone 12", "creationdate": "2021-06-01T23:59:58+0200"}
    tags = [f"com.apple.quicktime.{key}={value}" for key, value in keys.items()] + [
        "creation_time=2021-06-01T21:59:58Z"
    ]
    arguments = [part for tag in tags for part in ("-metadata", tag)] + ["-metadata:s:v", "language=fra"]
    path = tmp_path_factory.mktemp("phone") / "in.mov"
    return pattern(path, *arguments, "-movflags", "use_metadata_tags", rate=5, frames=30)


def tags_of(path):
    shown = probe(path)
    groups = [part.get("tags", {}) for part in (shown["format"], *shown["streams"], *shown["chapters"])]
    return {(key.lower(), one) for group in groups for key, value in group.items() for one in value.split(";")}


def values_of(path, name):
    return {value.replace(".000000Z", "Z") for key, value in tags_of(path) if key.endswith(name)}


@pytest.mark.parametrize(("suffix", "has_model"), [("mp4", False), ("mov", True), ("mkv", True), ("fmp4", False)])
def test_a_range_keeps_a_phones_keys_and_is_dated_by_its_first_frame(tmp_path, phone, suffix, has_model):
    source = transcode(phone, output := tmp_path / f"out.{suffix}", start=3)
    assert {place[:17] for place in values_of(output, ("location", "iso6709"))} == {PLACE[:17]}
    assert values_of(output, "date") == {"2021-06-02T00:00:01+0200"}
    assert values_of(output, "creation_time") == {"2021-06-01T22:00:01Z"}
    lost = "not carried over to the output: the tags 'com.apple.quicktime.model'"
    assert (values_of(output, "model"), source.warnings) == (({"Phone 12"}, []) if has_model else (set(), [lost]))


def test_clips_are_dated_by_the_recordings_own_clock(tmp_path, phone):
    labels = mbclass.analyze(phone, threads=1, input_options=mbclass.InputOptions(fps=25))
    labels.transitions = cuts(20)
    done = mbclass.split(phone, tmp_path, from_labels=labels, preset="ultrafast", container="mov")
    times = [values_of(tmp_path / clip["file"], "creation_time") for clip in done.clips]
    assert times == [{"2021-06-01T21:59:58Z"}, {"2021-06-01T22:00:02Z"}]


@pytest.mark.parametrize(
    "line", ["encode {} -o out.mkv", "overlay {} -o out.mov", "split {} -o out", "batch {} -o out --encode"]
)
def test_one_flag_drops_every_tag(tmp_path, monkeypatch, phone, line):
    monkeypatch.chdir(tmp_path)
    command(f"{line.format(phone)} --no-tags")
    (output,) = tmp_path.rglob("*.m[kop][v4]")
    own = {"encoder", "duration", "major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id"}
    assert {tag for tag in tags_of(output) if tag[0] not in own} <= {("language", "und")}
