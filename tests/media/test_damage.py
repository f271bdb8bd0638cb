import av
import numpy as np
import pytest

from mbclass.errors import MbclassWarning
from mbclass.media.source import open_source
from media.clips import ffmpeg, pattern, probe, read, write_clip

ENCODES = {
    "h264.mp4": ["-movflags", "faststart"],
    "h264.mkv": [],
    "h264.ts": [],
    "h264.264": [],
    "hevc.mp4": ["-c:v", "libx265", "-movflags", "faststart"],
    "vp9.ivf": ["-c:v", "libvpx-vp9", "-speed", 8],
    "mpeg4.avi": ["-bf", 2],
    "mjpeg.avi": ["-c:v", "mjpeg"],
    "raw.y4m": [],
}


@pytest.fixture(scope="module", params=ENCODES)
def clip(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / request.param
    return pattern(path, *ENCODES[request.param], "-threads", 1, size="160x96", frames=40)


def summary(path, threads):
    source, pictures = read(path, threads=threads)
    return [(picture.pts, picture.y.tobytes()) for picture in pictures], source.warnings


def packet_spans(path):
    with av.open(str(path)) as container:
        return [(packet.pos, packet.size) for packet in container.demux() if packet.size]


def test_threads_change_nothing(clip):
    frames, warnings = summary(clip, 1)
    assert (len(frames), warnings) == (40, [])
    assert summary(clip, 2) == summary(clip, 5) == (frames, [])


@pytest.mark.parametrize("threads", [1, 4])
def test_a_truncated_file_gives_every_whole_frame_and_a_warning(clip, tmp_path, threads):
    position, size = packet_spans(clip)[29]
    cut = tmp_path / clip.name
    cut.write_bytes(clip.read_bytes()[: position + (188 if clip.suffix == ".ts" else size // 2)])
    frames, warnings = summary(cut, threads)
    whole = {luma for _, luma in summary(clip, 1)[0]}
    assert sum(luma in whole for _, luma in frames) >= 29
    assert len(frames) <= 30
    assert any("truncated" in warning for warning in warnings)


def test_a_file_cut_between_frames_warns_through_python_too(tmp_path):
    path = pattern(tmp_path / "clip.mp4", "-movflags", "faststart")
    path.write_bytes(path.read_bytes()[: packet_spans(path)[6][0]])
    with pytest.warns(MbclassWarning, match="6 of its 10 frames") as caught, open_source(path) as source:
        assert len(list(source)) == 6
    assert [str(warning.message) for warning in caught] == source.warnings


@pytest.mark.parametrize("broken", [[20], [38], [37, 38, 39], [10, 11, 12, 13]], ids=str)
def test_broken_packets_cost_the_same_frames_with_any_number_of_threads(tmp_path, broken):
    path = write_clip(tmp_path / "clip.mp4", range(0, 1600, 40), options={"x264-params": "b-adapt=0:keyint=16"})
    data, spans = bytearray(path.read_bytes()), packet_spans(path)
    for position, _ in (spans[index] for index in broken):
        data[position : position + 4] = b"\x7f\xff\xff\xff"
    path.write_bytes(data)
    results = [read(path, threads=threads) for threads in (1, 2, 6)]
    for source, pictures in results:
        assert [picture.pts for picture in pictures] == [picture.pts for picture in results[0][1]]
        assert len(pictures) >= 40 - len(broken) - 1
        assert "damaged" in source.warnings[-1]


@pytest.mark.parametrize("threads", [1, 4])
def test_damage_that_the_decoder_conceals_is_still_reported(tmp_path, threads):
    path = pattern(tmp_path / "clip.mp4", "-g", 10, size="320x240", frames=30)
    position, size = packet_spans(path)[10]
    data = bytearray(path.read_bytes())
    data[position + size // 3 : position + size] = np.random.default_rng(0).bytes(size - size // 3)
    path.write_bytes(data)
    source, pictures = read(path, threads=threads)
    assert len(pictures) == 30
    assert "damaged" in source.warnings[0]


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_stream_copy_cut_or_longer_audio_is_not_taken_for_damage(tmp_path, suffix):
    path = write_clip(tmp_path / "clip.mp4", range(0, 2000, 40), options={"g": "20"}, beep_at=1, audio=(0, 4))
    ffmpeg("-ss", 1, "-i", path, "-c", "copy", tmp_path / f"cut.{suffix}")
    source, pictures = read(tmp_path / f"cut.{suffix}", threads=3)
    assert (len(pictures), source.warnings) == (25 if suffix == "mp4" else 30, [])


@pytest.mark.parametrize("codec", ["libx264", "libvpx"])
def test_a_stretch_that_the_demuxer_jumps_over_is_reported(tmp_path, codec):
    path = pattern(tmp_path / "clip.mkv", "-c:v", codec, "-g", 10, "-cluster_time_limit", 390, frames=40)
    position, _ = packet_spans(path)[13]
    data = bytearray(path.read_bytes())
    data[position - 4 : position + 4] = bytes(8)
    path.write_bytes(data)
    source, pictures = read(path)
    assert 30 <= len(pictures) < 40
    assert pictures[-1].pts * source.info.time_base == pytest.approx(39 / 25)
    assert "the input is damaged: frames are missing in 1 place" in source.warnings


@pytest.mark.parametrize("lost", [0, 3, 11, 22, 28, 29])
def test_one_small_matroska_block_that_goes_missing_is_reported(tmp_path, lost):
    path = pattern(tmp_path / "clip.mkv", "-crf", 40, "-g", 10, "-cluster_time_limit", 390, frames=30)
    position, size = packet_spans(path)[lost]
    data = bytearray(path.read_bytes())
    data[position - (2 if size + 4 < 127 else 3)] = 0xEC  # padding, which the demuxer skips
    path.write_bytes(data)
    source, pictures = read(path)
    assert len(pictures) < 30
    assert any("frames are missing" in warning for warning in source.warnings)


def test_frames_that_a_decoder_passes_over_are_reported(tmp_path):
    path = pattern(tmp_path / "clip.mkv", "-c:v", "libx265", "-x265-params", "log-level=none:bframes=0", frames=10)
    data = bytearray(path.read_bytes())
    data[packet_spans(path)[9][0] + 8] = 41 << 1  # a reserved kind of unit
    path.write_bytes(data)
    source, pictures = read(path)
    assert len(pictures) == 9
    assert source.warnings == ["the input is damaged: 1 frame gave no picture, the first at 0.36 s"]


def test_a_variable_rate_in_matroska_is_not_taken_for_damage(tmp_path):
    arguments = ["-f", "lavfi", "-i", "sine=d=3", "-vf", "select='mod(n,7)*mod(n,5)'", "-fps_mode", "vfr"]
    source, pictures = read(pattern(tmp_path / "clip.mkv", *arguments, "-cluster_time_limit", 100, frames=50))
    assert (len(pictures), source.warnings) == (50, [])


def test_a_long_last_frame_in_matroska_is_not_taken_for_damage(tmp_path):
    whole = pattern(tmp_path / "whole.mp4", "-bf", 0)
    ffmpeg("-i", whole, "-c", "copy", "-bsf:v", "setts=duration=DURATION*(1+4*eq(N\\,9))", tmp_path / "clip.mkv")
    assert probe(tmp_path / "clip.mkv")["streams"][0]["tags"]["DURATION"].startswith("00:00:00.56")
    assert read(tmp_path / "clip.mkv")[0].warnings == []
