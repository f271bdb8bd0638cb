import gc
import multiprocessing
import operator
import os
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import av
import numpy as np
import pytest

import mbclass
from bitstream.streams import read_stream, stacked, write_file, write_stream
from clips import busy_clip, decode, view
from mbclass import Analysis, Bitstream
from mbclass.media.decode.decoding import Decoder
from mbclass.media.nal import START_CODE
from media.clips import ffmpeg

CLOSED = "keyint=8:scenecut=0:b-adapt=0"
STRUCTURES = {
    "closed": CLOSED,
    "open": CLOSED + ":open-gop=1",
    "no B-frames": "keyint=7:bframes=0:ref=4:slices=2",
    "intra refresh": "keyint=6:intra-refresh=1:b-pyramid=none:ref=1",
}


def facts(frame):
    scalars = frame.index, frame.coding_index, frame.type, frame.keyframe, frame.time, frame.pts, frame.qp
    arrays = frame.macroblocks, frame.luma, frame.flow()
    return *scalars, frame.class_counts, frame.data, *(array.tobytes() for array in arrays)


def assert_like_analyze(path):
    expected = list(map(facts, read_stream(path)[0]))
    with Bitstream(path) as video:
        assert len(video) == len(expected)
        assert list(map(facts, video)) == expected
        # Backwards, each frame needs a new decoder.
        for index in (*reversed(range(len(video))), *np.random.default_rng(0).integers(len(video), size=8)):
            assert facts(video[index]) == expected[index], index
    return len(expected)


@pytest.fixture
def clip(tmp_path):
    return write_file(tmp_path / "clip.mp4", CLOSED)


@pytest.fixture
def decoded(monkeypatch):
    """The packets that have gone into any decoder."""
    packets, send = [], Decoder.send
    monkeypatch.setattr(
        Decoder, "send", lambda self, packet: (packet and packets.append(packet), send(self, packet))[1]
    )
    return packets


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "264"])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_any_frame_is_as_when_read_from_the_start(structure, suffix, tmp_path):
    assert assert_like_analyze(write_file(tmp_path / f"clip.{suffix}", STRUCTURES[structure])) == 24


@pytest.mark.parametrize(
    ("name", "before", "after", "frames"),
    [
        ("edit list.mp4", ["-ss", 0.32], [], 14),
        ("fragments.mp4", [], ["-movflags", "frag_keyframe+empty_moov"], 24),
        ("clip.flv", [], [], 24),
        ("clip.avi", [], ["-bsf:v", "h264_mp4toannexb", "-r", 30], 24),
        ("with audio.mkv", ["-f", "lavfi", "-i", "sine=d=1"], ["-map", 0, "-map", 1], 24),
        ("no cues.mkv", [], ["-live", 1], 24),
    ],
)
def test_other_ways_to_store_it(name, before, after, frames, clip):
    ffmpeg(*before, "-i", clip, "-c:v", "copy", *after, clip.with_name(name))
    assert assert_like_analyze(clip.with_name(name)) == frames


def test_a_container_that_calls_every_frame_a_keyframe_is_not_believed(tmp_path):
    pictures = [view(2 if t % 6 == 1 else 1, 20 + t, 90) for t in range(24)]  # later frames refer past the flashes
    path = write_file(tmp_path / "clip.mp4", "bframes=0:scenecut=80:keyint=200:min-keyint=99", pictures)
    path.write_bytes(path.read_bytes().replace(b"stss", b"free"))
    assert [(frame.type, frame.keyframe) for frame in read_stream(path)[0][1::6]] == [("I", False)] * 4
    assert assert_like_analyze(path) == 24


def test_parameter_sets_that_come_only_once_reach_a_later_keyframe(path):
    streams = []
    for options in (CLOSED, CLOSED + ":cabac=0:ref=1"):
        write_stream(path, busy_clip()[:12], x264=options)
        units = path.read_bytes().split(START_CODE)[1:]
        streams += [unit for at, unit in enumerate(units) if at < 3 or unit[0] & 31 not in (7, 8)]
    path.write_bytes(b"".join(START_CODE + unit for unit in streams))
    assert assert_like_analyze(path) == 24


@pytest.mark.parametrize("structure", ["closed", "open"])
def test_a_stream_that_was_cut_begins_at_its_first_keyframe(structure, path):
    coded = sorted(write_stream(path, busy_clip(), x264=STRUCTURES[structure]), key=lambda frame: frame.coding_index)
    path.write_bytes(b"".join(frame.data for frame in coded[2:]))
    with Bitstream(path) as video:
        assert [frame.data for frame in video] == [one.data for one in sorted(coded, key=lambda one: one.index)[8:]]
        assert np.array_equal(stacked(video[::-1][::-1]), stacked(list(video)))
        assert len(video) == len(decode(path))


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "264"])
@pytest.mark.parametrize("structure", ["closed", "open"])
def test_only_the_way_from_the_keyframe_is_read(structure, suffix, decoded, tmp_path, monkeypatch):
    pictures = [view(1, t, 0, 64, 48) for t in range(120)]
    path = write_file(tmp_path / f"clip.{suffix}", STRUCTURES[structure].replace("keyint=8", "keyint=40"), pictures)
    with Bitstream(path) as video:
        monkeypatch.setattr("mbclass.bitstream.cursor.InputFile", None)  # nor is the file opened again
        for index in (110, 81, 60, 79):
            decoded.clear()
            assert video[index].index == index
            assert 0 < len(decoded) <= index % 40 + 8
        decoded.clear()
        assert len(list(video)) == len(decoded) == 120


def test_it_is_indexed_like_a_list(clip):
    numbers = list(range(24))
    with Bitstream(clip) as video:
        assert repr(video) == f"<Bitstream of {str(clip)!r}: 24 frames of 192x144>"
        assert [video[index].index for index in (-1, -24, np.int64(5), 5)] == [23, 0, 5, 5]
        for part in (np.s_[3:11], np.s_[-3:], np.s_[::7], np.s_[20:2:-5], np.s_[9:3], np.s_[22:99]):
            assert [frame.index for frame in video[part]] == numbers[part]
        assert [(a.index, b.index) for a, b in zip(video, video, strict=True)] == [(n, n) for n in numbers]
        for index in (24, -25):
            with pytest.raises(IndexError, match=f"no frame {index}"):
                video[index]
        with pytest.raises(TypeError):
            video[1.0]


def test_changing_a_frame_changes_no_other(clip):
    expected = list(map(facts, read_stream(clip)[0]))
    with Bitstream(clip.read_bytes()) as video:
        for index in range(len(video)):
            video[index].macroblocks.view(np.uint8)[:] = 1
            assert facts(video[index]) == expected[index]


def test_the_analysis_applies(clip):
    analysis = Analysis(th1=400, residual=True, classifier=lambda records: records["mb_class"] + 1)
    expected = read_stream(clip, analysis=analysis)[0][13]
    with Bitstream(clip, analysis=analysis) as video, Bitstream(clip) as plain:
        assert facts(video[13]) == facts(expected) != facts(plain[13])
        assert np.array_equal(video[13].residual, expected.residual)


@pytest.mark.parametrize("options", ["bframes=0:ref=1:weightp=0", CLOSED])
def test_vectors_only_gives_ffmpegs_vectors_and_claims_no_more(options, path):
    exact = stacked(write_stream(path, busy_clip(), x264=options))
    with Bitstream(path, vectors_only=True) as video:
        frames = list(video)
        assert list(map(facts, video[::-1])) == list(map(facts, frames[::-1]))
    records = stacked(frames)
    for name in ("intra", "qp", "block_mv"):
        assert np.array_equal(records[name], exact[name]), name
    used, known = exact["block_ref"] >= 0, records["block_distance"] != 0
    assert (records["block_ref"][used] == 0).all()
    assert np.array_equal(records["block_distance"][known & used], exact["block_distance"][known & used])
    assert np.array_equal(known, used) if "ref=1" in options else 0.1 < known[used].mean() < 0.9
    assert all((records[name] == -1).all() for name in ("sum_red", "bits", "init_cost"))
    assert not any(records[name].any() for name in ("pmv", "prev_mv", "pmv_distance", "mb_class", "coded"))
    assert all(frame.class_counts is None and not frame.luma.size for frame in frames)


def read_in_child(video, indices, results):
    results.put([video[index] for index in indices])


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded:DeprecationWarning")  # NumPy's
def test_forked_workers_disturb_neither_each_other_nor_their_parent(tmp_path):
    noise = list(np.random.default_rng(0).integers(0, 256, (40, 216, 192), np.uint8))
    path = write_file(tmp_path / "clip.ts", CLOSED + ":qp=10", noise)
    assert path.stat().st_size > 1 << 20  # more than any buffer
    expected, context = list(map(facts, read_stream(path)[0])), multiprocessing.get_context("fork")
    with Bitstream(path) as video:
        frames, results = iter(video), context.Queue()
        assert facts(next(frames)) == expected[0]
        workers = [context.Process(target=read_in_child, args=(video, (1, 30 + n, 9), results)) for n in range(2)]
        for worker in workers:
            worker.start()
        for frame in results.get(timeout=60) + results.get(timeout=60):
            assert facts(frame) == expected[frame.index]
        for worker in workers:
            worker.join()
        assert list(map(facts, frames)) == expected[1:]


def test_it_goes_to_a_spawned_worker_and_its_frames_come_back(clip, monkeypatch):
    monkeypatch.chdir(clip.parent)
    with Bitstream(clip.name) as video, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        monkeypatch.chdir("/")
        assert facts(pool.submit(operator.getitem, video, 13).result()) == facts(frame := video[13])
        assert len(pickle.dumps(video)) < 10_000
    assert len(pickle.dumps(frame)) < 1.3 * (frame.luma.nbytes + frame.macroblocks.nbytes + len(frame.data))


def test_threads_may_share_it(clip):
    with Bitstream(clip) as video, ThreadPoolExecutor(3) as pool:
        assert list(map(facts, pool.map(video.__getitem__, range(24)))) == list(map(facts, video))


def holdings():
    decoders = [one for one in gc.get_objects() if isinstance(one, av.CodecContext) and one.is_open]
    return threading.active_count(), len(os.listdir("/dev/fd")), len(decoders)


def test_closing_leaves_nothing_and_keeps_the_frames(clip):
    expected = facts(read_stream(clip)[0][10])
    gc.collect()
    gc.disable()
    try:
        before = holdings()
        with Bitstream(clip) as video:
            frame, unfinished = video[10], iter(video)
            next(unfinished)
            assert holdings() == (before[0], before[1] + 1, before[2] + 1)
        assert holdings() == before
    finally:
        gc.enable()
    assert facts(frame) == expected
    video.close()
    with pytest.raises(mbclass.UsageError, match="closed"):
        next(unfinished)


def test_damage_costs_only_its_own_frames(path):
    coded = write_stream(path, busy_clip(), x264="keyint=8:scenecut=0:bframes=0")
    whole = read_stream(path)[0]
    path.write_bytes(b"".join(frame.data[: len(frame.data) // (1 + (frame.index == 11))] for frame in coded))
    with Bitstream(path) as video:
        assert np.array_equal(stacked(video[16:] + video[:11]), stacked(whole[16:] + whole[:11]))
        with pytest.warns(mbclass.MbclassWarning, match="patched up"):
            assert len(list(video)) == 24


def test_a_broadcast_that_goes_on_under_another_id_is_not_cut_short_in_silence(clip):
    parts = [ffmpeg("-i", clip, "-c", "copy", "-streamid", f"0:{id_}", "-f", "mpegts", "-") for id_ in (256, 512)]
    with Bitstream(parts[0] + parts[0]) as video:
        assert np.diff([frame.time for frame in video]) == pytest.approx([1 / 30] * 47)
    with pytest.warns(mbclass.MbclassWarning, match="only one is read"), Bitstream(parts[0] + parts[1]) as video:
        assert len(video) == 24


def test_a_file_that_was_replaced_is_noticed(clip):
    with Bitstream(clip) as video:
        copy = pickle.loads(pickle.dumps(video))
    write_file(clip, CLOSED + ":crf=30")
    with copy, pytest.raises(mbclass.InputError, match="has changed"):
        copy[20]


def test_a_change_of_size_is_refused_wherever_reading_starts(path, tmp_path):
    write_stream(path, busy_clip()[:6])
    write_stream(tmp_path / "small.264", [view(1, 0, 0, 96, 64)] * 4)
    with Bitstream(path.read_bytes() + (tmp_path / "small.264").read_bytes()) as video:
        with pytest.raises(mbclass.InputError, match="size changes"):
            video[8]
        assert video[1].luma.shape == (144, 192)


@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        ("missing.mp4", {}, mbclass.InputError, "No such file"),
        ("clip.y4m", {}, mbclass.InputError, "not H.264"),
        ("-", {}, mbclass.UsageError, "not standard input"),
        ([np.zeros((16, 16), np.uint8)], {}, mbclass.UsageError, "not list"),
        ("clip.mp4", {"stream": 1}, mbclass.UsageError, "no video stream 1"),
        ("clip.mp4", {"analysis": True}, mbclass.UsageError, "must be an mbclass.Analysis"),
        ("clip.mp4", {"analysis": Analysis(), "vectors_only": True}, mbclass.UsageError, "takes no analysis"),
    ],
)
def test_what_it_cannot_read_is_refused_at_once(source, options, error, message, clip, monkeypatch):
    monkeypatch.chdir(clip.parent)
    with pytest.raises(error, match=message):
        Bitstream(source, **options)
