import threading
import weakref

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, run_encoder, view, write_y4m
from mbclass import Analysis, Transition, UsageError


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Three shots of 50 frames."""
    pictures = [view(1 + t // 50, 20 + 2 * t, 100, ball=(3 * (t % 50), 60)) for t in range(150)]
    return write_y4m(tmp_path_factory.mktemp("pipeline") / "in.y4m", pictures)


def findings(labels):
    return (
        labels.times,
        labels.class_counts,
        labels.global_motion,
        labels.transitions,
        labels.discontinuities,
        labels.camera,
    )


@pytest.mark.parametrize(("preset", "threads"), [("ultrafast", 1), ("medium", 3)])
def test_encode_and_analyze_give_the_same_labels(source, tmp_path, preset, threads):
    encoded = mbclass.encode(source, tmp_path / "out.mkv", preset=preset, threads=threads)
    assert findings(encoded) == findings(mbclass.analyze(source))
    assert [(cut.kind, cut.end) for cut in encoded.transitions] == [("cut", 50), ("cut", 100)]
    assert [index for index, affine in enumerate(encoded.global_motion) if affine is None] == [0, 50, 100]


@pytest.mark.parametrize("method", ["paper", "class-1", "svm"])
@pytest.mark.parametrize("x264", [None, "partitions=all"])
def test_the_papers_labels_and_stream_are_the_same_whether_or_not_the_records_are_read(source, tmp_path, method, x264):
    settings = {"preset": "paper", "x264": x264, "analysis": Analysis(shot_method=method)}
    unread = mbclass.encode(source, tmp_path / "unread.264", **settings)
    read = mbclass.encode(source, tmp_path / "read.264", on_frame=lambda frame: None, **settings)
    assert unread == read
    assert read.transitions
    assert (tmp_path / "unread.264").read_bytes() == (tmp_path / "read.264").read_bytes()


def test_stages_on_threads_change_neither_the_labels_nor_the_callbacks(source):
    def job(threads):
        calls, staged = [], set()

        def note(item):
            calls.append((getattr(item, "index", item), threading.get_ident()))
            staged.update(thread for thread in threading.enumerate() if thread.name == "mbclass-stage")

        labels = mbclass.analyze(source, threads=threads, on_frame=note, on_event=note)
        assert len(staged) == (3 if threads > 1 else 0) and not any(thread.is_alive() for thread in staged)
        return labels, calls

    assert job(4) == job(1)


def test_encode_and_analyze_agree_under_the_papers_preset(source, tmp_path):
    encoded = mbclass.encode(source, tmp_path / "out.264", preset="paper", threads=3)
    assert findings(encoded) == findings(mbclass.analyze(source, preset="paper", threads=1))


@pytest.mark.parametrize(("wanted", "keyframes"), [(True, [0, 50, 100]), (False, [0])])
def test_shots_start_on_idr_frames(source, tmp_path, wanted, keyframes):
    mbclass.encode(source, tmp_path / "out.mp4", preset="veryfast", x264="scenecut=0", shot_keyframes=wanted)
    assert [index for index, frame in enumerate(decode(tmp_path / "out.mp4")) if frame.key_frame] == keyframes


def test_the_macroblock_file_describes_the_encode_in_display_order(tmp_path):
    clip = write_y4m(tmp_path / "in.y4m", busy_clip())
    order = []
    labels = mbclass.encode(
        clip,
        tmp_path / "out.264",
        threads=1,
        shot_keyframes=False,
        macroblocks=tmp_path / "records",
        labels=tmp_path / "labels.json",
        on_frame=lambda frame: order.append(frame.index),
    )
    frames, stream = run_encoder(busy_clip())
    assert order != sorted(order)
    assert np.array_equal(np.load(tmp_path / "records", mmap_mode="r"), [frame.macroblocks for frame in frames])
    assert (tmp_path / "out.264").read_bytes() == stream and sum(labels.bits) == 8 * len(stream)
    assert mbclass.Labels.load(tmp_path / "labels.json") == labels


@pytest.mark.parametrize("preset", ["paper", "ultrafast"])
def test_results_stream_and_nothing_piles_up(preset, tmp_path):
    given, seen, records, alive = [], [], [], []

    def pictures():
        for t in range(400):
            given.append(t)
            yield view(1 + (t >= 20), 20 + t, 100)[:144]

    def on_frame(frame):
        records.append(weakref.ref(frame.macroblocks))
        alive.append(sum(reference() is not None for reference in records))

    def on_event(event):
        if isinstance(event, Transition):
            seen.append((event.end, len(given) < 100))

    mbclass.encode(pictures(), tmp_path / "out.264", preset=preset, on_frame=on_frame, on_event=on_event)
    assert seen == [(20, True)]
    assert len(alive) == 400 and max(alive) < 4


@pytest.mark.parametrize("callback", ["on_frame", "on_event"])
def test_a_failing_callback_leaves_every_output_as_it_was(source, tmp_path, callback):
    def fail(_):
        raise ValueError("mine")

    (tmp_path / "out.mp4").write_text("before")
    threads = threading.active_count()
    outputs = {"labels": tmp_path / "l.json", "macroblocks": tmp_path / "m.npy"}
    with pytest.raises(ValueError, match="mine") as caught:
        mbclass.encode(source, tmp_path / "out.mp4", preset="ultrafast", **outputs, **{callback: fail})
    assert caught.traceback[-1].name == "fail"
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.mp4": "before"}
    assert threading.active_count() == threads


def test_a_wrong_frame_midway_leaves_no_output(tmp_path):
    with pytest.raises(UsageError, match="192x144"):
        mbclass.encode([*(p[:144] for p in busy_clip()), np.zeros((9, 9), np.uint8)], tmp_path / "out.mp4")
    assert not list(tmp_path.iterdir())


def test_an_output_never_replaces_the_input_or_another_output(source, tmp_path):
    (tmp_path / "link.mp4").symlink_to(source)
    with pytest.raises(UsageError, match="also the input"):
        mbclass.encode(source, tmp_path / "link.mp4")
    with pytest.raises(UsageError, match="also the input"):
        mbclass.analyze(source, labels=source)
    with pytest.raises(UsageError, match="twice"):
        mbclass.encode(source, tmp_path / "out.mp4", macroblocks=tmp_path / "out.mp4")


def test_an_unwritable_labels_file_is_refused_before_any_work(source, tmp_path):
    with pytest.raises(mbclass.Error, match="cannot write"):
        mbclass.analyze(source, labels=tmp_path / "absent" / "l.json", on_frame=pytest.fail)


def test_only_the_chosen_applications_run(source, tmp_path):
    labels = mbclass.analyze(source, analysis=Analysis(detect=["shots"]))
    assert len(labels.transitions) == 2 and not any(labels.global_motion) and not labels.camera
    assert mbclass.encode(source, tmp_path / "out.264", preset="ultrafast", analysis=False) is None


def test_thresholds_change_the_counts_but_not_the_learned_labels(source):
    plain, strict = mbclass.analyze(source), mbclass.analyze(source, analysis=Analysis(th1=300))
    assert strict.class_counts[5][0] < plain.class_counts[5][0]
    assert (strict.transitions, strict.global_motion) == (plain.transitions, plain.global_motion)


def test_8k_works(tmp_path):
    pictures = [np.tile(picture[:144], (30, 40)) for picture in busy_clip()[:2]]
    labels = mbclass.encode(pictures, tmp_path / "out.264", preset="ultrafast", qp=45, macroblocks=tmp_path / "m.npy")
    assert (labels.video.width, labels.video.height) == (7680, 4320)
    assert np.load(tmp_path / "m.npy", mmap_mode="r").shape == (2, 270, 480)
    assert [frame.width for frame in decode(tmp_path / "out.264")] == [7680] * 2
