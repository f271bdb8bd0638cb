import os
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from fractions import Fraction

import numpy as np
import pytest

from mbclass.errors import Error, InputError, UsageError
from mbclass.media.limits import check_size
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from media.clips import decoded, ffmpeg, number_of, numbered_frame, pattern, read, transcode, write_clip

Y4M_HEADER = b"YUV4MPEG2 W64 H48 F30000:1001 Ip A1:1 C420jpeg\n"
RAW_FRAMES = [numbered_frame(number).to_ndarray().tobytes() for number in range(5)]
Y4M = Y4M_HEADER + b"".join(b"FRAME\n" + frame for frame in RAW_FRAMES)


def numbers(pictures):
    return [number_of(picture.y) for picture in pictures]


@pytest.mark.parametrize("name", ["a b", "http:x", "pipe:0", "100%d", "-i", "видео 動画", "a?b#c|d", "caf\udce9"])
def test_any_name_is_just_a_file(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write_clip(tmp_path / "clip.mp4", range(0, 120, 40)).rename(f"{name}.mp4")
    transcode(f"{name}.mp4", f"{name}.mkv")
    assert [number_of(luma) for _, luma in decoded(f"{name}.mkv")] == [0, 1, 2]


def test_a_percent_sign_is_no_series_of_images(tmp_path):
    pattern(tmp_path / "%d.png", frames=3)
    (tmp_path / "1.png").rename(tmp_path / "%d.png")
    assert len(read(tmp_path / "%d.png")[1]) == 1


def test_raw_and_y4m(tmp_path):
    (tmp_path / "clip.yuv").write_bytes(b"".join(RAW_FRAMES))
    (tmp_path / "clip.y4m").write_bytes(Y4M)
    for source, pictures in read(tmp_path / "clip.y4m"), read(tmp_path / "clip.yuv", size=(64, 48), fps=29.97):
        assert numbers(pictures) == list(range(5))
        assert (source.info.rate, source.info.expected_frames, source.warnings) == (Fraction(30000, 1001), 5, [])
    with pytest.raises(UsageError, match="size and frame rate"):
        read(tmp_path / "clip.yuv", size=(64, 48))
    with pytest.raises(UsageError, match="unknown pixel format"):
        read(tmp_path / "clip.yuv", size=(64, 48), fps=25, pixel_format="yuv421")
    with pytest.raises(InputError, match="check its size"):
        read(tmp_path / "clip.yuv", size=(640, 480), fps=25)
    assert "size or pixel format is wrong" in read(tmp_path / "clip.yuv", size=(64, 50), fps=25)[0].warnings[0]


def start_reading_standard_input(options=""):
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background job ignores it
        "from mbclass.media.source import InputOptions, open_source\n"
        "print('ready', flush=True)\n"
        f"with open_source('-', InputOptions({options})) as source: print(len(list(source)), source.warnings)"
    )
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    process = subprocess.Popen([sys.executable, "-c", script], **pipes)
    assert process.stdout.readline() == b"ready\n"
    return process


@pytest.mark.parametrize("kind", ["y4m", "yuv", "mkv"])
def test_standard_input(tmp_path, kind):
    mkv = write_clip(tmp_path / "clip.mkv", range(0, 200, 40)).read_bytes()
    process = start_reading_standard_input("size=(64, 48), fps=25" if kind == "yuv" else "")
    assert process.communicate({"y4m": Y4M, "yuv": b"".join(RAW_FRAMES), "mkv": mkv}[kind]) == (b"5 []\n", b"")


@pytest.mark.parametrize("sent", [b"", Y4M], ids=["opening", "reading"])
def test_ctrl_c_ends_a_wait_on_a_pipe(sent):
    with start_reading_standard_input() as process:
        process.stdin.write(sent)
        process.stdin.flush()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == -signal.SIGINT
        assert process.stdout.read() == b""


def test_closing_releases_a_thread_that_waits_on_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, Y4M)
    with open_source(f"/dev/fd/{reading}") as source:
        thread = threading.Thread(target=list, args=[source], daemon=True)
        thread.start()
        thread.join(0.2)
        assert thread.is_alive()
    thread.join(30)
    assert not thread.is_alive()
    os.close(reading)
    os.close(writing)


def test_several_video_streams(tmp_path):
    second = ["-f", "lavfi", "-i", "color=s=32x32:d=0.2", "-map", 0, "-map", 1]
    path = pattern(tmp_path / "clip.mkv", *second, "-disposition:v:0", 0, "-disposition:v:1", "default")
    source, _ = read(path)
    assert source.info.width == 32
    assert "2 video streams; stream 1 is used" in source.warnings[0]
    source = transcode(path, tmp_path / "out.mp4", stream=0)
    assert (source.info.width, source.warnings) == (64, ["not carried over to the output: video stream 1 (h264)"])
    with pytest.raises(UsageError, match="has 2 video streams"):
        read(path, stream=2)


def test_what_is_not_video_gets_one_line_naming_the_cause(tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "notes.txt").write_text("Some notes, not a film.\n" * 200)
    (tmp_path / "noise.mp4").write_bytes(np.random.default_rng(0).bytes(5000))
    (tmp_path / "cut.mp4").write_bytes(write_clip(tmp_path / "whole.mp4", range(0, 400, 40)).read_bytes()[:2000])
    (tmp_path / "header.y4m").write_bytes(Y4M_HEADER)
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "audio.wav")
    cover = ["-i", pattern(tmp_path / "cover.png", frames=1), "-map", 0, "-map", 1, "-c:v", "copy"]
    ffmpeg("-i", tmp_path / "audio.wav", *cover, "-disposition:v", "attached_pic", tmp_path / "song.flac")
    (tmp_path / "folder").mkdir()
    causes = {
        "missing\n.mp4": "No such file",
        "folder": "a folder",
        "empty.mp4": "is empty",
        "notes.txt": "holds text",
        "noise.mp4": "not a video file",
        "cut.mp4": "truncated",
        "header.y4m": "no frame",
        "audio.wav": "only audio",
        "song.flac": "only audio and cover art",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause) as caught:
            read(tmp_path / name)
        assert "\n" not in str(caught.value)


def test_a_range_without_frames_is_an_error(tmp_path):
    path = write_clip(tmp_path / "clip.mp4", range(0, 200, 40))
    with pytest.raises(Error, match=r"after the last frame .* at 0.16 s"):
        read(path, start=3)
    with pytest.raises(Error, match="no frame"):
        read(path, start=0.05, end=0.06)


@pytest.mark.parametrize(
    "options",
    [
        {"stream": -1},
        {"start": float("nan")},
        {"start": "1"},
        {"start": 2, "end": 1},
        {"end": 0},
        {"crop": (0, 0, 0, 4)},
        {"crop": (1, 2, 3)},
        {"size": (64.5, 48)},
        {"size": (20000, 20)},
        {"fps": 0},
        {"fps": "1/0"},
        {"fps": float("inf")},
        {"pixel_format": 3},
        {"sdr": "yes"},
        {"timeout": 0},
    ],
    ids=str,
)
def test_wrong_options_are_refused(options):
    with pytest.raises(UsageError):
        InputOptions(**options)


PLAYLISTS = {
    "list.m3u8": "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://127.0.0.1:{port}/a.ts\n#EXT-X-ENDLIST\n",
    "master.m3u8": "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nhttp://127.0.0.1:{port}/a.m3u8\n",
    "script.mp4": "ffconcat version 1.0\nfile 'tcp://127.0.0.1:{port}'\n",
    "session.sdp": "v=0\no=- 0 0 IN IP4 127.0.0.1\ns=x\nc=IN IP4 127.0.0.1\nt=0 0\nm=video {port} RTP/AVP 32\n",
}


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("name", PLAYLISTS)
def test_content_cannot_open_a_network_address(tmp_path, name, piped):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        content = PLAYLISTS[name].format(port=listener.getsockname()[1]).encode()
        (tmp_path / name).write_bytes(content)
        reading, writing = os.pipe()
        os.write(writing, content)
        os.close(writing)
        with pytest.raises(InputError, match="network addresses are never opened"):
            read(f"/dev/fd/{reading}" if piped else tmp_path / name)
        os.close(reading)
        assert select.select([listener], [], [], 0)[0] == []


def test_8k_is_within_the_limits(tmp_path):
    check_size(8192, 8192)
    check_size(16384, 4096)
    grey = ["-f", "lavfi", "-i", "color=gray:s=8192x4320", "-frames:v", 1, "-preset", "ultrafast", "-threads", 1]
    ffmpeg(*grey, tmp_path / "8k.mp4")
    assert read(tmp_path / "8k.mp4")[1][0].y.shape == (4320, 8192)


def test_a_size_beyond_the_limits_is_refused_from_the_header(tmp_path):
    for size in (b"W10000 H10000", b"W20000 H16", b"W90000 H90000"):
        (tmp_path / "huge.y4m").write_bytes(Y4M.replace(b"W64 H48", size))
        with pytest.raises(InputError, match="limit"):
            read(tmp_path / "huge.y4m")
    with pytest.raises(UsageError, match="too large"):
        read([np.broadcast_to(np.uint8(0), (100_000, 100_000))])


def h264_with_size(width, height):
    """A sequence header that claims a size, a picture header and the start of a slice."""

    def unit(kind, *fields):
        codes = (f"{f + 1:b}".zfill(2 * (f + 1).bit_length() - 1) if isinstance(f, int) else f for f in fields)
        bits = "".join(codes) + "1"
        bits += "0" * (-len(bits) % 8)
        return b"\0\0\0\1" + bytes([kind]) + int(bits, 2).to_bytes(len(bits) // 8)

    sps = unit(0x67, f"{66:08b}{0:08b}{62:08b}", 0, 0, 2, 1, "0", width // 16 - 1, height // 16 - 1, "1100")
    pps = unit(0x68, 0, 0, "00", 0, 0, 0, "000", 0, 0, 0, "000")
    return sps + pps + unit(0x65, 0, 7, 0, "0000", 1, "00", 0, "00100111" * 20)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("frames_before", [0, 30])
def test_a_coded_size_beyond_the_limits_is_refused_at_any_point(tmp_path, threads, frames_before):
    small = write_clip(tmp_path / "small.264", range(frames_before)).read_bytes() if frames_before else b""
    (tmp_path / "clip.264").write_bytes(small + h264_with_size(16000, 16000) + small)
    with pytest.raises(InputError, match="too large"):
        read(tmp_path / "clip.264", threads=threads)


def test_an_mp4_on_standard_input_needs_a_file_or_an_early_index(tmp_path):
    path = pattern(tmp_path / "clip.mov", "-c:v", "rawvideo", "-pix_fmt", "uyvy422", size="320x240", frames=20)
    command = [sys.executable, "-m", "mbclass", "analyze", "-"]
    with path.open("rb") as file:
        assert subprocess.run(command, stdin=file, capture_output=True).returncode == 0
    piped = subprocess.run(command, input=path.read_bytes(), capture_output=True)
    assert (piped.returncode, b"give its path" in piped.stderr) == (1, True)


def test_a_playlist_of_local_files_is_read(tmp_path):
    assert len(read(pattern(tmp_path / "list.m3u8", "-g", 25, "-hls_time", 1, frames=60))[1]) == 60
