"""The QPs that a controller asks for are the QPs that FFmpeg's decoder finds, and no others change."""

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decoded_qps, run_encoder
from mbclass import Decision, RateController
from mbclass.settings import PRESETS

GRID = (9, 12)
MODES = [{"qp": 26}, {"crf": 24}, {"bitrate": 300}]


class Planned(RateController):
    def __init__(self, plan):
        self.plan = plan


def random_offsets(frame):
    return np.random.default_rng(frame.index).integers(-8, 9, GRID)


def stream_qps(controller, **settings):
    """For each frame: the frame, FFmpeg's QPs, and where a residual gives the macroblock a QP of its own."""
    frames, stream = run_encoder(busy_clip(), controller=controller, **settings)
    decoded = decode(stream, export="venc_params")
    found = [(f, decoded_qps(d, GRID), f.macroblocks["coded"]) for f, d in zip(frames, decoded, strict=True)]
    assert sum(coded.sum() for _, _, coded in found) > 400
    return found


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper"},
        {"preset": "ultrafast"},
        {"preset": "medium", "threads": 3},
        {"preset": "medium", "threads": 2, "x264": "tune=zerolatency"},
        {"preset": "fast", "x264": "interlaced=1:weightp=0"},
        {"preset": "veryslow", "x264": "ref=3:bframes=3"},  # its subme=10 searches for a QP of its own
        {"preset": "veryfast", "x264": "intra-refresh=1:b-pyramid=0:keyint=8:slice-max-size=400"},
    ],
    ids=str,
)
def test_frame_qp_and_offsets_reach_the_stream(settings, mode):
    controller = Planned(lambda frame: Decision(18 + frame.index % 9, random_offsets(frame)))
    for frame, qps, coded in stream_qps(controller, **settings, **mode):
        assert np.array_equal(qps[coded], (18 + frame.index % 9 + random_offsets(frame))[coded])
        assert np.array_equal(qps, frame.macroblocks["qp"])


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_a_frame_qp_alone_replaces_adaptive_quantisation(mode):
    for frame, qps, coded in stream_qps(Planned(lambda frame: Decision(10 + frame.index)), preset="medium", **mode):
        assert np.all(qps[coded] == 10 + frame.index)


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_offsets_alone_add_to_x264s_choice(mode):
    found = stream_qps(Planned(lambda frame: Decision(offsets=random_offsets(frame))), preset="paper", **mode)
    for frame, qps, coded in found:
        bases = set((qps - random_offsets(frame))[coded].tolist())
        assert bases <= {26} if "qp" in mode else len(bases) <= 1


def test_offsets_work_under_vbv():
    right_half = np.tile(np.arange(12) >= 6, (9, 1))
    controller = Planned(lambda frame: Decision(offsets=np.where(right_half, 5, -5)))
    found = stream_qps(controller, preset="paper", bitrate=400, x264="vbv-maxrate=400:vbv-bufsize=400")
    _, qps, coded = found[0]
    assert qps[coded & right_half].mean() - qps[coded & ~right_half].mean() == pytest.approx(10, abs=1)


@pytest.mark.parametrize(
    ("decision", "options", "expected"),
    [
        (Decision(20.5), None, 21),
        (Decision(np.float32(20.4), np.full(GRID, 0.4)), None, 21),
        (Decision(np.array(20.6), np.full(GRID, -0.4)), None, 20),
        (Decision(offsets=np.full(GRID[::-1], -2.5).T), None, 26),
        (Decision(offsets=[[-3] * 12] * 9), None, 25),
        (Decision(offsets=np.full(GRID, -40)), "qpmin=12", 12),
    ],
)
def test_rounding_and_limits(decision, options, expected):
    for _, qps, coded in stream_qps(Planned(lambda frame: decision), preset="paper", x264=options):
        assert np.all(qps[coded] == expected)


@pytest.mark.parametrize(
    ("preset", "settings"),
    [(preset, MODES[number % 3]) for number, preset in enumerate(PRESETS)]
    + [(preset, mode) for preset in ("paper", "medium") for mode in (*MODES, {"qp": 0}, {"qp": 8}, {"qp": 51})]
    + [
        ("medium", {"threads": 3, "x264": "interlaced=1:weightp=0"}),
        ("medium", {"threads": 2, "x264": "tune=zerolatency"}),
    ]
    + [("medium", {"qp": 28, "x264": options}) for options in ("zones=2,5,q=45", "qpmin=27", "qpmax=28", "cqm=jvt")]
    + [("fast", {"bitrate": 200, "x264": "vbv-maxrate=200:vbv-bufsize=100"})],
    ids=str,
)
def test_deciding_nothing_leaves_the_stream_unchanged(preset, settings):
    pictures = busy_clip()[11:19]
    _, plain = run_encoder(pictures, preset=preset, **settings)
    assert run_encoder(pictures, preset=preset, controller=Planned(lambda frame: Decision()), **settings)[1] == plain


@pytest.mark.parametrize("analysis", [True, False])
@pytest.mark.parametrize("preset", ["paper", "medium"])
def test_deciding_nothing_leaves_the_labels_unchanged(tmp_path, preset, analysis):
    class Watcher(RateController):
        lookahead = 5
        seen = 0

        def plan(self, frame):
            self.seen += 1

    watcher, events, results = Watcher(), ([], []), []
    for controller, heard in zip((None, watcher), events, strict=True):
        pictures = [np.split(picture, [144])[0] for picture in busy_clip()]
        path = tmp_path / "out.264"
        labels = mbclass.encode(
            pictures, path, preset=preset, threads=1, analysis=analysis, controller=controller, on_event=heard.append
        )
        results.append((path.read_bytes(), labels and (labels.class_counts, labels.transitions, labels.global_motion)))
    assert results[0] == results[1]
    assert events[0] == events[1]
    assert watcher.seen == 24
    assert not analysis or labels.settings["controller"].endswith("Watcher")


def with_one(value):
    offsets = np.zeros(GRID)
    offsets[2, 5] = value
    return offsets


@pytest.mark.parametrize(
    ("decision", "settings", "message"),
    [
        (30, {}, "must be an mbclass.Decision or None, not int"),
        (Decision(52), {}, "frame 0: the QP is 52; it must be from 0 to 51"),
        (Decision(-1), {}, "the QP is -1"),
        (Decision(float("nan")), {}, "the QP is nan"),
        (Decision("30"), {}, "must be one number, not str"),
        (Decision(np.zeros(GRID)), {}, "must be one number, not ndarray"),
        (Decision(40), {"crf": 23, "x264": "qpmax=35"}, r"from 0 to 35 \(x264's qpmin and qpmax\)"),
        (Decision(50, with_one(2)), {}, "give a macroblock QP 52"),
        (Decision(offsets=np.zeros((12, 9))), {}, r"shape \(9, 12\) \(rows, columns\), not \(12, 9\)"),
        (Decision(offsets=3), {}, "must have the shape"),
        (Decision(offsets=[[1, 2], [3]]), {}, "unequal length"),
        (Decision(offsets=np.zeros(GRID, bool)), {}, "real numbers, not bool"),
        (Decision(offsets=with_one(np.nan)), {}, "row 2, column 5 is nan"),
        (Decision(offsets=with_one(np.inf)), {}, "row 2, column 5 is inf"),
        (Decision(offsets=np.full(GRID, 256)), {}, "is 256; it must be from -51 to 51"),
        (Decision(20), {"qp": 0}, "lossless"),
        (Decision(offsets=with_one(1)), {"crf": 0}, "lossless"),
        (Decision(20), {"bitrate": 300, "x264": "vbv-maxrate=300:vbv-bufsize=300"}, "under VBV"),
    ],
)
def test_what_cannot_work_is_refused(decision, settings, message):
    with pytest.raises(mbclass.UsageError, match=message):
        run_encoder(busy_clip()[:2], preset="paper", controller=Planned(lambda frame: decision), **settings)


def test_a_second_pass_takes_offsets_only(tmp_path):
    class Keyframe(RateController):
        def wants_keyframe(self, frame):
            return frame.index == 5

    def run(number, controller):
        options = {"pass": number, "stats": tmp_path / "stats"}
        return run_encoder(busy_clip(), preset="veryfast", bitrate=300, x264=options, controller=controller)[0]

    run(1, None)
    assert run(2, Planned(lambda frame: Decision(offsets=with_one(-9))))[0].macroblocks["qp_steered"][2, 5]
    with pytest.raises(mbclass.UsageError, match="in a second pass"):
        run(2, Planned(lambda frame: Decision(20)))
    with pytest.raises(mbclass.UsageError, match=r"frame 5 the keyframe .* second pass"):
        run(2, Keyframe())
