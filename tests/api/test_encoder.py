"""The Encoder class as users meet it, including every misuse that could crash the interpreter."""

import contextlib
import gc
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mbclass
from clips import RECORDS_ONLY, busy_clip, decode, decode_pictures, decoded_qps, luma, run_encoder
from mbclass import Analysis, Encoder, UsageError
from mbclass.settings import PRESETS


def test_records_are_zero_copy_and_outlive_the_encoder():
    with Encoder(192, 144, preset="paper", threads=2) as encoder:
        held = [(frame.macroblocks, frame.macroblocks.copy()) for p in busy_clip() for frame in encoder.push(p)]
    del encoder
    gc.collect()
    run_encoder(busy_clip()[::-1], preset="paper")  # reuses whatever memory was freed
    assert len(held) > 20
    for records, copy in held:
        assert not records.flags.owndata and records.shape == (9, 12) and records.dtype == mbclass.MACROBLOCK_DTYPE
        assert np.array_equal(records, copy)


def test_changing_records_does_not_change_later_ones():
    costs = []
    with Encoder(192, 144, preset="paper", threads=1, analysis=RECORDS_ONLY) as encoder:
        for picture in busy_clip():
            (frame,) = encoder.push(picture)
            costs.append(frame.macroblocks.copy())
            frame.macroblocks["mv"] = 99
    assert np.array_equal(costs, [frame.macroblocks for frame in run_encoder(busy_clip(), preset="paper")[0]])


def test_every_form_of_picture_decodes_to_itself():
    i420 = busy_clip()[0]
    planes = (luma(i420), *i420[144:].reshape(2, 72, 96))
    frame = av.VideoFrame.from_ndarray(i420, format="yuv420p")
    odd_strides = np.asfortranarray(i420[::-1])[::-1]
    with Encoder(192, 144, preset="ultrafast", qp=0, analysis=False) as encoder:
        forms = (i420, planes, frame, odd_strides, luma(i420), frame.to_ndarray(format="rgb24"))
        frames = [coded for form in forms for coded in encoder.push(form)] + encoder.flush()
    *exact, grey, rgb = decode_pictures(b"".join(frame.data for frame in frames))
    assert all(np.array_equal(picture, i420) for picture in exact)
    assert np.array_equal(luma(grey), luma(i420)) and (grey[144:] == 128).all()
    assert np.abs(rgb.astype(int) - i420).mean() < 2


def test_rgb_is_tagged_with_the_matrix_that_converted_it():
    with Encoder(1280, 16, preset="ultrafast") as encoder:
        (frame,) = encoder.push(np.full((16, 1280, 3), (0, 200, 0), np.uint8)) + encoder.flush()
    assert decode(frame.data)[0].to_ndarray(format="rgb24")[8, 8].tolist() == pytest.approx([0, 200, 0], abs=3)


def run_program(program):
    start = "import os, threading, time, numpy, mbclass\ngrey = numpy.zeros((96, 128), numpy.uint8)\n"
    result = subprocess.run([sys.executable, "-W", "ignore", "-c", start + program], capture_output=True, timeout=120)
    return result.returncode, result.stdout, result.stderr


@pytest.mark.parametrize("settings", ["preset='paper'", "preset='ultrafast', controller='class-table'"])
def test_the_interpreter_exits_while_daemon_threads_encode(settings):
    program = f"""
def work(encoder):
    while True:
        encoder.push(grey)
for _ in range(4):
    threading.Thread(target=work, args=[mbclass.Encoder(128, 96, threads=2, {settings})], daemon=True).start()
time.sleep(0.5)
"""
    assert run_program(program) == (0, b"", b"")


def test_a_forked_child_cannot_use_the_encoder_and_still_exits():
    program = """
encoder = mbclass.Encoder(128, 96, threads=2, preset="paper")
frames = encoder.push(grey)
if os.fork():
    print(os.wait()[1], len(frames + encoder.flush()))
else:
    try:
        encoder.push(grey)
    except mbclass.Error as error:
        print(error)
"""
    assert run_program(program) == (0, b"an encoder cannot be used in a forked process\n0 1\n", b"")


def test_a_buffer_may_be_reused_while_the_scout_holds_pictures_back():
    buffer = np.empty_like(busy_clip()[0])
    with Encoder(192, 144, preset="ultrafast", qp=0) as encoder:
        frames = []
        for picture in busy_clip():
            buffer[:] = picture
            frames += encoder.push(buffer)
        frames += encoder.flush()
    assert np.array_equal(decode_pictures(b"".join(frame.data for frame in frames)), busy_clip())


@pytest.mark.parametrize(
    "picture", [np.zeros((144, 191), np.uint8), np.zeros((144, 192)), np.zeros((144, 192, 4), np.uint8), None, "frame"]
)
def test_a_wrong_picture_is_refused_and_the_encoder_goes_on(picture):
    with Encoder(192, 144, preset="paper") as encoder:
        with pytest.raises(UsageError, match=r"\(144, 192\)"):
            encoder.push(picture)
        assert [frame.index for frame in encoder.push(busy_clip()[0]) + encoder.flush()] == [0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"width": 0}, "width"),
        ({"width": 16384, "height": 16384}, "too large"),
        ({"height": 1.5}, "height"),
        ({"fps": 0}, "fps"),
        ({"fps": float("nan")}, "fps"),
        ({"preset": "quick"}, "preset must be one of"),
        ({"crf": 20, "qp": 20}, "only one"),
        ({"crf": 20, "x264": "qp=20"}, "only one"),
        ({"crf": float("nan")}, "crf"),
        ({"qp": 52}, "qp"),
        ({"threads": -1}, "threads"),
        ({"x264": "colour=red"}, "no option 'colour'"),
        ({"x264": {"me": "psychic"}}, "'me' cannot be 'psychic'"),
        ({"x264": "ref=\0"}, "not printable"),
        ({"x264": "annexb=0"}, "annexb"),
        ({"x264": "profile=baseline", "qp": 0}, "profile"),
        ({"x264": "tune=vinyl"}, "vinyl"),
        ({"x264": "crop-rect=500,0,0,0"}, "invalid crop-rect"),
        ({"preset": "paper", "x264": "bframes=2"}, "B-frames"),
        ({"preset": "paper", "analysis": Analysis(sensitivity=0.9)}, "paper's rules"),
        ({"analysis": "yes"}, "analysis must be"),
    ],
)
def test_wrong_settings_name_the_cause(arguments, message):
    with pytest.raises(UsageError, match=message):
        Encoder(**{"width": 192, "height": 144, **arguments})


def test_x264s_warnings_reach_the_user_and_the_labels():
    with pytest.warns(mbclass.MbclassWarning, match="VBV"), Encoder(64, 64, qp=20, x264="vbv-bufsize=9") as encoder:
        assert "VBV" in encoder.labels.warnings[0]


def test_use_after_flush_or_close():
    encoder = Encoder(192, 144, threads=3)
    assert encoder.flush() == [] == encoder.flush()
    with pytest.raises(UsageError, match="flushed"):
        encoder.push(busy_clip()[0])
    encoder.close()
    encoder.close()
    with pytest.raises(UsageError, match="closed"):
        encoder.flush()


def test_closing_with_frames_in_flight_stops_the_threads():
    def threads():
        return len(list(Path("/proc/self/task").iterdir()))

    if not Path("/proc/self/task").is_dir():
        pytest.skip("threads are counted through /proc")
    before = threads()
    with Encoder(192, 144, threads=4, x264="rc-lookahead=2", analysis=RECORDS_ONLY) as encoder:
        for picture in busy_clip():
            encoder.push(picture)
        during = threads()
    time.sleep(0.05)  # a joined thread lingers in /proc for a moment
    assert threads() <= before < during


@pytest.mark.parametrize("action", ["push", "flush", "close"])
def test_a_callback_that_re_enters_gets_an_error(action):
    def classifier(records):
        getattr(encoder, action)(*busy_clip()[:1] * (action == "push"))

    encoder = Encoder(192, 144, preset="paper", threads=1, analysis=Analysis(classifier=classifier))
    with pytest.raises(mbclass.Error, match="its own callback"):
        for picture in busy_clip():
            encoder.push(picture)
    assert "closed" in repr(encoder)


def test_an_encoder_shared_by_threads_loses_no_accepted_picture():
    frames, accepted = [], []
    start = threading.Barrier(4)

    def feed(_):
        start.wait()
        for picture in busy_clip():
            with contextlib.suppress(mbclass.Error):
                frames.extend(encoder.push(picture))
                accepted.append(picture)

    with Encoder(192, 144, preset="veryfast") as encoder, ThreadPoolExecutor(4) as pool:
        list(pool.map(feed, range(4)))
        frames += encoder.flush()
    assert sorted(frame.index for frame in frames) == list(range(len(accepted)))


def test_encoders_in_several_threads_agree():
    with ThreadPoolExecutor(4) as pool:
        streams = set(pool.map(lambda _: run_encoder(busy_clip(), preset="veryfast", analysis=True)[1], range(6)))
    assert len(streams) == 1


def test_thresholds_move_the_classes():
    frames, _ = run_encoder(busy_clip(), preset="paper", analysis=Analysis(detect=(), th1=600, th2=11))
    records = np.stack([frame.macroblocks for frame in frames[1:]])
    moved = np.abs(records["pmv"] - records["prev_mv"]).sum(axis=-1) > 11
    assert np.array_equal(records["mb_class"], np.where(records["init_cost"] < 600, 1, np.where(moved, 2, 3)))


@pytest.mark.parametrize("preset", ["paper", "veryfast"])
def test_a_classifier_with_a_fourth_class(preset):
    analysis = Analysis(classifier=lambda records: np.where(records["intra"], 4, records["mb_class"]))
    with Encoder(192, 144, preset=preset, analysis=analysis) as encoder:
        frames = [frame for picture in busy_clip() for frame in encoder.push(picture)] + encoder.flush()
    for frame in frames:
        assert frame.type == "I" or np.array_equal(frame.macroblocks["mb_class"] == 4, frame.macroblocks["intra"])
    counts = encoder.labels.class_counts[1:]
    assert {len(count) for count in counts} == {4} and max(count[3] for count in counts) > 50


@pytest.mark.parametrize("result", [np.ones((3, 3), int), np.ones((9, 12)), np.zeros((9, 12), int), None])
def test_a_wrong_classification_is_refused(result):
    with pytest.raises(UsageError, match="classifier"):
        run_encoder(busy_clip(), preset="paper", analysis=Analysis(classifier=lambda records: result))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    width=st.integers(1, 130),
    height=st.integers(1, 130),
    count=st.integers(1, 9),
    preset=st.sampled_from(PRESETS),
    threads=st.integers(1, 5),
    x264=st.sampled_from([None, "sliced-threads=1", "slices=3", "tff=1:weightp=0", "cabac=0"]),
)
def test_any_size_preset_and_thread_count(width, height, count, preset, threads, x264):
    with Encoder(width, height, preset=preset, threads=threads, x264=x264) as encoder:
        pictures = [picture[:height, :width] for picture in busy_clip()[:count]]
        frames = [frame for picture in pictures for frame in encoder.push(picture)] + encoder.flush()
    decoded = decode(b"".join(frame.data for frame in frames), "venc_params")
    assert sorted(frame.index for frame in frames) == list(range(count))
    assert len(decoded) == encoder.labels.video.frames == count
    for frame in frames:
        rows, columns = frame.macroblocks.shape
        assert (rows, columns) == (-(-height // 16), -(-width // 16))
        assert np.array_equal(frame.macroblocks["qp"], decoded_qps(decoded[frame.index], (rows, columns)))
