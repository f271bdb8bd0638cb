"""The fast mode, against the clips' own truth and FFmpeg's frame counts and times."""

import json
import os
import threading
from fractions import Fraction

import av
import numpy as np
import pytest
from click.testing import CliRunner

import mbclass
from clips import view
from mbclass.cli import cli
from mbclass.fast.decimating import DECODING, Decimated
from mbclass.fast.skipping import SkippingHook
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from media.clips import ffmpeg, number_of, numbered_frame

FAST = mbclass.Analysis(fast=True)
FRAMES, CUTS, SPEED = 96, (30, 63), 0.5
X264 = "-c:v libx264 -preset veryfast -x264-params scenecut=0:b-adapt=0:bframes=3"
X265 = "-c:v libx265 -preset ultrafast -x265-params log-level=none:scenecut=0:pools=none"
MPEG = "-q:v 3 -bf 2 -g 48 -sc_threshold 1000000000"
SKIPPING = {
    "h264.mp4": X264,
    "h264.mkv": X264,
    "h264.ts": X264,
    "hevc.mp4": X265,
    "hevc.ts": X265,
    "mpeg2.ts": f"-c:v mpeg2video {MPEG}",
    "mpeg4.mp4": f"-c:v mpeg4 {MPEG}",
    "variable.mkv": f"-vf settb=1/1000,setpts=N*40+300*gte(N\\,45) -fps_mode vfr -enc_time_base 1/1000 {X264}",
}
WHOLE = {
    "raw.264": X264,
    "h264.avi": X264,
    "interlaced.ts": f"-flags +ildct {X264}",
    "vp9.webm": "-c:v libvpx-vp9 -deadline realtime -cpu-used 8",
    "av1.mkv": "-c:v libaom-av1 -usage realtime -cpu-used 8",
    "plain.y4m": "",
}


def write(path, pictures, arguments):
    height, width = len(pictures[0]) * 2 // 3, pictures[0].shape[1]
    path.with_suffix(".yuv").write_bytes(b"".join(picture.tobytes() for picture in pictures))
    ffmpeg("-s", f"{width}x{height}", "-i", path.with_suffix(".yuv"), "-threads", 1, *arguments.split(), path)
    return path


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """Three slow pans to the right, at 25 frames a second, with no keyframe at a cut."""
    folder = tmp_path_factory.mktemp("fast")
    pictures = [view(1 + sum(t >= cut for cut in CUTS), 30 + SPEED * t, 150) for t in range(FRAMES)]
    return lambda name: path if (path := folder / name).exists() else write(path, pictures, (SKIPPING | WHOLE)[name])


@pytest.fixture
def skipped(monkeypatch):
    """The timestamps of the packets that were never decoded."""
    timestamps, expect = [], SkippingHook._expect

    def spy(self, packet, skips):
        timestamps.extend([packet.pts] * skips)
        expect(self, packet, skips)

    monkeypatch.setattr(SkippingHook, "_expect", spy)
    return timestamps


def probed_times(path):
    shown = ffmpeg("-select_streams", "v", "-show_entries", "frame=pts_time", "-of", "json", path, program="ffprobe")
    times = np.array([float(frame["pts_time"]) for frame in json.loads(shown)["frames"]])
    return times - times[0]


def cuts_of(labels):
    return [(transition.kind, transition.end) for transition in labels.transitions]


@pytest.mark.parametrize("name", [*SKIPPING, *WHOLE])
def test_cuts_frames_and_times_are_exact(clip, skipped, name):
    events = []
    labels = mbclass.analyze(clip(name), analysis=FAST, on_event=events.append)
    assert cuts_of(labels) == [("cut", cut) for cut in CUTS]
    times = probed_times(clip(name)) if name in SKIPPING else np.arange(FRAMES) / 25
    assert list(labels.times) == pytest.approx(times, abs=1e-5)
    assert [(move.move, move.start, move.end) for move in labels.camera if move.start >= 63] == [("pan-right", 63, 96)]
    assert sorted(map(repr, events)) == sorted(map(repr, labels.transitions + labels.camera + labels.discontinuities))
    assert len(skipped) > 10 if name in SKIPPING else not skipped
    assert labels.settings["fast"] is True
    assert not labels.warnings


def test_motion_is_shared_out_and_the_rest_is_unknown(clip, tmp_path):
    mbclass.analyze(clip("h264.mp4"), analysis=FAST, labels=tmp_path / "fast.json")
    labels = mbclass.Labels.load(tmp_path / "fast.json")
    unseen = [index for index, contrast in enumerate(labels.contrast) if contrast is None]
    assert len(unseen) > 10
    assert {labels.class_counts[index] for index in unseen} == {labels.change[index] for index in unseen} == {None}
    assert [index for index, affine in enumerate(labels.global_motion) if affine is None] == [0, *CUTS]
    shifts = [np.dot(labels.global_motion[index][:3], (95.5, 71.5, 1)) - 95.5 for index in unseen]
    assert shifts == pytest.approx([SPEED] * len(unseen), abs=0.15)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("options", [{}, {"start": 0.4, "end": 4.76}, {"start": 3.08}, {"fps": 50, "start": 0.3}])
def test_each_picture_is_the_frame_of_its_number(tmp_path, skipped, options, threads):
    pictures = [numbered_frame(number).to_ndarray() for number in range(200)]
    for picture in pictures:
        picture[16:48] = np.random.default_rng(0).integers(60, 200, (32, 64))
    path = write(tmp_path / "in.mp4", pictures, f"{X264}:keyint=60")
    with open_source(path, InputOptions(**options), threads=threads, decoding=DECODING) as opened:
        source = Decimated(opened)
        spelled = [number_of(picture.y) for picture in source]
    rate = options.get("fps", 25)
    first, end = round(options.get("start", 0) * rate), round(options.get("end", 200 / rate) * rate)
    assert spelled == [first + number for number in source.numbers]
    assert [timestamp * source.info.time_base for timestamp in source.timestamps] == [
        Fraction(n, rate) for n in range(end - first)
    ]
    assert skipped


def test_a_long_blank_stays_a_shot_of_its_own(tmp_path):
    black = np.full((216, 192), 128, np.uint8)
    black[:144] = 16
    pictures = [black if 30 <= t < 62 else view(1 + (t > 30), 30 + SPEED * t, 150) for t in range(FRAMES)]
    labels = mbclass.analyze(write(tmp_path / "in.mp4", pictures, X264), analysis=FAST)
    assert cuts_of(labels) == [("cut", 30), ("cut", 62)]


def test_a_pipe_gives_the_labels_of_the_file(clip):
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as pipe:
            pipe.write(clip("h264.ts").read_bytes())

    threading.Thread(target=feed).start()
    with open(reading, "rb") as pipe:
        piped = mbclass.analyze(pipe, analysis=FAST)
    assert cuts_of(piped) == [("cut", cut) for cut in CUTS]
    assert list(piped.times) == pytest.approx(probed_times(clip("h264.ts")), abs=1e-5)


@pytest.mark.filterwarnings("ignore::mbclass.MbclassWarning")
@pytest.mark.parametrize("name", ["h264.mp4", "h264.mkv", "hevc.mp4", "hevc.ts", "mpeg2.ts"])
def test_damage_costs_the_same_frames_as_by_default(clip, name):
    whole = clip(name).read_bytes()
    with av.open(clip(name)) as container:
        positions = [packet.pos for packet in container.demux() if packet.size]
    counts = []
    for position in positions[41:47]:
        damaged = whole[:position] + bytes(200) + whole[position + 200 :]
        with open_source(damaged, threads=1) as source:
            timestamps = [picture.pts for picture in source]
        with open_source(damaged, threads=1, decoding=DECODING) as source:
            list(decimated := Decimated(source))
        assert list(decimated.timestamps) == timestamps
        counts.append(len(timestamps))
    assert min(counts) < FRAMES


def test_a_clock_that_starts_again_loses_no_frame(clip):
    with pytest.warns(mbclass.MbclassWarning):
        labels = mbclass.analyze(clip("h264.ts").read_bytes() * 2, analysis=FAST)
    assert cuts_of(labels) == [("cut", cut) for cut in (*CUTS, FRAMES, *(FRAMES + cut for cut in CUTS))]
    assert list(labels.times) == pytest.approx(np.arange(2 * FRAMES) / 25)


@pytest.mark.parametrize("codec", ["mjpeg", "mpeg2video"])
def test_shrunk_pictures_give_answers_in_full_size_pixels(tmp_path, codec):
    pictures = [view(1, 30 + t, 60, 320, 176) for t in range(20)]
    path = write(tmp_path / "in.mkv", pictures, f"-vf scale=1280:704 -c:v {codec} -q:v 3")
    with open_source(path, threads=1, decoding=DECODING) as source:
        assert next(source).y.shape == (176, 320)
    labels = mbclass.analyze(path, analysis=FAST)
    assert (labels.video.width, labels.video.height, labels.video.frames) == (1280, 704, 20)
    assert [np.dot(affine[:3], (640, 352, 1)) for affine in labels.global_motion[1:]] == pytest.approx(
        [644] * 19, abs=0.5
    )
    (move,) = labels.camera
    assert (move.move, move.speed, move.pan) == ("pan-right", pytest.approx(100, rel=0.1), pytest.approx(100, rel=0.1))
    cropped = mbclass.analyze(path, analysis=FAST, input_options=InputOptions(crop=(2, 2, 1001, 601), end=0.1))
    assert (cropped.video.width, cropped.video.height) == (1001, 601)


def test_a_decoder_that_refuses_to_shrink_gives_whole_pictures(tmp_path):
    path = write(
        tmp_path / "in.avi", [view(1, 30, 60, 320, 176)] * 2, "-vf scale=1280:704 -c:v ljpeg -pix_fmt yuvj420p"
    )
    labels = mbclass.analyze(path, analysis=FAST)
    assert (labels.video.width, labels.video.frames, labels.warnings) == (1280, 2, [])


def test_whoever_reads_every_frame_gets_every_frame(clip, tmp_path):
    class Counter(mbclass.Application):
        def push(self, frame):
            seen.append(frame.index)

    path, seen = clip("h264.mp4"), []
    mbclass.analyze(path, analysis=FAST, on_frame=lambda frame: seen.append(frame.index))
    mbclass.analyze(path, analysis=mbclass.Analysis(fast=True, applications=[Counter]))
    mbclass.analyze(path, analysis=mbclass.Analysis(fast=True, shot_method=Counter))
    assert seen == [*range(FRAMES)] * 3
    mbclass.analyze(path, analysis=FAST, macroblocks=tmp_path / "m.npy")
    assert len(np.load(tmp_path / "m.npy")) == FRAMES


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_few_frames_from_python(count):
    labels = mbclass.analyze([view(1, 30, 90)[:144]] * count, analysis=FAST)
    assert list(labels.times) == pytest.approx(np.arange(count) / 30, abs=1e-6)


def test_fast_labels_serve_split(clip, tmp_path):
    labels = mbclass.analyze(clip("h264.mp4"), analysis=FAST)
    done = mbclass.split(clip("h264.mp4"), tmp_path, from_labels=labels, preset="ultrafast")
    assert [len(probed_times(tmp_path / row["file"])) for row in done.clips] == [30, 33, 33]


def test_batch(clip, tmp_path):
    arguments = ["batch", str(clip("h264.mp4")), "-o", str(tmp_path), "--jobs", "1"]
    assert "1 done" in CliRunner().invoke(cli, [*arguments, "--fast"]).output
    labels = mbclass.Labels.load(tmp_path / "h264.json")
    assert (labels.settings["fast"], cuts_of(labels)) == (True, [("cut", cut) for cut in CUTS])
    assert "1 done" in CliRunner().invoke(cli, arguments).output  # not skipped as finished


@pytest.mark.parametrize(
    "command",
    [
        "encode in.mp4 -o out.mp4",
        "split in.mp4 -o out",
        "analyze in.mp4 --preset paper",
        "analyze in.mp4 --from-bitstream",
        "batch in.mp4 -o out --encode",
        "batch in.mp4 -o out --split",
        "batch in.mp4 -o out --preset paper",
    ],
)
def test_it_is_refused_where_every_frame_is_needed(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    error = CliRunner().invoke(cli, [*command.split(), "--fast"]).exception
    assert isinstance(error, mbclass.UsageError)
    assert "the fast mode is for" in str(error)
    assert not list(tmp_path.iterdir())


def test_it_is_refused_by_an_encoder_and_must_be_a_truth_value():
    with pytest.raises(mbclass.UsageError, match="the fast mode is for"):
        mbclass.Encoder(64, 48, analysis=FAST)
    with pytest.raises(mbclass.UsageError, match="True or False"):
        mbclass.Analysis(fast="no")
