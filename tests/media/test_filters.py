import json
from fractions import Fraction

import av
import numpy as np
import pytest

import mbclass
from clips import decode_pictures
from folders import command, two_shots, visible
from mbclass.errors import Error, InputError, UsageError
from mbclass.media.filter.checking import HARMLESS, first_unlisted
from mbclass.media.filter.syntax import parse_chain
from mbclass.media.source import open_source
from media.clips import beep_times, decoded, ffmpeg, number_of, pattern, probe, read, times_of, transcode, write_clip
from media.test_pictures import planes, write_turned

REPEATERS = [
    "report a.json -o out",
    "overlay a.y4m --from-labels a.json -o o.mp4",
    "split a.y4m --from-labels a.json -o out",
]
OUT_OF_SYNC = "the filters retime only the video, so audio and subtitles are out of sync"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """Three seconds of numbered frames, with a beep at frame 40."""
    whole = write_clip(tmp_path_factory.mktemp("filters") / "whole.nut", range(0, 3000, 40), beep_at=1.6, audio=(0, 3))
    ffmpeg("-i", whole, "-c:v", "copy", "-af", "asetnsamples=320", "-c:a", "pcm_s16le", whole.with_stem("clip"))
    return whole.with_stem("clip")


def by_ffmpeg(path, chain):
    """Through a container that keeps every frame, whichever way this FFmpeg spells that option."""
    ffmpeg("-y", "-i", path, "-an", "-vf", chain, "-c:v", "ffv1", out := path.with_name("by-ffmpeg.mkv"))
    return decode_pictures(out).ravel(), [time for time, _ in decoded(out)]


def pixels(pictures):
    return np.frombuffer(b"".join(map(planes, pictures)), np.uint8)


@pytest.mark.parametrize(
    ("chain", "rate", "seconds"),
    [
        ("crop=32:16:8:4, pad=w=48:h=32:x=2:y=2 ,hflip@mine,", 25, 3),
        (r"lutyuv=y='min(val,100)':u=max(val\,140)", 25, 3),
        ("fps=10", 10, 3),
        ("separatefields", 50, 3),
        ("select='not(mod(n,5))'", 5, 3),
        ("trim=start_frame=10:end_frame=35", 25, 1),
    ],
)
def test_the_pictures_and_times_are_ffmpegs(clip, chain, rate, seconds):
    source, pictures = read(clip, filters=chain)
    expected, times = by_ffmpeg(clip, chain.removesuffix(","))
    assert np.array_equal(pixels(pictures), expected)
    assert times_of(source, pictures) == pytest.approx(np.subtract(times, times[0]), abs=0.001)
    assert (source.info.rate, source.info.variable_rate, source.warnings) == (rate, False, [])
    assert source.duration == pytest.approx(seconds)


@pytest.mark.parametrize(("size", "aspect"), [("-2:22", Fraction(44, 45)), ("32:48", 2), ("32:48,setsar=1", 1)])
def test_scaling_keeps_the_displayed_shape(tmp_path, size, aspect):
    path = pattern(tmp_path / "clip.mkv", "-c:v", "ffv1", frames=2)
    source, pictures = read(path, filters=f"scale={size}")
    assert source.info.pixel_aspect == aspect
    assert np.abs(pixels(pictures).astype(int) - by_ffmpeg(path, f"scale={size}")[0]).mean() < 1.5


def test_pixels_of_no_stated_shape_stay_square():
    source, pictures = read([np.zeros((48, 64), np.uint8)], filters="scale=32:48")
    assert (source.info.pixel_aspect, pictures[0].y.shape) == (1, (48, 32))


def test_deinterlacing_gives_a_progressive_frame_for_each_field(tmp_path):
    arguments = ("-vf", "setfield=tff", "-flags", "+ildct", "-c:v", "mpeg2video")
    path = pattern(tmp_path / "clip.mkv", *arguments, rate="30000/1001", frames=20)
    assert read(path, filters="hflip")[0].info.field_order == "tff"
    source, pictures = read(path, filters="bwdif")
    info = source.info
    assert (info.field_order, info.rate, info.variable_rate, len(pictures)) == (None, Fraction(60000, 1001), False, 40)


def test_filters_see_the_full_depth(tmp_path):
    deep = "format=yuv420p10le,geq=lum=400+mod(X\\,4):cb=512:cr=512"
    path = pattern(tmp_path / "clip.mkv", "-vf", deep, "-c:v", "ffv1", frames=1)
    _, (picture,) = read(path, filters="lutyuv=y=200+(val-400)*160")
    assert picture.y[0, :4].tolist() == [50, 90, 130, 170]


@pytest.mark.parametrize("degrees", [90, 180])
def test_filters_follow_the_rotation_and_the_crop(tmp_path, degrees):
    path = write_turned(tmp_path / "clip.mp4", degrees)
    plain, expected = read(path, crop=(3, 5, 20, 30))
    source, pictures = read(path, crop=(3, 5, 20, 30), filters="vflip")
    assert all(
        np.array_equal(a.y[::-1], b.y) and np.array_equal(a.u[::-1], b.u)
        for a, b in zip(pictures, expected, strict=True)
    )
    assert source.info == plain.info


def test_each_size_in_a_stream_is_filtered_as_it_is(tmp_path):
    parts = [pattern(tmp_path / f"{size}.h264", size=size) for size in ("32x24", "64x48")]
    (path := tmp_path / "both.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    source, pictures = read(path, filters="scale=64:48,fps=50")
    assert times_of(source, pictures) == pytest.approx(np.arange(40) / 50)
    assert np.array_equal(pixels(pictures[20::2]), decode_pictures(parts[1]).ravel())
    assert source.warnings == []
    assert {picture.y.shape for picture in read(path, crop=(16, 12, 16, 12), filters="hflip")[1]} == {(12, 16)}


def test_a_variable_rate_stays_variable_unless_a_filter_sets_one(tmp_path):
    path = write_clip(tmp_path / "clip.mkv", [*range(0, 800, 40), 1000, 1500, 1510])
    plain, expected = read(path)
    source, pictures = read(path, filters="hflip")
    assert (times_of(source, pictures), source.duration) == (times_of(plain, expected), plain.duration)
    assert read(path, filters="bwdif=0")[0].info.variable_rate
    assert not read(path, filters="fps=25")[0].info.variable_rate


def test_a_chain_that_keeps_the_timing_holds_no_frame_back():
    given = []
    frames = (given.append(n) or np.zeros((48, 64), np.uint8) for n in range(5))
    with open_source(frames, mbclass.InputOptions(filters="scale=32:24")) as source:
        assert [len(given) for _ in source] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("options", "seconds"),
    [
        ({"filters": "fps=50"}, 3),
        ({"filters": "minterpolate=50:dup,trim=end=2"}, 2),
        ({"filters": "trim=1:2"}, 1),
        ({"filters": "trim=start=1:duration=1,setpts=PTS-STARTPTS"}, 1),
        ({"filters": "setpts=PTS+5/TB"}, 3),
        ({"filters": "trim=start=0.6,framestep=5", "start": 0.4, "end": 2.4}, 1.4),
    ],
)
def test_audio_stays_with_its_picture_and_ends_with_the_video(clip, tmp_path, options, seconds):
    source = transcode(clip, out := tmp_path / "out.mov", **options)
    shown = next(time for time, luma in decoded(out) if number_of(luma) == 40)
    assert beep_times(out) == pytest.approx([shown], abs=0.002)
    assert [float(stream["duration"]) for stream in probe(out)["streams"]] == pytest.approx([seconds] * 2, abs=0.002)
    assert source.warnings == []


@pytest.mark.parametrize(
    "chain", ["setpts=2*PTS", "setpts=PTS/2", "zoompan=d=2:s=64x48", "select='not(between(n,30,50))',setpts=N/25/TB"]
)
def test_filters_that_leave_the_audio_behind_say_so(clip, tmp_path, chain):
    source = transcode(clip, tmp_path / "out.mov", filters=chain)
    assert (source.warnings, source.unfiltered.retimed) == ([OUT_OF_SYNC], True)
    assert read(clip, filters=chain)[0].warnings == []


def test_split_refuses_slow_motion_only_with_audio(clip, tmp_path):
    line = f"split {clip} -o {tmp_path} --end 1 --vf setpts=2*PTS --preset ultrafast"
    with pytest.raises(UsageError, match="other shots' audio"):
        command(line)
    command(f"{line} --no-audio")


def test_frames_that_share_a_time_are_left_out(clip):
    source, pictures = read(clip, filters="setpts=0")
    assert (len(pictures), source.warnings) == (1, ["left out 74 frames that the filters put no later than the last"])


def test_the_timecode_counts_on_at_the_new_rate(tmp_path):
    path = pattern(tmp_path / "clip.mov", "-timecode", "10:00:00:40", rate=50)
    source = transcode(path, tmp_path / "out.mov", filters="fps=25")
    assert probe(tmp_path / "out.mov")["streams"][0]["tags"]["timecode"] == "10:00:00:20"
    assert source.unfiltered.timecode == "10:00:00:40"


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        ("fps=5,scael=2:2", "no filter 'scael'; did you mean 'scale'"),
        ("scale=32:hieght=2", "'scale' has no option 'hieght'"),
        ("scale=a:b", "'scale' cannot start with 'a:b'"),
        ("volume=2", "not a video filter"),
        ("overlay", "one input and one output"),
        ("testsrc", "one input and one output"),
        ("split[a][b];[a][b]hstack", "plain chain"),
        ("hflip,,vflip", "name is missing"),
        ("", "name is missing"),
        ("hflip\0", "must be text"),
        (["hflip"], "must be text"),
    ],
)
def test_a_wrong_chain_is_named_before_the_input_is_opened(chain, message):
    with pytest.raises(UsageError, match=message):
        read("missing.mp4", filters=chain)


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        ("hflip,crop=99:99,vflip", "'crop=99:99' fails on the 64x48 video"),
        ("select=0", "leave no frame"),
        ("scale=20000:2", "too large"),
        ("fps=1e6", "over 100000 frames a second"),
    ],
)
def test_a_chain_that_does_not_suit_the_video_writes_nothing(clip, tmp_path, chain, message):
    with pytest.raises(Error, match=message):
        mbclass.encode(clip, tmp_path / "out.mp4", input_options=mbclass.InputOptions(filters=chain))
    assert list(tmp_path.iterdir()) == []


def test_quoting_is_undone_once():
    assert parse_chain(r" a = 'x, y ' \; z\  , b@c=\\:,d") == [("a", "x, y  ; z "), ("b", "\\:"), ("d", None)]


def test_the_fast_mode_filters_every_frame_and_a_bitstream_none(clip):
    options = mbclass.InputOptions(filters="scale=32:24,fps=50")
    video = mbclass.analyze(clip, analysis=mbclass.Analysis(fast=True), input_options=options).video
    assert (video.width, video.height, video.frames, video.fps) == (32, 24, 150, 50)
    with pytest.raises(UsageError, match="cannot be filtered"):
        mbclass.analyze(clip, from_bitstream=True, input_options=options)


def test_the_harmless_filters_exist():
    assert set(HARMLESS) - av.filter.filters_available == set()
    assert first_unlisted(r"bwdif=1,scale=-2:720:flags=lanczos,hue=s=0:enable='between(t,1,2)',null") is None


class TestCommands:
    CHAIN = "scale=64:48,fps=20"

    @pytest.fixture(autouse=True)
    def labels(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        two_shots(tmp_path / "a.y4m")
        command(f"analyze a.y4m --vf {self.CHAIN} --labels a.json")
        return tmp_path / "a.json"

    @staticmethod
    def record(labels, chain):
        document = json.loads(labels.read_text())
        document["settings"]["input"]["filters"] = chain
        labels.write_text(json.dumps(document))

    def test_labels_record_the_chain_and_others_repeat_it(self, labels, tmp_path):
        found = mbclass.Labels.load(labels)
        assert (found.settings["input"], found.video.frames) == ({"filters": self.CHAIN}, 24)
        command("report a.json -o a.html")
        command("overlay a.y4m --from-labels a.json -o seen.mp4")
        command("split a.y4m --from-labels a.json -o clips --preset ultrafast")
        assert decode_pictures("seen.mp4").shape == (24, 72, 64)
        assert np.concatenate(list(map(decode_pictures, tmp_path.glob("clips/*.mp4")))).shape == (24, 72, 64)

    @pytest.mark.parametrize("use", REPEATERS)
    @pytest.mark.parametrize(
        "chain",
        [
            "metadata=print:file=made",
            "hflip,'meta'data@scale=print:file=made",
            "scale=/w=a.json",
            "null=made",
            "lut3d=a",
        ],
    )
    def test_labels_cannot_make_a_filter_open_a_file(self, labels, tmp_path, use, chain):
        self.record(labels, chain)
        with pytest.raises(InputError, match="is not repeated from labels"):
            command(use)
        assert visible(tmp_path) == ["a.json", "a.y4m"]

    @pytest.mark.parametrize("use", REPEATERS)
    def test_the_user_may_vouch_for_a_chain(self, labels, tmp_path, use):
        self.record(labels, "metadata=print:file=theirs")
        command(f"{use} --vf {self.CHAIN},metadata=print:file=mine")
        assert (tmp_path / "mine").exists() and not (tmp_path / "theirs").exists()

    def test_a_batch_and_a_split_are_done_again_with_other_options(self, capsys, tmp_path):
        for flags in ("", "--vf hflip", "--vf vflip", "--vf vflip --sdr", "--vf vflip --sdr --no-audio"):
            command(f"batch a.y4m -o out --encode --preset ultrafast {flags}")
            assert "1 done, 0 skipped" in capsys.readouterr().out
        command(f"batch a.y4m -o out --encode --preset ultrafast {flags}")
        assert "0 done, 1 skipped" in capsys.readouterr().out
        for flags in ("", "--vf scale=32:24"):
            command(f"split a.y4m -o clips --preset ultrafast {flags}")
        assert {decode_pictures(path).shape[2] for path in tmp_path.glob("clips/*.mp4")} == {32}
        with pytest.raises(UsageError, match="no filter"):
            command("batch a.y4m -o never --vf nothing")
        assert not (tmp_path / "never").exists()


@pytest.mark.parametrize("suffix", [".mkv", ".ts"])
def test_no_audio_leaves_it_out_without_a_word(tmp_path, suffix):
    path = write_clip(tmp_path / f"clip{suffix}", range(400, 800, 40), beep_at=0.1, audio=(0, 1))
    command(f"encode {path} -o {tmp_path}/out.mp4 --no-audio --preset ultrafast --labels {tmp_path}/a.json")
    command(f"split {path} -o {tmp_path}/clips --no-audio --preset ultrafast")
    for out in (tmp_path / "out.mp4", *tmp_path.glob("clips/*.mp4")):
        assert [(s["codec_type"], float(s["start_time"])) for s in probe(out)["streams"]] == [("video", 0)]
    assert mbclass.Labels.load(tmp_path / "a.json").warnings == []
