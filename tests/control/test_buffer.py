"""The limit on a frame's bits, and class-aware's buffer, judged by the packets of the file that was written."""

from functools import cache

import av
import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, run_encoder, view, write_y4m
from mbclass import Decision, RateController


class Capped(RateController):
    def __init__(self, max_bits, qp=16):
        self.decision = Decision(qp, max_bits=max_bits)

    def plan(self, frame):
        return self.decision


def noise(seed, calm_rows=0):
    picture = np.random.default_rng(seed).integers(16, 236, (216, 192), np.uint8)
    picture[:calm_rows] = 128
    return picture


@cache
def ambush():
    """Black, a still scene, cuts in quick succession, noise that starts low in the picture, and a pan."""
    pictures = [np.full((216, 192), 16, np.uint8)] * 12 + [view(1, 40, 90)] * 20
    pictures += [view(1 + t // 2 % 3, 37 * t % 400, 60) for t in range(14)] + [view(3, 9, 90)] * 10
    return pictures + [noise(t, calm_rows=96 * (t < 3)) for t in range(10)] + [view(2, 7.3 * t, 99) for t in range(24)]


def lowest_level(path, rate, size, start=0.9):
    """In bits, of a buffer that fills at `rate` and loses each packet at its decoding time."""
    with av.open(str(path)) as container:
        packets = [(float(p.dts * p.time_base), 8 * p.size) for p in container.demux(video=0) if p.size]
    level, before, levels = start * size, packets[0][0], []
    for time, bits in packets:
        level, before = min(level + rate * (time - before), size) - bits, time
        levels.append(level)
    return min(levels)


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper"},
        {"preset": "medium", "threads": 3},
        {"preset": "ultrafast", "threads": 2, "x264": "tune=zerolatency"},
        {"preset": "fast", "x264": "interlaced=1:weightp=0"},
        {"preset": "veryfast", "x264": "slice-max-size=300"},
    ],
    ids=str,
)
@pytest.mark.parametrize("qp", [16, None])
def test_a_frame_stays_under_its_limit(settings, qp):
    pictures = [*busy_clip()[10:20], noise(0, calm_rows=96), noise(1), noise(2)]
    frames, stream = run_encoder(pictures, controller=Capped(15_000, qp), crf=12, **settings)
    assert max(frame.bits for frame in frames) <= 15_000
    assert np.median([frame.bits for frame in frames[:10]]) > 5000
    assert len(decode(stream)) == len(pictures)


@pytest.mark.parametrize(
    "options",
    [
        "slice-max-mbs=1",
        "slice-max-mbs=2:cabac=0",
        "slice-max-mbs=2:interlaced=1:weightp=0",
        "slice-max-mbs=2:sliced-threads=1",
        "slice-max-mbs=1:slices-max=40",
        "slice-max-size=40",
        "slices=9:ref=8:weightp=2",
        "zones=0,9,slice-max-mbs=2",
    ],
)
def test_the_limit_counts_every_slices_header(options):
    def sizes(limit):
        frames, _ = run_encoder(busy_clip()[:6], preset="fast", threads=2, x264=options, controller=Capped(limit))
        return [frame.bits for frame in frames[1:]]

    limit = max(sizes(0)) + 4000
    assert limit - 2000 < max(sizes(limit)) <= limit


def test_a_limit_that_is_far_off_changes_nothing():
    free, capped = (run_encoder(busy_clip(), preset="paper", controller=Capped(bits))[1] for bits in (None, 1e7))
    assert free == capped


@pytest.mark.parametrize("max_bits", [-1, float("nan"), "many", [1, 2]])
def test_a_wrong_limit_is_refused(max_bits):
    with pytest.raises(mbclass.UsageError, match="decision for frame 0: max_bits"):
        run_encoder(busy_clip()[:1], controller=Capped(max_bits))


@pytest.mark.filterwarnings("ignore:class-aware reached")
@pytest.mark.parametrize("lookahead", [0, 60])
@pytest.mark.parametrize(
    ("settings", "max_rate", "size", "more"),
    [
        ({"preset": "paper", "threads": 1}, 100, 100, ""),
        ({"preset": "paper", "threads": 1}, 100, 16, ""),
        ({"preset": "paper", "threads": 6}, 150, 40, ""),
        ({"preset": "medium", "threads": 4}, 100, 50, ":keyint=25"),
        ({"preset": "veryfast", "threads": 2}, 100, 25, ":tune=zerolatency"),
    ],
    ids=str,
)
def test_class_aware_never_empties_the_buffer(settings, max_rate, size, more, lookahead, tmp_path):
    source, output = write_y4m(tmp_path / "in.y4m", ambush()), tmp_path / "out.mp4"
    common = {"bitrate": 100, "controller": f"class-aware:lookahead={lookahead}", "analysis": False, **settings}
    mbclass.encode(source, output, x264=f"vbv-maxrate={max_rate}:vbv-bufsize={size}{more}", **common)
    assert lowest_level(output, 1000 * max_rate, 1000 * size) >= 0
    assert 8 * output.stat().st_size / 3 > 55_000


@pytest.mark.filterwarnings("ignore:class-aware reached")
def test_without_a_buffer_the_same_clip_would_empty_it(tmp_path):
    source, output = write_y4m(tmp_path / "in.y4m", ambush()), tmp_path / "out.mp4"
    mbclass.encode(source, output, preset="paper", bitrate=100, controller="class-aware", analysis=False)
    assert lowest_level(output, 100_000, 100_000) < 0


@pytest.mark.filterwarnings("ignore:class-aware reached", "ignore:x264")
def test_a_buffer_that_no_qp_can_keep_is_reported():
    vbv = "vbv-maxrate=100:vbv-bufsize=20:qpmax=30"
    with pytest.warns(mbclass.MbclassWarning, match="let the buffer run dry at 3 of 3 frames"):
        run_encoder([noise(t) for t in range(3)], preset="paper", bitrate=100, x264=vbv, controller="class-aware")
