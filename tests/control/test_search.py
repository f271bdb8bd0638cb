"""Limits on the motion search: against x264's own settings, and against FFmpeg's decoder."""

import re

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode_pictures, luma, run_encoder, view
from mbclass import Decision, RateController
from mbclass.control.hook import _declared_ffi

GRID = (9, 12)
LEFT = np.tile(np.arange(12) < 6, (9, 1))
LEAST = {"search_range": 0, "subme": 0, "min_partition": 16}


class Limited(RateController):
    def __init__(self, **limits):
        self.limits = limits

    def plan(self, frame):
        return Decision(**self.limits)


class Erratic(RateController):
    def plan(self, frame):
        random = np.random.default_rng(frame.index)
        return Decision(
            offsets=random.integers(-3, 4, GRID) * (frame.index % 2),
            search_range=random.choice([0, 1, 2, 3, 4, 5, 9, 1024], GRID),
            subme=random.integers(0, 12, GRID),
            min_partition=random.choice([4, 8, 16], GRID),
        )


def later_frames(frames):
    """The first names the settings."""
    return [frame.data for frame in frames[1:]]


@pytest.mark.parametrize("settings", [{"preset": "paper"}, {"preset": "slower", "threads": 3, "crf": 25}], ids=str)
@pytest.mark.parametrize("limits", [{}, {"search_range": 1024, "subme": 11, "min_partition": 4}], ids=str)
def test_limits_that_limit_nothing_leave_the_stream_alone(settings, limits):
    assert (
        run_encoder(busy_clip(), controller=Limited(**limits), **settings)[1] == run_encoder(busy_clip(), **settings)[1]
    )


@pytest.mark.parametrize(
    ("limits", "usual", "lowered"),
    [
        ({"subme": 2}, "subme=5", "subme=2"),
        ({"subme": 4}, "subme=5:bframes=2:b-adapt=0", "subme=4:bframes=2:b-adapt=0"),
        ({"subme": 5}, "subme=7", "subme=5"),
        ({"search_range": 5}, "me=umh:merange=24", "me=umh:merange=5"),
        ({"search_range": 4}, "me=esa:merange=12", "me=esa:merange=4"),
        ({"min_partition": 8}, "partitions=p8x8,i8x8,i4x4", "partitions=p8x8,i8x8"),
        ({"min_partition": 16}, "partitions=all", "partitions=none"),
    ],
    ids=str,
)
def test_a_limit_on_every_macroblock_is_x264s_own_setting(limits, usual, lowered):
    def coded(options, controller=None):
        settings = {"preset": "medium", "qp": 24, "x264": f"psy=0:weightp=0:scenecut=0:bframes=0:{options}"}
        grey = np.full_like(busy_clip()[0], 128)  # the I-frame takes no limits, and any settings code this one exactly
        return later_frames(run_encoder([grey, *busy_clip()], controller=controller, **settings)[0])

    assert coded(usual, Limited(**limits)) == coded(lowered) != coded(usual)


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper"},
        {"preset": "ultrafast"},
        {"preset": "medium", "threads": 3},
        {"preset": "placebo", "x264": "ref=2:bframes=2:sync-lookahead=0", "threads": 2},
        {"preset": "slow", "x264": "me=umh:interlaced=1:weightp=0"},
        {"preset": "fast", "threads": 2, "x264": "tune=zerolatency:intra-refresh=1:ref=1:keyint=8:slice-max-size=400"},
        {"preset": "medium", "bitrate": 200, "x264": "cabac=0:vbv-maxrate=200:vbv-bufsize=60"},
    ],
    ids=str,
)
def test_any_limits_give_the_pictures_that_x264_meant(settings):
    options = ":".join(filter(None, [settings.get("x264"), "psnr=1"]))
    frames, stream = run_encoder(busy_clip(), controller=Erratic(), **settings | {"x264": options})
    for frame, decoded, source in zip(frames, decode_pictures(stream), busy_clip(), strict=True):
        error = np.mean((luma(decoded).astype(float) - luma(source)) ** 2)
        assert 10 * np.log10(255**2 / error) == pytest.approx(frame.psnr, abs=0.001)


def assert_only_the_left_is_limited(controller):
    frames, _ = run_encoder(busy_clip()[:12], preset="medium", qp=18, x264="bframes=0", controller=controller)
    records, work = np.stack([f.macroblocks for f in frames[1:]]), np.stack([f.search_work for f in frames[1:]])
    searched = ~records["intra"] & ~records["skip"]
    for side, limited in ((LEFT, True), (~LEFT, False)):
        chosen = records[searched & side]
        assert len(chosen) > 50
        assert (chosen["mv"] % 4 == 0).all() == limited
        assert (chosen["partition"] == 1).all() == limited
        assert (records[:, side]["type"] > 1).all() == limited  # no 4x4 or 8x8 intra
    assert work[:, LEFT].sum() < work[:, ~LEFT].sum() / 8
    assert not frames[0].search_work.any()


def test_each_macroblock_has_its_own_limits():
    widest = {"search_range": 99, "subme": 11, "min_partition": 4}
    assert_only_the_left_is_limited(Limited(**{name: np.where(LEFT, LEAST[name], widest[name]) for name in LEAST}))


def test_a_python_hook_sets_limits():
    class Hooked(RateController):
        def macroblock_hook(self, macroblock):
            return Decision(**LEAST) if macroblock.column < 6 else 0

    assert_only_the_left_is_limited(Hooked())


def native(**limits):
    @_declared_ffi().callback("mbclass_qp_hook")
    def hook(macroblock, data):
        for name, value in limits.items() if macroblock.column < 6 else ():
            setattr(macroblock.search, name, value)
        return 0

    return hook


def test_a_native_hook_sets_limits():
    assert_only_the_left_is_limited(native(**LEAST))


def test_the_work_is_the_pixels_compared():
    """In a still picture a search tries the predicted vector, and then the four around it."""
    settings = {"preset": "ultrafast", "qp": 30, "x264": "me=dia:subme=0:fast-pskip=0"}
    for limit, comparisons in ((1024, 5), (0, 1)):
        frames, _ = run_encoder([view(1, 20, 90)] * 3, controller=Limited(search_range=limit), **settings)
        assert np.median(frames[2].search_work) == comparisons * 256


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"search_range": -1}, "search_range is -1; it must be a whole number from 0 to 1024"),
        ({"search_range": 2.5}, "search_range is 2.5"),
        ({"subme": np.where(LEFT, 3, np.nan)}, "subme in row 0, column 6 is nan"),
        ({"subme": 12}, "from 0 to 11"),
        ({"subme": LEFT}, "subme must be real numbers, not bool"),
        ({"min_partition": 12}, "it must be 4, 8 or 16"),
        ({"min_partition": [8, 8]}, "must have the shape (9, 12)"),
    ],
)
def test_a_wrong_limit_is_refused(limits, message):
    with pytest.raises(mbclass.UsageError, match=re.escape(message)):
        run_encoder(busy_clip()[:2], controller=Limited(**limits))


def test_a_wrong_limit_from_a_hook_is_refused():
    with pytest.raises(mbclass.UsageError, match="hook set a wrong limit on the search in frame 0"):
        run_encoder(busy_clip()[:2], controller=native(min_partition=5))

    class Hooked(RateController):
        def macroblock_hook(self, macroblock):
            return Decision(qp=20)

    with pytest.raises(mbclass.UsageError, match="cannot hold qp or max_bits"):
        run_encoder(busy_clip()[:2], controller=Hooked())
