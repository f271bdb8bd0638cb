import gc
import subprocess
import sys
import warnings
import weakref

import numpy as np
import pytest

import mbclass
from bitstream.streams import read_stream, stacked, write_stream
from clips import busy_clip, view
from mbclass import Analysis


def test_the_command_reads_a_pipe_and_writes_both_files(path, tmp_path):
    write_stream(path, busy_clip())
    outputs = ["--labels", tmp_path / "l.json", "--macroblocks", tmp_path / "m.npy"]
    command = [sys.executable, "-m", "mbclass", "analyze", "-", "--from-bitstream", *outputs]
    done = subprocess.run(command, input=path.read_bytes(), capture_output=True, check=True)
    frames, labels = read_stream(path)
    saved = mbclass.Labels.load(tmp_path / "l.json")
    assert b"cut at frame 15" in done.stdout
    assert np.array_equal(np.load(tmp_path / "m.npy"), stacked(frames))
    assert saved.class_counts == labels.class_counts
    assert saved.settings == {"from_bitstream": True, "th1": 150}


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("clip.avi", ["-c:v", "mpeg4"], "it is mpeg4, not H.264"),
        ("clip.mp4", ["-c:v", "libx264", "-pix_fmt", "yuv420p10le"], "10 bits"),
        ("clip.mkv", ["-c:v", "libx264", "-pix_fmt", "yuv420p", "-flags", "+ildct"], "interlaced"),
    ],
)
def test_other_streams_point_to_plain_analyze(name, options, cause, tmp_path):
    pattern = ["-f", "lavfi", "-i", "testsrc=s=96x64:d=0.2"]
    subprocess.run(["ffmpeg", "-v", "error", *pattern, *options, tmp_path / name], check=True)
    with pytest.raises(mbclass.InputError, match=f"{cause}.*plain analyze"):
        read_stream(tmp_path / name, labels=tmp_path / "l.json", macroblocks=tmp_path / "m.npy")
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_a_change_of_size_is_refused(path, tmp_path):
    write_stream(path, busy_clip()[:6])
    write_stream(tmp_path / "small.264", [view(1, 0, 0, 96, 64)] * 4)
    path.write_bytes(path.read_bytes() + (tmp_path / "small.264").read_bytes())
    with pytest.raises(mbclass.InputError, match="size changes at frame 6"):
        read_stream(path)


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "paper"},
        {"analysis": Analysis(shot_method="svm")},
        {"analysis": Analysis(sensitivity=0.9)},
        {"analysis": Analysis(motion_model="translation")},
        {"input_options": mbclass.InputOptions(crop=(0, 0, 32, 32))},
    ],
)
def test_options_that_do_not_apply_are_refused(options, path):
    with pytest.raises(mbclass.UsageError):
        read_stream(path, **options)


def test_frames_in_memory_are_refused():
    with pytest.raises(mbclass.UsageError, match="no bitstream"):
        read_stream(busy_clip())


def test_damaged_headers_give_as_many_frames_as_plain_analyze(path):
    write_stream(path, busy_clip(), x264="slices=2:keyint=10")
    data, random = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0)
    starts = np.flatnonzero((data[:-2] == 0) & (data[1:-1] == 0) & (data[2:] == 1))
    slices = starts[np.isin(data[starts + 3] & 31, (1, 5))][2:]
    for _ in range(12):
        damaged = data.copy()
        damaged[random.choice(slices, 4) + random.integers(4, 9, 4)] = random.integers(0, 256, 4)
        path.write_bytes(damaged)
        with warnings.catch_warnings(action="ignore", category=mbclass.MbclassWarning):
            assert read_stream(path)[1].video.frames == mbclass.analyze(path, threads=1).video.frames


def test_pictures_are_freed_as_it_goes(path):
    write_stream(path, [view(1, t, 0, 64, 48) for t in range(150)])
    held, most = [], []

    def count(frame):
        held.append(weakref.ref(frame.luma))
        most.append(sum(one() is not None for one in held))

    gc.disable()
    try:
        mbclass.analyze(path, from_bitstream=True, on_frame=count)
    finally:
        gc.enable()
    assert max(most) < 40
