"""The controller `class-aware` and its kernels. benchmarks/control measures it on real clips."""

from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest

import mbclass
from clips import luma, run_encoder, view, write_y4m
from mbclass._core.control import measure_blocks, propagate
from mbclass.control import ClassAware


@cache
def film():
    """Eight seconds at 12 fps: a still camera with a moving ball, and then a fast pan over another scene."""
    still = [view(1, 40, 90, ball=(20 + 3 * t, 40 + t)) for t in range(50)]
    return still + [view(2, 10 + 7.3 * t, 100 + 9 * np.sin(t / 3)) for t in range(46)]


def kilobits_a_second(stream, seconds=8):
    return 8 * len(stream) / seconds / 1000


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper", "bitrate": 30},
        {"preset": "veryfast", "bitrate": 120, "threads": 4, "x264": "keyint=40", "analysis": True},
    ],
    ids=str,
)
def test_it_meets_the_bitrate_without_knowing_the_length(settings):
    _, stream = run_encoder(film(), fps=12, controller="class-aware", **settings)
    assert kilobits_a_second(stream) == pytest.approx(settings["bitrate"], rel=0.03)


@pytest.mark.filterwarnings("ignore:a raw H.264 stream")
def test_it_meets_the_bitrate_at_a_variable_frame_rate(tmp_path):
    ticks = np.cumsum([0] + [40] * 47 + [130] * 48)
    with av.open(tmp_path / "in.mkv", "w") as container:
        track = container.add_stream("ffv1", width=192, height=144, time_base=Fraction(1, 1000))
        for picture, tick in zip(film(), ticks, strict=True):
            frame = av.VideoFrame.from_ndarray(picture, "yuv420p")
            frame.pts, frame.time_base = int(tick), Fraction(1, 1000)
            container.mux(track.encode(frame))
        container.mux(track.encode())
    output = tmp_path / "out.264"
    labels = mbclass.encode(tmp_path / "in.mkv", output, preset="veryfast", bitrate=60, controller="class-aware")
    assert labels.times[-1] == 8.12
    assert kilobits_a_second(output.read_bytes(), labels.video.duration) == pytest.approx(60, rel=0.03)


def test_it_beats_x264s_low_delay_mode_by_favouring_what_lasts():
    def coded(controller):
        frames, stream = run_encoder(film(), fps=12, preset="paper", bitrate=50, x264="psnr=1", controller=controller)
        return frames, len(stream), np.mean([10 ** (-frame.psnr / 10) for frame in frames])

    (frames, size, error), (_, plain_size, plain_error) = coded("class-aware"), coded(None)
    assert size * error < 0.9 * plain_size * plain_error
    assert frames[0].qp < frames[48].qp - 5  # the cut at 50 leaves frame 48 nothing to pass on


@pytest.mark.filterwarnings("ignore:class-aware reached")
def test_an_instance_can_be_used_again():
    controller = ClassAware(lookahead=9)
    first, second = (run_encoder(film()[:30], preset="paper", bitrate=99, controller=controller)[1] for _ in range(2))
    assert first == second


@pytest.mark.parametrize(("bitrate", "limit"), [(1, 40), (100_000, 20)])
def test_a_rate_out_of_reach_is_reported(bitrate, limit):
    with pytest.warns(mbclass.MbclassWarning, match=f"class-aware reached .* not {bitrate}"):
        frames, _ = run_encoder(
            film()[50:60], preset="paper", bitrate=bitrate, x264="qpmin=20:qpmax=40", controller="class-aware"
        )
    assert frames[-1].qp == limit


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::mbclass.MbclassWarning")
@pytest.mark.parametrize(("width", "height", "count"), [(2, 2, 1), (17, 250, 7)])
@pytest.mark.parametrize("controller", ["class-aware", "class-aware:lookahead=0"])
def test_blank_and_tiny_videos(width, height, count, controller):
    with mbclass.Encoder(width, height, bitrate=50, x264="b-adapt=0", controller=controller) as encoder:
        frames = [frame for _ in range(count) for frame in encoder.push(np.zeros((height, width), np.uint8))]
        assert len(frames + encoder.flush()) == count


@pytest.mark.parametrize("controller", ["class-aware", "class-aware:lookahead=0"])
def test_its_warning_is_kept_in_the_labels(controller, tmp_path):
    source = write_y4m(tmp_path / "in.y4m", film()[:5])
    with pytest.warns(mbclass.MbclassWarning, match="class-aware reached"):
        mbclass.encode(source, tmp_path / "out.mp4", bitrate=1, controller=controller, labels=tmp_path / "out.json")
    (warning,) = mbclass.Labels.load(tmp_path / "out.json").warnings
    assert warning.startswith("class-aware reached")


@pytest.mark.parametrize("controller", ["class-aware", "class-aware:lookahead=0"])
@pytest.mark.parametrize("first", [0, 38, 60])
def test_it_meets_the_bitrate_in_two_seconds(controller, first, tmp_path):
    source = write_y4m(tmp_path / "in.y4m", film()[first : first + 24], rate="12:1")
    mbclass.encode(source, tmp_path / "out.264", preset="paper", bitrate=60, controller=controller, threads=1)
    assert kilobits_a_second((tmp_path / "out.264").read_bytes(), 2) == pytest.approx(60, rel=0.05)


class Foreseeing(ClassAware):
    def start(self, setup):
        super().start(setup)
        self.real_over_planned = {}

    def feedback(self, frame):
        self.real_over_planned[frame.index] = frame.bits / self._in_flight[frame.index].bits
        super().feedback(frame)


def a_new_slide():
    return [view(1, 40, 90)] * 90 + [view(2, 10, 100)] * 6, [90]


def a_fade_of_a_flat_picture():
    ramp = np.linspace(0.6, 1, 192) * np.ones((144, 1))
    return film()[:40] + [np.uint8(ramp * level) for level in range(220, 20, -8)], range(44, 60)


@pytest.mark.filterwarnings("ignore:class-aware reached")
@pytest.mark.parametrize(("clip", "bitrate"), [(a_new_slide, 15), (a_fade_of_a_flat_picture, 60)])
def test_it_foresees_the_bits_of_frames_unlike_those_before(clip, bitrate):
    (pictures, unlike), controller = clip(), Foreseeing()
    run_encoder(pictures, fps=12, preset="paper", bitrate=bitrate, controller=controller)
    assert 0.3 < np.mean([controller.real_over_planned[index] for index in unlike]) < 3


def test_the_classes_can_be_taken_away():
    def stream(classes):
        return run_encoder(film(), fps=12, preset="paper", bitrate=50, controller=ClassAware(classes=classes))[1]

    streams = [stream(classes) for classes in ("scout", "one", "shuffled", "shuffled")]
    assert len(set(streams)) == 3
    with pytest.raises(mbclass.UsageError, match="classes must be"):
        ClassAware(classes="none")


def test_blocks_are_measured_along_the_vectors():
    previous, picture = luma(view(1, 40, 90)), luma(view(1, 43, 88))
    records = np.zeros((9, 12), mbclass.MACROBLOCK_DTYPE)
    unmoved = measure_blocks(picture, previous, records)
    differences = ((picture.astype(float) - previous) ** 2).reshape(18, 8, 24, 8).mean(axis=(1, 3))
    assert np.allclose(unmoved[..., 1], differences)

    records["mv"] = (12, -8)
    moved = measure_blocks(picture, previous, records)[1:, :-1]
    assert not moved[..., 1].any()
    assert np.all(moved[differences[1:, :-1] > 0][:, 2:] == (3 / 8, -2 / 8))
    records["mv"] = (32767, -32768)
    assert np.all(measure_blocks(picture, previous, records)[..., 1] <= unmoved[..., 1])
    with pytest.raises(ValueError, match="cover the macroblocks"):
        measure_blocks(picture, previous[:16], records)


def test_weights_flow_back_along_the_vectors():
    blocks, ones = np.zeros((1, 3, 4), np.float32), np.ones((1, 3), np.float32)
    assert propagate([(blocks, ones)] * 5, ones, 1)[:, 0, 0].tolist() == [5, 4, 3, 2, 1]
    blocks[0] = [(9, 0, 0.25, 0), (9, 3, 0, 0), (9, 0, np.nan, 0)]
    assert propagate([(blocks, ones)] * 2, ones, 1)[0].tolist() == [[1.75, 1.5, 1]]
    with pytest.raises(ValueError, match="one grid"):
        propagate([(blocks, ones[:, :2])], ones, 1)
