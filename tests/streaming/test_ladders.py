"""Ladders, read back by FFmpeg's demuxers and by parsers that share no code with it."""

import os
import signal
from fractions import Fraction
from itertools import combinations

import m3u8
import numpy as np
import pytest
from mpegdash.parser import MPEGDASHParser

import mbclass
from mbclass import Output
from mbclass.media.mux import packaging
from media.clips import beep_times, decoded, ffmpeg, probe
from streaming.helpers import QUICKLY, command, contents, cuts_at, film, keyframes, packets

# At 29.97 frames a second, so that no segment lasts a whole second. 40 rows do not keep the picture's shape exactly.
FRAMES, GRID, CUTS = 102, [0, 30, 60, 90], [11, 47]
SIZES = [(128, 72), (72, 40)]
NAMES = ["master.m3u8", "manifest.mpd"]


class Failing(mbclass.RateController):
    def plan(self, frame):
        return 1 / 0


def ladder(path):
    return [Output(path, height=72, bitrate=300), Output(path, height=40, crf=30)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ladder")
    source = film(folder / "in.mp4", "-metadata:s:a", "language=fra", seconds=3.4, rate="30000/1001")
    outputs = [output for name in NAMES for output in ladder(folder / "site" / name)]
    mbclass.encode(source, outputs, segment=1, analysis=cuts_at(*CUTS), **QUICKLY)
    return folder / "site"


def peak(segments, usual):
    """RFC 8216's, of (file, seconds)."""
    runs = [segments[first:last] for first, last in combinations(range(len(segments) + 1), 2)]
    return max(average(run) for run in runs if 0.5 * usual <= sum(seconds for _, seconds in run) <= 1.5 * usual)


def average(segments):
    return sum(8 * file.stat().st_size for file, _ in segments) / sum(seconds for _, seconds in segments)


def beeps_in(path, scratch):
    """PyAV cannot read DASH."""
    ffmpeg("-copyts", "-i", path, "-map", "0:a:0", "-af", "atrim=start=0", "-c:a", "pcm_s16le", scratch / "heard.nut")
    return beep_times(scratch / "heard.nut")


def codec_of(path):
    raw = ffmpeg("-i", path, "-c", "copy", "-frames:v", 1, "-f", "h264", "-")
    return "avc1." + raw.partition(b"\0\0\1\x67")[2][:3].hex()


def test_hls_states_what_it_holds(site):
    master, listed = m3u8.load(str(site / NAMES[0])), {NAMES[0]}

    def segments_of(entry):
        playlist = m3u8.load(str(site / entry.uri))
        assert playlist.is_endlist and playlist.target_duration == 1
        listed.update([entry.uri, *(segment.uri for segment in playlist.segments)])
        return [(site / segment.uri, segment.duration) for segment in playlist.segments]

    (audio,) = master.media
    assert (audio.type, audio.language, audio.channels, audio.default) == ("AUDIO", "fra", "1", "YES")
    heard = segments_of(audio)
    assert [stream["codec_name"] for stream in probe(heard[1][0])["streams"]] == ["aac"]
    for variant, size in zip(master.playlists, SIZES, strict=True):
        stated, segments = variant.stream_info, segments_of(variant)
        (stream,) = probe(segments[1][0])["streams"]
        assert stated.resolution == (stream["width"], stream["height"]) == size
        assert Fraction(stream.get("sample_aspect_ratio", "1").replace(":", "/")) * Fraction(*size) == Fraction(16, 9)
        assert (stated.audio, stated.frame_rate) == (audio.group_id, 29.97)
        assert stated.codecs == f"{codec_of(segments[1][0])},mp4a.40.2"
        assert stated.bandwidth == pytest.approx(peak(segments, 1) + peak(heard, 1), abs=1)
        assert stated.average_bandwidth == pytest.approx(average(segments) + average(heard), abs=1)
        counts = [len(decoded(file)) for file, _ in segments]
        assert counts == list(np.diff([*GRID, FRAMES]))
        assert [seconds for _, seconds in segments] == pytest.approx(np.multiply(counts, 1.001 / 30), abs=1e-4)
    assert {path.name for path in site.glob("master*")} == listed


def test_dash_states_what_it_holds(site, tmp_path):
    manifest, listed = MPEGDASHParser.parse((site / NAMES[1]).read_text()), {NAMES[1]}
    assert (manifest.type, manifest.media_presentation_duration) == ("static", "PT3.404S")
    video, audio = manifest.periods[0].adaptation_sets
    assert (video.content_type, audio.content_type, audio.lang) == ("video", "audio", "fra")
    assert [stream.codecs for stream in audio.representations] == ["mp4a.40.2"]
    for stream, size in zip([*video.representations, *audio.representations], [*SIZES, None], strict=True):
        (template,) = stream.segment_templates
        first, media = (
            name.replace("$RepresentationID$", stream.id) for name in (template.initialization, template.media)
        )
        lengths = [
            run.d / template.timescale for run in template.segment_timelines[0].Ss for _ in range(1 + (run.r or 0))
        ]
        segments = [(site / media.replace("$Number%05d$", f"{n:05}"), seconds) for n, seconds in enumerate(lengths, 1)]
        listed.update([first, *(file.name for file, _ in segments)])
        assert stream.bandwidth == pytest.approx(peak(segments, 1.001), abs=1)
        if size:
            counts = []
            for file, _ in segments:
                (alone := tmp_path / "alone.mp4").write_bytes((site / first).read_bytes() + file.read_bytes())
                counts.append(len(decoded(alone)))
            assert counts == list(np.diff([*GRID, FRAMES]))
            assert (stream.width, stream.height) == size == decoded(alone)[0][1].shape[::-1]
            assert Fraction(stream.sar.replace(":", "/")) * Fraction(*size) == Fraction(16, 9)
            assert stream.codecs == codec_of(alone)
    assert {path.name for path in site.glob("manifest*")} == listed


@pytest.mark.parametrize("name", NAMES)
def test_ffmpeg_finds_the_same_keyframes_in_each_rendition_and_the_audio_once(site, name, tmp_path):
    kinds = sorted(stream["codec_type"] for stream in probe(site / name)["streams"])
    assert kinds == ["audio", "video", "video"]
    high, low = (packets(site / name, f"v:{number}") for number in (0, 1))
    assert high == low and len(high) == FRAMES
    assert [index for index, (_, keyframe) in enumerate(high) if keyframe] == sorted(GRID + CUTS)
    assert beeps_in(site / name, tmp_path) == pytest.approx([high[0][0] + 1], abs=0.004)


def test_the_command_makes_a_file_for_each_height_with_ffmpegs_pictures(source, tmp_path):
    options = "-o out-{height}.mp4 --ladder 72,36 --qp 0 --preset ultrafast --no-analysis --x264 keyint=30"
    done = command("encode", source, *options.split(), cwd=tmp_path, text=True)
    names = ["out-72.mp4", "out-36.mp4"]
    assert done.stdout == "".join(f"wrote {name} ({(tmp_path / name).stat().st_size:,} bytes)\n" for name in names)
    assert (done.stderr, set(os.listdir(tmp_path))) == ("", set(names))
    assert keyframes(tmp_path / names[0]) == keyframes(tmp_path / names[1]) == [0, 30, 60]
    scaled = ffmpeg("-i", source, "-vf", "scale=-2:36", "-f", "rawvideo", "-")
    wanted = np.frombuffer(scaled, np.uint8).reshape(75, 54, 64)[:, :36].astype(int)
    assert np.abs(wanted - [picture for _, picture in decoded(tmp_path / names[1])]).max() <= 2


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ("-o a.mp4 --ladder 72,36", "put {height} in the name"),
        ("-o a.m3u8 --ladder 720p", "not of the form"),
        ("-o a.m3u8 --ladder 35", "must be even"),
        ("-o a.m3u8 --ladder 72:300 --crf 20", "--crf would have no effect"),
    ],
)
def test_a_wrong_ladder_is_one_line(source, tmp_path, options, fault):
    done = command("encode", source, *options.split(), cwd=tmp_path, text=True)
    assert (done.returncode, done.stderr.count("\n"), os.listdir(tmp_path)) == (2, 1, []) and fault in done.stderr


def test_labels_are_those_of_the_source_whatever_the_first_height(source, tmp_path):
    outputs = [Output(tmp_path / "{height}.mkv", height=height, controller="class-table") for height in (36, 96)]
    with pytest.warns(mbclass.MbclassWarning, match="the output of 96 is enlarged"):
        labels = mbclass.encode(source, outputs, **QUICKLY)
    alone = mbclass.analyze(source)
    assert (labels.video, labels.global_motion, labels.camera) == (alone.video, alone.global_motion, alone.camera)


def test_fields_are_scaled_apart(tmp_path):
    combed = ("-vf", r"geq=lum=60+120*mod(Y\,2):cb=128:cr=128,setfield=tff", "-flags", "+ildct", "-qp", 1)
    path = film(tmp_path / "in.mkv", *combed, seconds=0.1, audio=None)
    mbclass.encode(path, Output(tmp_path / "out.mkv", height=36), analysis=False, qp=1, **QUICKLY)
    picture = decoded(tmp_path / "out.mkv")[0][1]
    assert (picture[::2].mean(), picture[1::2].mean()) == pytest.approx((60, 180), abs=2)


@pytest.mark.parametrize("name", NAMES)
class TestTheFolder:
    def encode(self, source, outputs, **settings):
        mbclass.encode(source, outputs, **{"segment": 0.5, "analysis": False, **QUICKLY, **settings})

    def test_it_plays_while_it_is_written(self, source, tmp_path, name):
        def look(frame):
            if frame.coding_index == 60:
                seen.append((os.listdir(tmp_path), (tmp_path / name).read_text()))

        seen = []
        self.encode(source, tmp_path / name, on_frame=look)
        ((files, text),) = seen
        assert sum("stream0-0" in file for file in files) in (3, 4)
        assert 'type="dynamic"' in text or "BANDWIDTH" in text

    def test_a_second_run_leaves_nothing_of_the_first_and_all_else(self, source, tmp_path, name):
        self.encode(source, ladder(tmp_path / "used" / name))
        for folder in ("used", "fresh"):
            (tmp_path / folder).mkdir(exist_ok=True)
            (tmp_path / folder / f"{name}.txt").write_text("mine")
            self.encode(source, tmp_path / folder / name, segment=2)
        assert contents(tmp_path / "used") == contents(tmp_path / "fresh")

    def test_so_does_one_after_an_interrupt(self, source, tmp_path, monkeypatch, name):
        """The signal comes inside FFmpeg's muxer."""
        receive = packaging.Package._receive

        def interrupted(package, file, data):
            if "00003" in file:
                signal.raise_signal(signal.SIGINT)
            receive(package, file, data)

        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(packaging.Package, "_receive", interrupted)
            self.encode(source, ladder(tmp_path / "used" / name))
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
        assert not any(b"ENDLIST" in data or b'"static"' in data for data in contents(tmp_path).values())
        for folder in ("used", "fresh"):
            self.encode(source, tmp_path / folder / name)
        assert contents(tmp_path / "used") == contents(tmp_path / "fresh")

    def test_a_file_that_is_in_the_way_is_kept(self, source, tmp_path, name):
        self.encode(source, tmp_path / name, segment=2)
        segment = next(tmp_path.glob("*0-00001.*"))
        segment.with_name(segment.name.replace("00001", "00004")).write_text("mine")
        before = contents(tmp_path)
        with pytest.raises(mbclass.UsageError, match=r"00004\.\w+' is in the way"):
            self.encode(source, tmp_path / name)
        assert contents(tmp_path) == before

    def test_a_job_that_cannot_start_leaves_the_earlier_run(self, source, tmp_path, name):
        self.encode(source, tmp_path / name, segment=2)
        (link := tmp_path / "link").symlink_to(next(tmp_path.glob("*0-00001.*")))
        before = contents(tmp_path)
        for given in (tmp_path / name, link, tmp_path / "missing.mp4"):
            with pytest.raises(mbclass.Error, match=r"the input|name of a part|No such file"):
                self.encode(given, tmp_path / name)
        with pytest.raises(ZeroDivisionError):
            self.encode(source, tmp_path / name, controller=Failing)
        assert contents(tmp_path) == before

    def test_any_name_will_do_and_so_will_one_frame(self, tmp_path, name):
        path = tmp_path / "100%d" / f"my $film%v é.{name}"
        self.encode([np.zeros((48, 64), np.uint8)], path)
        assert keyframes(path) == [0]

    def test_audio_tracks_are_converted_and_an_empty_one_is_left_out(self, source, tmp_path, name):
        maps = "-map 0:v -map 0:a -map 0:a -map 1:a -c:v copy -c:a pcm_s16le -c:a:1 ac3"
        ffmpeg("-i", source, "-itsoffset", 2.5, "-i", source, *maps.split(), tmp_path / "in.mkv")
        with pytest.warns(mbclass.MbclassWarning, match="converted to AAC"):
            self.encode(tmp_path / "in.mkv", tmp_path / name, input_options=mbclass.InputOptions(start=0.6, end=2))
        assert sorted(stream["codec_name"] for stream in probe(tmp_path / name)["streams"]) == ["aac", "ac3", "h264"]
        assert "ac-3" in (tmp_path / name).read_text() and not list(tmp_path.glob("*stream3*"))
        assert beeps_in(tmp_path / name, tmp_path) == pytest.approx([packets(tmp_path / name)[0][0] + 0.4], abs=0.01)
