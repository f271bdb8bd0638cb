"""Timecode as cameras and editors store it, made by altering the fields that FFmpeg's muxers write."""

import io
import re
import struct
from fractions import Fraction
from xml.etree import ElementTree

import pytest

import mbclass
from label_samples import cuts
from mbclass import InputOptions, export
from media.clips import pattern, probe, read, transcode

NTSC = Fraction(30000, 1001)


class Piped(io.BytesIO):
    def seekable(self):
        return False


def movie(path, rate, *arguments, count=None, track_rate=None, drop=False, hidden=0, timecode="10:00:00:00"):
    """`hidden` is how many seconds the edit lists trim from the start."""
    pattern(path, "-bf", 0, "-timecode", timecode, *arguments, rate=rate, frames=40)
    data = bytearray(path.read_bytes())
    at = data.rindex(b"tmcd") + 16
    data[at + 3] |= drop
    if track_rate:
        struct.pack_into(">IIB", data, at + 4, *Fraction(track_rate).as_integer_ratio(), round(track_rate))
    if count is not None:
        struct.pack_into(">I", data, int.from_bytes(data[data.rindex(b"stco") + 12 :][:4]), count)
    for edit in re.finditer(b"elst", bytes(data)) if hidden else ():
        scales = (data[data.index(box, start) + 16 :][:4] for box, start in ((b"mvhd", 0), (b"mdhd", edit.start())))
        movie_ticks, own_ticks = (int(hidden * int.from_bytes(scale)) for scale in scales)
        length, start = struct.unpack_from(">II", data, edit.start() + 12)
        struct.pack_into(">II", data, edit.start() + 12, length - movie_ticks, start + own_ticks)
    path.write_bytes(data)
    return path


def stated(path):
    shown = probe(path)
    groups = [part.get("tags", {}) for part in (shown["format"], *shown["streams"])]
    (timecode,) = {value for group in groups for key, value in group.items() if key.lower() == "timecode"}
    return re.sub(r":(\d)$", r":0\1", timecode)


@pytest.mark.parametrize(
    ("rate", "changes", "first", "tenth"),
    [
        (50, {"track_rate": 25, "count": 900_020}, "10:00:00:40", "10:00:01:00"),
        (2 * NTSC, {"track_rate": NTSC, "count": 1799, "drop": True}, "00:00:59;58", "00:01:00;12"),
        (24, {"drop": True}, "10:00:00:00", "10:00:00:10"),
        (25, {"hidden": Fraction(2, 5)}, "10:00:00:10", "10:00:00:20"),
        (50, {"track_rate": 25, "count": 900_000, "hidden": Fraction(3, 50)}, "10:00:00:03", "10:00:00:13"),
        (5, {"timecode": "10:00:00:03"}, "10:00:00:03", "10:00:02:03"),
        (Fraction(25, 2), {"timecode": "10:00:00:12"}, "10:00:00:12", "10:00:01:09"),
        (120, {"timecode": "10:00:00:115"}, "10:00:00:115", "10:00:01:05"),
    ],
)
def test_labels_encodes_and_ranges_start_at_the_tracks_moment(tmp_path, rate, changes, first, tenth):
    path = movie(tmp_path / "in.mov", rate, **changes)
    assert mbclass.analyze(path, threads=1).video.timecode == first
    assert transcode(path, tmp_path / "whole.mov").warnings == []
    assert stated(tmp_path / "whole.mov") == first
    transcode(path, tmp_path / "part.mkv", start=float(Fraction(10) / rate))
    assert stated(tmp_path / "part.mkv") == tenth


def test_a_piped_file_is_read_alike(tmp_path):
    path = movie(tmp_path / "in.mov", 50, "-movflags", "faststart", track_rate=25, count=900_020)
    source, pictures = read(Piped(path.read_bytes()))
    assert (str(source.feed.timecode), len(pictures)) == ("10:00:00:40", 40)


def test_mxf_counts_at_its_own_base(tmp_path):
    data = pattern(tmp_path / "in.mxf", "-timecode", "10:00:00:00", rate=50).read_bytes()
    data = data.replace(b"\x15\x02\0\2\0\x32", b"\x15\x02\0\2\0\x19")
    data = data.replace(b"\x15\x01\0\x08" + (1_800_000).to_bytes(8), b"\x15\x01\0\x08" + (900_020).to_bytes(8))
    (tmp_path / "in.mxf").write_bytes(data)
    assert stated(tmp_path / "in.mxf") == "10:00:00:20"
    assert mbclass.analyze(tmp_path / "in.mxf", threads=1).video.timecode == "10:00:00:40"


@pytest.mark.parametrize(
    ("name", "rate", "timecode", "option", "expected"),
    [
        ("in.mov", 50, "10:00:00:40", {"fps": 25}, "10:00:00:20"),
        ("in.mkv", 50, "10:00:00:40", {"fps": 25}, "10:00:00:20"),
        ("in.mov", NTSC, "01:00:00;15", {"fps": 24}, "01:00:00:12"),
        ("in.mov", NTSC, "01:00:00;15", {"filters": "fps=24"}, "01:00:00:12"),
    ],
)
def test_another_rate_keeps_the_moment(tmp_path, name, rate, timecode, option, expected):
    path = pattern(tmp_path / name, "-timecode", timecode, rate=rate)
    labels = mbclass.encode(path, tmp_path / "out.mov", preset="ultrafast", input_options=InputOptions(**option))
    assert labels.video.timecode == stated(tmp_path / "out.mov") == expected


def test_clips_and_timelines_count_on_from_it(tmp_path):
    path = movie(tmp_path / "in.mov", 50, track_rate=25, count=900_020)
    labels = mbclass.analyze(path, threads=1)
    labels.transitions = cuts(15)
    done = mbclass.split(path, tmp_path / "clips", from_labels=labels, preset="ultrafast")
    assert [stated(tmp_path / "clips" / clip["file"]) for clip in done.clips] == ["10:00:00:40", "10:00:01:05"]
    clips = ElementTree.fromstring(export.render(labels, "fcpxml")).iter("asset-clip")
    assert [Fraction(clip.get("start")[:-1]) - 36_000 for clip in clips] == [Fraction(40, 50), Fraction(55, 50)]


def test_a_rate_too_high_for_a_timecode_track_loses_only_that(tmp_path):
    source = transcode(movie(tmp_path / "in.mov", 25), tmp_path / "out.mov", fps=300)
    assert source.warnings == ["not carried over to the output: the tags 'timecode'"]
