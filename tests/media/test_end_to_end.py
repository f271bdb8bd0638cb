"""Awkward inputs through `encode`, `analyze` and the command line."""

import json
import signal
import subprocess
import sys
import time
from fcntl import ioctl
from fractions import Fraction
from termios import FIONREAD

import av
import numpy as np
import pytest

import mbclass
from clips import STOCK_ASM
from mbclass.media.options import InputOptions
from mbclass.media.pyav import open_input
from media.clips import beep_times, decoded, ffmpeg, number_of, numbered_frame, pattern, probe, write_clip
from programs.finding import passthrough

pytestmark = pytest.mark.filterwarnings("ignore::mbclass.errors.MbclassWarning")

COMMAND = [sys.executable, "-m", "mbclass"]

# name: frames, displayed size, what FFmpeg must find in the output, and a word from each warning
AWKWARD = {
    "cover_art.mp4": (150, (352, 288), {"sample_aspect_ratio": "128:117"}, ["cover art"]),
    "hevc_10bit.mp4": (325, (320, 180), {"color_transfer": "smpte2084", "color_space": "bt2020nc"}, ["10-bit", "HDR"]),
    "interlaced_1080i.mts": (31, (1920, 1080), {"field_order": "tt", "avg_frame_rate": "30000/1001"}, []),
    "interlaced_pattern.h264": (250, (320, 240), {"field_order": "bb", "avg_frame_rate": "25/1"}, []),
    "latin1_title.mp4": (25, (160, 96), {}, []),
    "odd_321x241_10bit.mp4": (25, (321, 241), {"width": 322, "height": 242}, ["322x242", "10-bit"]),
    "resolution_change.ivf": (500, (640, 360), {}, ["timestamps", "size changes"]),
    "rotate90_1080p.mp4": (45, (1080, 1920), {"width": 1080, "height": 1920, "color_space": "bt709"}, []),
    "vfr_late_two_audio.mkv": (80, (320, 136), {}, ["converted to AAC"]),
}


def thumbnails(path, width, height):
    """Every frame as FFmpeg displays it, in 16x16 grey."""
    shrink = f"scale={width}:{height}:flags=neighbor,scale=16:16:flags=area"
    data = ffmpeg(
        "-threads",
        1,
        "-i",
        path,
        "-map",
        "0:v:0",
        *passthrough(),
        "-vf",
        shrink,
        "-pix_fmt",
        "gray",
        "-f",
        "rawvideo",
        "-",
    )
    return np.frombuffer(data, np.uint8).reshape(-1, 256).astype(int)


def packet_times(path):
    with open_input(str(path)) as container:
        timestamps = sorted(p.pts * p.time_base for p in container.demux(video=0) if p.pts is not None and p.size)
    return [float(timestamp - timestamps[0]) for timestamp in timestamps]


def test_every_awkward_file_is_listed(footage):
    assert sorted(path.name for path in (footage / "awkward").iterdir()) == sorted(AWKWARD)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_files(footage, tmp_path, name):
    frames, size, stated, warned = AWKWARD[name]
    path, output = footage / "awkward" / name, tmp_path / "out.mp4"
    labels = mbclass.encode(path, output, preset="ultrafast", x264="bframes=2", threads=1)
    assert (labels.video.frames, (labels.video.width, labels.video.height)) == (frames, size)
    assert len(labels.warnings) == len(warned)
    assert all(word in warning for word, warning in zip(warned, labels.warnings, strict=True))

    before, after = probe(path)["streams"], probe(output)["streams"]
    assert {key: after[0].get(key) for key in stated} == stated
    assert np.abs(thumbnails(output, *size) - thumbnails(path, *size)).mean(axis=1).max() < 3
    assert packet_times(output) == pytest.approx(labels.times, abs=1e-6)
    if path.suffix in (".mp4", ".mkv"):
        assert packet_times(path) == pytest.approx(labels.times, abs=1e-6)
    assert len(after) == 1 + sum(stream["codec_type"] == "audio" for stream in before)

    analysed = mbclass.analyze(path, threads=1, input_options=InputOptions(end=0.3))
    assert analysed.times == [time for time in labels.times if time < 0.2995]
    assert analysed.class_counts == labels.class_counts[: analysed.video.frames]


def test_cuts_in_a_variable_rate_file_are_at_their_own_times(footage):
    labels = mbclass.analyze(footage / "awkward" / "vfr_late_two_audio.mkv")
    assert [(cut.end, labels.times[cut.end]) for cut in labels.transitions] == [(20, 1.2), (56, 3.04)]


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
@pytest.mark.parametrize("preset", ["medium", "paper"])
def test_uneven_times_and_audio_survive_our_encoder(tmp_path, suffix, preset):
    timestamps = [1500 + 40 * number + 70 * (number // 7) for number in range(60)]
    path = write_clip(tmp_path / "in.mkv", timestamps, beep_at=timestamps[30] / 1000, audio=(1.3, 5))
    labels = mbclass.encode(path, tmp_path / f"out.{suffix}", preset=preset)
    times, lumas = zip(*decoded(tmp_path / f"out.{suffix}"), strict=True)
    assert [number_of(luma) for luma in lumas] == list(range(60))
    assert labels.times == pytest.approx([(timestamp - 1500) / 1000 for timestamp in timestamps])
    assert [time - times[0] for time in times] == pytest.approx(labels.times)
    assert beep_times(tmp_path / f"out.{suffix}") == pytest.approx([times[30]], abs=0.003)


def test_timestamps_rounded_to_milliseconds_give_the_pictures_of_stock_x264(tmp_path):
    y4m = pattern(tmp_path / "in.y4m", rate="30000/1001", frames=40)
    ffmpeg("-i", y4m, "-c:v", "ffv1", tmp_path / "in.mkv")
    mbclass.encode(tmp_path / "in.mkv", tmp_path / "ours.mp4", threads=1, shot_keyframes=False, x264={"asm": STOCK_ASM})
    flags = ["--quiet", "--threads", "1", "--asm", STOCK_ASM]
    subprocess.run(["x264", *flags, "-o", tmp_path / "stock.264", y4m], check=True)
    ours, stock = ([luma.tobytes() for _, luma in decoded(tmp_path / name)] for name in ("ours.mp4", "stock.264"))
    assert ours == stock


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "264"])
def test_pixel_aspect_range_and_fields_reach_every_format(tmp_path, suffix):
    arguments = ["-vf", "setsar=4/3,setfield=bff", "-flags", "+ildct", "-pix_fmt", "yuvj420p"]
    mbclass.encode(pattern(tmp_path / "in.mp4", *arguments), tmp_path / f"out.{suffix}")
    shown = "frame=sample_aspect_ratio,color_range,interlaced_frame,top_field_first"
    report = json.loads(ffmpeg("-show_entries", shown, "-of", "json", tmp_path / f"out.{suffix}", program="ffprobe"))
    expected = {"sample_aspect_ratio": "4:3", "color_range": "pc", "interlaced_frame": 1, "top_field_first": 0}
    assert [{key: frame[key] for key in expected} for frame in report["frames"]] == [expected] * 10


@pytest.mark.parametrize("preset", ["medium", "paper"])
@pytest.mark.parametrize(("width", "height"), [(1, 1), (3, 5), (18, 2), (2, 201)])
def test_tiny_sizes(tmp_path, preset, width, height):
    frames = [np.full((height, width), level, np.uint8) for level in (50, 100, 150)]
    labels = mbclass.encode(frames, tmp_path / "out.mp4", preset=preset)
    assert (labels.video.width, labels.video.height, labels.video.frames) == (width, height, 3)
    assert [luma.mean() for _, luma in decoded(tmp_path / "out.mp4")] == pytest.approx([50, 100, 150], abs=3)


def test_motion_is_reported_as_displayed(tmp_path):
    texture = np.kron(np.random.default_rng(0).integers(30, 220, (60, 100)), np.ones((4, 4))).astype(np.uint8)
    with av.open(str(tmp_path / "in.mp4"), "w") as output:
        stream = output.add_stream("libx264", 25, width=320, height=240, options={"preset": "ultrafast"})
        stream.set_display_rotation(-90)  # clockwise, so the stored camera's pan to the right is a tilt down
        for step in range(8):
            output.mux(stream.encode(av.VideoFrame.from_ndarray(texture[:, 2 * step :][:, :320].copy(), "gray")))
        output.mux(stream.encode(None))
    motion = mbclass.analyze(tmp_path / "in.mp4").global_motion[-1]
    assert np.reshape(motion, (2, 3)) @ (120, 160, 1) == pytest.approx((120, 162), abs=0.3)


def test_damage_is_shown_and_recorded(tmp_path):
    path = pattern(tmp_path / "in.mkv", frames=50)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    run = subprocess.run([*COMMAND, "analyze", path, "--labels", tmp_path / "l.json"], capture_output=True, text=True)
    labels = mbclass.Labels.load(tmp_path / "l.json")
    assert (run.returncode, 10 < labels.video.frames < 50) == (0, True)
    assert "truncated" in labels.warnings[0]
    assert run.stderr.count(labels.warnings[0]) == 1


def test_raw_video_from_a_pipe_with_a_range_and_a_crop(tmp_path):
    raw = b"".join(numbered_frame(number).to_ndarray().tobytes() for number in range(20))
    options = ["--size", "64x48", "--fps", "10", "--start", "0.5", "--end", "1", "--crop", "0,0,64,32"]
    subprocess.run([*COMMAND, "encode", "-", "-o", tmp_path / "out.mkv", *options], input=raw, check=True)
    found = [(time, number_of(luma), luma.shape) for time, luma in decoded(tmp_path / "out.mkv")]
    assert found == [(number / 10, number + 5, (32, 64)) for number in range(5)]


def test_ctrl_c_on_a_silent_pipe_keeps_every_frame_of_a_broadcast(tmp_path):
    whole = write_clip(tmp_path / "in.ts", range(400), Fraction(1, 25), options={"preset": "ultrafast", "qp": "0"})
    data = whole.read_bytes()
    whole.unlink()
    command = [*COMMAND, "encode", "-", "-o", tmp_path / "out.mp4", "--events", events := tmp_path / "events"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(data)
        process.stdin.flush()
        # Until the job is under way, and has read all that the pipe holds.
        while process.poll() is None and (not events.exists() or any(ioctl(process.stdin, FIONREAD, bytes(4)))):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert (process.wait(timeout=60), process.stderr.read()) == (0, b"")
    assert len(decoded(tmp_path / "out.mp4")) == 400
