"""The records against FFmpeg's decoder, the standard, NumPy and stock x264."""

import subprocess
from functools import cache

import numpy as np
import pytest

import mbclass
from clips import STOCK_ASM, busy_clip, decode, decode_pictures, decoded_qps, luma, run_encoder, view, write_y4m
from mbclass.settings import PRESETS

FRAME_CODED = {
    **{preset: {"preset": preset} for preset in PRESETS},
    "frame threads": {"threads": 3},
    "paper with frame threads": {"preset": "paper", "threads": 4},
    "slice threads": {"threads": 2, "x264": "sliced-threads=1"},
    "tight vbv": {"bitrate": 150, "threads": 2, "x264": "vbv-maxrate=150:vbv-bufsize=12"},
    "small slices": {"x264": "slice-max-size=150"},
    "intra refresh": {"threads": 2, "x264": "intra-refresh=1:keyint=6:ref=1:bframes=0"},
    "cavlc": {"qp": 12, "x264": "cabac=0:partitions=all"},
    "temporal direct, open gop": {"x264": "direct=temporal:open-gop=1:keyint=8:b-adapt=0"},
    "long b runs": {"x264": "bframes=16:b-adapt=0:ref=16:scenecut=0"},
}
CASES = {**FRAME_CODED, "interlaced": {"x264": "tff=1:weightp=0"}}


@cache
def coded(case):
    return run_encoder(busy_clip(), **CASES[case])


@pytest.mark.parametrize("case", FRAME_CODED)
def test_vectors_equal_ffmpegs(case):
    frames, stream = coded(case)
    compared = 0
    for frame, decoded in zip(frames, decode(stream, "mvs"), strict=True):
        records = frame.macroblocks
        exported = np.zeros_like(records["block_mv"])
        has_vector = np.zeros(records.shape, bool)
        side_data = decoded.side_data.get("MOTION_VECTORS")
        for vector in side_data.to_ndarray() if side_data else ():
            x, y, w, h = (int(vector[name]) for name in ("dst_x", "dst_y", "w", "h"))
            has_vector[y // 16, x // 16] = True
            for top in range(y - h // 2, y + h // 2, 8):
                for left in range(x - w // 2, x + w // 2, 8):
                    block = top % 16 // 8 * 2 + left % 16 // 8
                    place = y // 16, x // 16, int(vector["source"] > 0), block
                    exported[place] = vector["motion_x"], vector["motion_y"]
        used = records["block_ref"] >= 0
        assert np.array_equal(has_vector, ~records["intra"])
        assert np.array_equal(exported[used], records["block_mv"][used])
        first_list = np.where(used[..., 0, :1], exported[..., 0, 0, :], exported[..., 1, 0, :])
        assert np.array_equal(records["mv"], first_list)
        compared += used.sum()
    assert compared > 4000


def standard_pmv(records, row, column):
    """H.264 8.4.1.3 for a 16x16 partition and reference 0 of list 0."""

    def neighbour(dy, dx, block):
        if row + dy < 0 or not 0 <= column + dx < records.shape[1]:
            return None
        other = records[row + dy, column + dx]
        return int(other["block_ref"][0, block]), tuple(other["block_mv"][0, block])

    a, b, c = neighbour(0, -1, 1), neighbour(-1, 0, 2), neighbour(-1, 1, 2) or neighbour(-1, -1, 3)
    if b is None and c is None and a is not None:
        return a[1]
    candidates = [candidate or (-1, (0, 0)) for candidate in (a, b, c)]
    matching = [vector for ref, vector in candidates if ref == 0]
    return matching[0] if len(matching) == 1 else tuple(np.median([vector for _, vector in candidates], axis=0))


@pytest.mark.parametrize("case", ["paper", "ultrafast", "medium", "slow", "frame threads", "tight vbv"])
def test_pmvs_are_the_standards_median(case):
    predicted = [frame.macroblocks for frame in coded(case)[0] if frame.type != "I"]
    for records in predicted:
        for row, column in np.ndindex(records.shape):
            assert tuple(records["pmv"][row, column]) == standard_pmv(records, row, column)
    assert np.count_nonzero(np.stack(predicted)["pmv"]) > 1000


def golomb_bits(value):
    code = 2 * value - 1 if value > 0 else -2 * value
    return 2 * (code + 1).bit_length() - 1


@pytest.mark.parametrize(
    "case", ["paper", "ultrafast", "medium", "veryslow", "slice threads", "small slices", "tight vbv"]
)
def test_init_cost_equals_numpy_on_the_decoded_reference(case):
    frames, stream = coded(case)
    references = [np.pad(luma(picture).astype(int), 64, "edge") for picture in decode_pictures(stream)]
    compared = 0
    for frame, picture in zip(frames, busy_clip(), strict=True):
        for row, column in np.ndindex(frame.macroblocks.shape) if frame.type != "I" else ():
            record = frame.macroblocks[row, column]
            top, left, (pmv_x, pmv_y) = 16 * row, 16 * column, record["pmv"].tolist()
            if max(abs(pmv_x), abs(pmv_y)) > 4 * 23:  # may be held back at the encoder's limits
                continue
            block, reference = (
                picture[top : top + 16, left : left + 16],
                references[frame.index - record["pmv_distance"]],
            )
            costs = [
                np.abs(block - reference[64 + top + y :, 64 + left + x :][:16, :16]).sum()
                + int(record["cost_lambda"]) * (golomb_bits(4 * x - pmv_x) + golomb_bits(4 * y - pmv_y))
                for x, y in ((0, 0), ((pmv_x + 2) // 4, (pmv_y + 2) // 4))
            ]
            assert record["init_cost"] == min(costs)
            compared += 1
    assert compared > 2000


@pytest.mark.parametrize("case", CASES)
def test_qps_equal_ffmpegs_and_bits_add_up(case):
    frames, stream = coded(case)
    for frame, decoded in zip(frames, decode(stream, "venc_params"), strict=True):
        records = frame.macroblocks
        assert frame.type == " IPB"[decoded.pict_type]
        assert np.array_equal(records["qp"], decoded_qps(decoded, records.shape))
        if not frame.keyframe and case != "interlaced":  # which codes a row below the picture
            headers = 160 * frame.data.count(b"\0\0\1") + (400 if frame.type == "P" else 0)
            assert frame.bits - headers <= records["bits"].sum() <= frame.bits


@pytest.mark.parametrize("case", CASES)
def test_classes_follow_equation_1(case):
    frames, _ = coded(case)
    for frame in frames:
        records = frame.macroblocks
        if frame.type == "I":
            assert not records["mb_class"].any() and records["intra"].all() and frame.class_counts is None
            continue
        distance = int(records["pmv_distance"][0, 0])
        before = frames[frame.index - distance].macroblocks
        exact = before["mv"] * float(distance) / np.where(before["intra"], 1, before["ref_distance"])[..., None]
        assert np.abs(records["prev_mv"] - exact).max() <= 0.5
        moved = np.abs(records["pmv"] - records["prev_mv"]).sum(axis=-1) > 4
        expected = np.where(records["init_cost"] < 1000, 1, np.where(moved, 2, 3))
        assert np.array_equal(records["mb_class"], expected)
        assert frame.class_counts == tuple(np.bincount(expected.ravel(), minlength=4)[1:])


def test_distances_and_residuals_rebuild_the_decoded_picture():
    options = "subme=0:no-deblock=1:weightp=0:weightb=0:ref=4:b-adapt=0:partitions=p8x8,b8x8:mixed-refs=1"
    frames, stream = run_encoder(busy_clip(), x264=options, analysis=mbclass.Analysis(detect=(), residual=True))
    pictures = [np.pad(luma(picture).astype(int), 96, "edge") for picture in decode_pictures(stream)]
    distances, sums = set(), []
    for frame in frames:
        assert (frame.macroblocks["sum_red"][frame.macroblocks["intra"]] == -1).all()
        for row, column in np.argwhere(~frame.macroblocks["intra"]):
            record, total = frame.macroblocks[row, column], 0
            if (record["block_mv"] % 4).any():
                continue
            for block in range(4):
                top, left = 96 + 16 * row + 8 * (block // 2), 96 + 16 * column + 8 * (block % 2)
                predictions = [
                    pictures[frame.index - distance][top + y // 4 :, left + x // 4 :][:8, :8]
                    for distance, (x, y) in zip(
                        record["block_distance"][:, block], record["block_mv"][:, block], strict=True
                    )
                    if distance
                ]
                prediction = (predictions[0] + predictions[-1] + 1) // 2
                total += np.abs(pictures[frame.index][top:, left:][:8, :8] - prediction).sum()
            assert record["sum_red"] == total
            distances.add(int(record["ref_distance"]))
            sums.append(total)
    assert min(distances) < 0 and max(distances) > 4 and np.count_nonzero(sums) > 200


def test_intra_refresh_marks_a_column_that_sweeps_the_picture():
    records = np.stack([frame.macroblocks for frame in coded("intra refresh")[0]])
    refreshed = records["intra_refresh"]
    assert records["intra"][refreshed].all()
    assert np.array_equal(refreshed.any(axis=1), refreshed.all(axis=1))
    assert refreshed.any(axis=(0, 1)).all() and refreshed.mean() < 0.3
    assert not any(frame.macroblocks["intra_refresh"].any() for frame in coded("medium")[0])


def test_field_vectors_are_in_frame_lines():
    def woven(t):
        first, second = (luma(picture) for picture in (shifted(t), shifted(t + 0.5)))
        frame = shifted(t)
        frame[:144:2], frame[1:144:2] = first[::2], second[1::2]
        return frame

    def shifted(t):
        return view(1, 20 + 12 * t, 20 + 8 * t)

    frames, _ = run_encoder([woven(t) for t in range(6)], x264="tff=1:weightp=0:bframes=0:ref=1")
    records = np.stack([frame.macroblocks for frame in frames[1:]])
    fields = records[records["field"] & ~records["intra"]]
    assert len(fields) > 100
    assert np.median(fields["mv"], axis=0).tolist() == [48, 32]


def test_paper_preset_is_the_papers_encoder():
    frames, _ = coded("paper")
    records = np.stack([frame.macroblocks for frame in frames])
    inter = records[~records["intra"]]
    assert "".join(frame.type for frame in frames) == "I" + "P" * 23
    assert (records["qp"] == 28).all() and (inter["cost_lambda"] == 6).all()
    assert (inter["partition"] == 1).all() and (inter["ref_distance"] == 1).all() and inter["skip"].any()


@pytest.mark.parametrize("case", [name for name in CASES if "vbv" not in name])  # VBV with threads is not repeatable
def test_the_hook_leaves_the_stream_unchanged(case):
    assert coded(case)[1] == run_encoder(busy_clip(), analysis=False, **CASES[case])[1]


def test_asking_for_residuals_leaves_the_stream_unchanged():
    assert coded("medium")[1] == run_encoder(busy_clip(), analysis=mbclass.Analysis(detect=(), residual=True))[1]


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({}, ""),
        ({"preset": "ultrafast", "qp": 30}, "--preset ultrafast --qp 30"),
        ({"preset": "slower", "crf": 19.5, "threads": 3}, "--preset slower --crf 19.5 --threads 3"),
        (
            {"bitrate": 150, "x264": "vbv-maxrate=150:vbv-bufsize=12:tune=film"},
            "--bitrate 150 --vbv-maxrate 150 --vbv-bufsize 12 --tune film",
        ),
        (
            {"preset": "paper"},
            "--bframes 0 --ref 1 --partitions i4x4,i8x8 --weightp 0 --subme 5 --merange 32 --keyint infinite "
            "--scenecut 0 --qp 28 --ipratio 1",
        ),
    ],
)
def test_pictures_equal_stock_x264s(settings, flags, tmp_path):
    source = write_y4m(tmp_path / "in.y4m", busy_clip())
    settings, flags = {**settings, "x264": f"{settings.get('x264', '')}:asm={STOCK_ASM}"}, f"{flags} --asm {STOCK_ASM}"
    command = ["x264", "--quiet", "--threads", "1", *flags.split(), "-o", tmp_path / "stock.264", source]
    subprocess.run(command, check=True, capture_output=True)
    mbclass.encode(source, tmp_path / "ours.mp4", shot_keyframes=False, **{"threads": 1, **settings})
    assert np.array_equal(decode_pictures(tmp_path / "ours.mp4"), decode_pictures(tmp_path / "stock.264"))
