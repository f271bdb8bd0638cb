import numpy as np
import pytest

import mbclass
from bitstream.streams import dimmed, read_stream, stacked, write_file, write_stream
from clips import busy_clip, decode_pictures, luma, view
from mbclass._core import bitstream as native
from media.clips import ffmpeg

CASES = {
    "paper": {"preset": "paper"},
    "baseline": {"x264": "profile=baseline:ref=4"},
    "medium": {},
    "many references": {"x264": "ref=8:bframes=6:b-adapt=0"},
    "strict pyramid": {"x264": "b-pyramid=strict:bframes=3:b-adapt=0:direct=temporal"},
    "open groups": {"x264": "open-gop=1:keyint=8:b-adapt=0:scenecut=0"},
    "slices": {"x264": "slice-max-mbs=17"},
    "scaling lists": {"x264": "cqm=jvt"},
    "fake interlaced": {"x264": "fake-interlaced=1"},
}


@pytest.mark.parametrize("case", CASES)
def test_records_match_the_encoders(case, path):
    coded = write_stream(path, busy_clip(), **CASES[case])
    frames, labels = read_stream(path)
    exact, read = stacked(coded), stacked(frames)[:, :9]
    for name in ("intra", "qp", "pmv_distance"):
        assert np.array_equal(read[name], exact[name]), name
    for name in ("block_distance", "block_mv", "mv", "pmv", "prev_mv"):
        assert np.mean(read[name] == exact[name]) > 0.97, name
    assert np.corrcoef(read["sum_red"].ravel(), exact["sum_red"].ravel())[0, 1] > 0.99
    assert [(one.type, one.coding_index) for one in frames] == [(one.type, one.coding_index) for one in coded]
    assert labels.frame_types == [frame.type for frame in coded]
    assert sum(labels.bits) == 8 * path.stat().st_size
    assert (read["init_cost"] == -1).all()
    assert (read["bits"] == -1).all()
    if case != "paper":
        far = exact["block_distance"] > exact["pmv_distance"][..., None, None]
        assert far.sum() > 50
        assert np.mean(read["block_distance"][far] == exact["block_distance"][far]) > 0.9


@pytest.mark.parametrize("size", [(192, 144), (180, 134)])
def test_one_reference_without_deblocking_is_exact(size, path):
    pictures = [view(1, 30 + 2.3 * t, 60 - 1.7 * t, *size, ball=(20 + 9 * t, 70)) for t in range(12)]
    exact = stacked(write_stream(path, pictures, preset="paper", x264="no-deblock=1:slice-max-mbs=29"))
    frames, labels = read_stream(path)
    read = stacked(frames)
    for name in ("mv", "pmv", "prev_mv", "block_mv", "block_ref", "ref", "ref_distance", "sum_red"):
        assert np.array_equal(read[name], exact[name]), name
    assert len(np.unique(read["mv"].reshape(-1, 2) % 4, axis=0)) == 16
    assert (labels.video.width, labels.video.height) == size


@pytest.mark.parametrize("options", ["bframes=0", "bframes=3:b-adapt=0"])
def test_weighted_prediction_leaves_no_false_residual(options, path):
    pictures = [dimmed(view(1, 30 + 1.5 * t, 60), 1 - t / 20) for t in range(16)]
    exact = stacked(write_stream(path, pictures, x264=f"no-deblock=1:scenecut=0:{options}"))
    read = stacked(read_stream(path)[0])
    perfect = exact["sum_red"] == 0
    assert perfect.mean() > 0.4
    assert (read["sum_red"][perfect] == 0).all()
    assert np.mean(read["sum_red"] == exact["sum_red"]) > 0.95


@pytest.mark.parametrize(("given", "th1", "th2"), [({}, 150, 4), ({"th1": 1000}, 1000, 4), ({"th2": 1}, 150, 1)])
def test_classes_follow_equation_2(given, th1, th2, path):
    write_stream(path, busy_clip(), preset="paper")
    frames, labels = read_stream(path, analysis=mbclass.Analysis(**given))
    records = stacked(frames[1:])
    irregular = np.abs(records["pmv"] - records["prev_mv"]).sum(axis=-1) > th2
    expected = np.select([irregular, ~records["intra"] & (records["sum_red"] < th1)], [2, 1], 3)
    assert np.array_equal(records["mb_class"], expected)
    assert labels.class_counts == [None, *(tuple(np.bincount(one.ravel(), minlength=4)[1:]) for one in expected)]
    assert labels.settings["th1"] == th1


def test_the_residual_picture_completes_the_prediction(path):
    write_stream(path, busy_clip(), preset="paper", x264="no-deblock=1:subme=0")
    frames, _ = read_stream(path, analysis=mbclass.Analysis(residual=True))
    decoded = [luma(picture) for picture in decode_pictures(path.read_bytes())]
    frame, before, checked = frames[5], np.pad(decoded[4], 64, "edge"), 0
    assert np.array_equal(frame.luma, decoded[5])
    for (row, column), record in np.ndenumerate(frame.macroblocks):
        if record["sum_red"] > 0 and not (record["mv"] % 4).any():
            block = np.s_[16 * row : 16 * row + 16, 16 * column : 16 * column + 16]
            left, top = 64 + np.multiply(16, (column, row)) + record["mv"] // 4
            assert np.array_equal(before[top : top + 16, left : left + 16] + frame.residual[block], decoded[5][block])
            assert np.abs(frame.residual[block]).sum() == record["sum_red"]
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("suffix", ["264", "mp4", "ts"])
@pytest.mark.parametrize("options", ["bframes=0", "b-adapt=0", "b-adapt=0:open-gop=1"])
def test_a_range_has_the_records_of_the_whole(options, suffix, tmp_path):
    path = write_file(tmp_path / f"clip.{suffix}", f"keyint=8:scenecut=0:{options}")
    whole, _ = read_stream(path)
    for start in (1, 6, 9, 15, 16, 19):
        range_ = mbclass.InputOptions(start=start / 30 - 1e-3, end=(start + 5) / 30 - 1e-3)
        part, labels = read_stream(path, input_options=range_)
        assert np.array_equal(stacked(part), stacked(whole[start : start + 5]))
        assert np.array_equal(part[0].flow(), whole[start].flow(), equal_nan=True)
        assert labels.global_motion[0] is None


def test_frames_that_an_edit_list_hides_still_serve_as_references(tmp_path):
    whole, _ = read_stream(write_file(tmp_path / "whole.mp4", "b-adapt=0:scenecut=0"))
    ffmpeg("-ss", 0.19, "-i", tmp_path / "whole.mp4", "-c", "copy", tmp_path / "cut.mp4")
    part, _ = read_stream(tmp_path / "cut.mp4")
    assert np.array_equal(stacked(part), stacked(whole[6:]))


def test_a_lost_reference_is_marked_unknown(path):
    coded = write_stream(path, busy_clip()[:10], preset="paper")
    path.write_bytes(b"".join(frame.data for frame in coded if frame.index != 4))
    frames, labels = read_stream(path)
    orphan = frames[4].macroblocks
    assert (orphan["sum_red"] == -1).all()
    assert not orphan["ref_distance"].any()
    assert np.array_equal(orphan["mv"], coded[5].macroblocks["mv"])
    assert [counts is None for counts in labels.class_counts] == [index in (0, 4) for index in range(9)]


def test_the_kernel_survives_any_vectors_and_checks_sizes():
    random = np.random.default_rng(0)
    picture, qps = random.integers(0, 256, (32, 48), np.uint8), random.integers(0, 256, (2, 3), np.uint8)
    vectors = random.integers(0, 256, (200, 40), np.uint8)
    vectors.view(np.int16)[:, 5:7] = random.integers(-8, 56, (200, 2))
    lists = [[(picture, 1, 3, False, 32767, -32768), (None, 0, 0, True, 1, 0)], [(picture, -1, -2, False, 1, 0)]]
    for implicit in (False, True):
        records, _ = native.rebuild(picture, qps, vectors.ravel(), [(0, 7, implicit, lists)], True, True)
        assert not records["intra"].any()
    native.fit_links(records, picture)
    assert native.continuity(picture, picture, [records])[0] == 0
    with pytest.raises(ValueError, match="16x16 pixels"):
        native.rebuild(picture[:16], qps, vectors.ravel(), [(0, 0, False, lists)], True, False)
    with pytest.raises(ValueError, match="needs a slice"):
        native.rebuild(picture, qps, vectors.ravel(), [], True, False)
    with pytest.raises(ValueError, match="frame's size"):
        native.classified(records, records[:1], 1, 1)
    with pytest.raises(ValueError, match="too short"):
        native.copy_tables(2, 3, picture.tobytes()[:-1], 48, bytes(24), 0, 4, 0)
