"""Every server here is started by its test, on loopback."""

import base64
import http.server
import json
import os
import re
import signal
import socket
import struct
import subprocess
import threading
import time
import traceback
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest

import mbclass
from folders import command
from mbclass.errors import InputError, UsageError
from mbclass.media.io.inputs import path_of
from mbclass.media.source import open_source
from media.clips import beep_times, decoded, ffmpeg, number_of, read, transcode, write_clip

FRAMES = 75


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    clip = write_clip(
        folder / "a.mp4", range(0, 40 * FRAMES, 40), options={"g": "25", "bf": "0"}, beep_at=1.6, audio=(0, 3)
    )
    ffmpeg("-i", clip, "-c", "copy", folder / "a.ts", "-c", "copy", "-hls_time", 1, folder / "a.m3u8")
    return folder


class Handler(http.server.BaseHTTPRequestHandler):
    """Under /stalling/ it sends a file and then nothing, and under /broken/ half of one."""

    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Authorization"]))
        path = Path(self.path.partition("?")[0])
        file = self.server.folder / path.name
        if path.parent.name == "private" and not self.headers["Authorization"]:
            return self.reply(401, {"WWW-Authenticate": 'Basic realm="test"'})
        if not file.exists():
            return self.reply(404, {})
        data = file.read_bytes()
        if path.parent.name == "stalling":
            self.reply(200, {}, data)
            return self.server.done.wait()
        start = int(self.headers.get("Range", "bytes=0-")[6:].partition("-")[0])
        if path.parent.name == "broken":
            return self.reply(200, {"Content-Length": len(data)}, data[: len(data) // 2])
        extent = {"Content-Length": len(data) - start, "Content-Range": f"bytes {start}-{len(data) - 1}/{len(data)}"}
        self.reply(206, extent, data[start:])

    def reply(self, status, headers, data=b""):
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(data)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.delenv("http_proxy", raising=False)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.requests, server.done = folder, [], threading.Event()
        server.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.done.set()
        server.shutdown()
    for thread in threading.enumerate():
        if thread.name == "mbclass-network":
            thread.join()


def numbers(pictures):
    return [number_of(picture.y) for picture in pictures]


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(*arguments):
    with subprocess.Popen(["ffmpeg", "-nostdin", "-v", "quiet", *map(str, arguments)]) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["a.mp4", "a.ts", "a.m3u8"])
def test_http_gives_every_frame_with_its_audio(server, tmp_path, name):
    source = transcode(f"http://{server.host}/{name}", out := tmp_path / "out.mkv")
    frames = decoded(out)
    assert [number_of(luma) for _, luma in frames] == list(range(FRAMES))
    assert beep_times(out) == pytest.approx([frames[40][0]], abs=0.005)
    assert (source.warnings, source.feed.is_live) == ([], True)


def test_rtmp_gives_every_frame(folder):
    address = f"rtmp://127.0.0.1:{free_port(socket.SOCK_STREAM)}/live/key"
    with running("-i", folder / "a.mp4", "-c", "copy", "-f", "flv", "-listen", 1, address) as sender:
        while True:
            try:
                assert numbers(read(address)[1]) == list(range(FRAMES))
                break
            except InputError as error:  # until it listens
                assert "refused" in str(error) and sender.poll() is None
                time.sleep(0.02)


def camera(listener, stream):
    """As little of RTSP as FFmpeg needs, for H.264 whose units each fit a packet."""
    description = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:video\r\n"
    answers = {
        b"DESCRIBE": f"Content-Length: {len(description)}\r\n\r\n{description}",
        b"SETUP": "Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n",
    }
    with listener.accept()[0] as connection:
        for turn in count(1):
            method = connection.recv(4096).partition(b" ")[0]
            connection.sendall(f"RTSP/1.0 200 OK\r\nCSeq: {turn}\r\n".encode() + answers.get(method, "\r\n").encode())
            if method == b"PLAY":
                break
        frames = 0
        for number, unit in enumerate(re.split(b"\0?\0\0\1", stream)[1:]):
            is_picture = unit[0] & 31 in (1, 5)
            header = struct.pack(">BBHII", 0x80, 96 + 128 * is_picture, number, 90_000 + 3600 * frames, 1)
            connection.sendall(struct.pack(">cBH", b"$", 0, len(header + unit)) + header + unit)
            frames += is_picture


def test_rtsp_gives_every_frame(folder):
    stream = ffmpeg("-i", folder / "a.ts", "-c", "copy", "-f", "h264", "-")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=camera, args=(listener, stream), daemon=True).start()
        source, pictures = read(f"rtsp://127.0.0.1:{listener.getsockname()[1]}/a")
    assert (numbers(pictures), source.info.rate) == (list(range(FRAMES)), 25)


def test_udp_is_joined_where_it_is(folder):
    address = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    with running("-re", "-stream_loop", -1, "-i", folder / "a.mp4", "-an", "-c", "copy", "-f", "mpegts", address):
        found = numbers(read(address, end=0.4, timeout=20)[1])
    assert found == list(range(found[0], found[0] + 10))


def test_silence_ends_the_input_and_keeps_what_came(server):
    source, pictures = read(f"http://{server.host}/stalling/a.ts", timeout=2)
    assert numbers(pictures) == list(range(FRAMES))
    assert source.warnings == ["the input ends here, since nothing usable came for 2 s"]


def test_a_server_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as listener, pytest.raises(InputError, match=r"came for 0\.2 s"):
        read(f"rtsp://127.0.0.1:{listener.getsockname()[1]}/a", timeout=0.2)


def test_a_broken_connection_keeps_what_came(server):
    source, pictures = read(f"http://{server.host}/broken/a.ts")
    assert numbers(pictures)[:20] == list(range(20))
    assert source.warnings and all("damaged" in warning for warning in source.warnings)


def test_stop_ends_a_read_that_waits(server):
    pictures = []
    with open_source(f"http://{server.host}/stalling/a.ts", mbclass.InputOptions(timeout=3600), threads=1) as source:
        for picture in source:
            pictures.append(picture)
            if len(pictures) == 60:
                threading.Timer(0.1, source.stop).start()
    assert numbers(pictures) == list(range(len(pictures)))
    assert (source.duration, source.warnings) == (pytest.approx(len(pictures) / 25), [])


def test_a_signal_handler_can_stop_a_pipe_and_no_frame_is_lost(folder):
    reading, writing = os.pipe()
    threading.Thread(target=os.write, args=(writing, (folder / "a.ts").read_bytes())).start()
    pictures = []
    with open_source(f"/dev/fd/{reading}", threads=1) as source:
        before = signal.signal(signal.SIGUSR1, lambda *_: source.stop())
        for picture in source:
            pictures.append(picture)
            if len(pictures) == FRAMES - 3:  # FFmpeg holds the last few until more comes
                threading.Timer(0.1, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1)).start()
    signal.signal(signal.SIGUSR1, before)
    os.close(reading), os.close(writing)
    assert (numbers(pictures), source.duration, source.warnings) == (list(range(FRAMES)), 3, [])


@pytest.mark.parametrize("prefix", ["file:", "file://", "crypto+file:", "concat:", "subfile,,start,0,end,0,,:"])
@pytest.mark.parametrize(
    "text", ["#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n{}\n#EXT-X-ENDLIST\n", "ffconcat version 1.0\nfile '{}'\n"]
)
def test_a_playlist_from_an_address_opens_no_local_file(server, folder, prefix, text):
    (folder / "local.m3u8").write_text(text.format(f"{prefix}{folder}/a.ts"))
    with pytest.raises(InputError):
        read(f"http://{server.host}/local.m3u8")


def test_secrets_reach_the_server_and_nothing_else(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    address = f"http://me:hunter2@{server.host}/private/a.ts?token=sesame"
    command(f"split {address} -o clips --labels a.json --end 0.4 --preset ultrafast")
    assert server.requests[-1] == ("/private/a.ts?token=sesame", f"Basic {base64.b64encode(b'me:hunter2').decode()}")
    command(f"report a.json --video {address} -o a.html")
    command("export a.json --format xmeml -o a.xml")
    assert json.loads(Path("a.json").read_text())["video"]["path"] == f"http://{server.host}/private/a.ts"
    assert f">http://{server.host}/private/a.ts<" in Path("a.xml").read_text()
    said = list(capsys.readouterr())
    for line, message in {
        f"analyze {address.replace('a.ts', 'missing.ts')}": "404",
        f"analyze {address.replace('http', 'ftp')}": "must start with",
        f"batch {address} -o never": "needs files",
        f"benchmark {address}": "needs files",
    }.items():
        with pytest.raises(mbclass.Error, match=message) as caught:
            command(line)
        said += traceback.format_exception(caught.value)
    written = [bytes(path) + path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert [text for text in (*written, *map(str.encode, said)) if b"hunter2" in text or b"sesame" in text] == []

    server.requests.clear()
    with pytest.raises(UsageError, match="--video"):
        command("report a.json -o b.html")
    assert server.requests == []


@pytest.mark.parametrize(
    ("address", "name"),
    [
        ("HTTP://[::1]:80/img@2x.mp4#t=1", "http://[::1]:80/img@2x.mp4"),
        ("rtsp://me:p@s/s?w#rd@host:554/a;key=1", "rtsp://host:554/a"),
        ("rtsp://me:pa/ss@host/a", "rtsp://host/a"),
        ("rtsp://host/user=admin_password=x_channel=1", "rtsp://host"),
        ("rtmp://host/live/key", "rtmp://host/live"),
        ("rtmps://host/key", "rtmps://host"),
        ("srt://host:9000?passphrase=x@y", "srt://host:9000"),
    ],
)
def test_names_hold_no_secret(address, name):
    assert path_of(address) == name


def test_a_path_is_never_an_address(server):
    with pytest.raises(InputError, match="No such file"):
        read(Path(f"http://{server.host}/a.ts"))
    assert server.requests == []
