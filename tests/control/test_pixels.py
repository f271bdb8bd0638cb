"""The pixels that a controller sees, against the input's and FFmpeg's."""

from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, luma, run_encoder, write_y4m
from mbclass import Decision, RateController
from mbclass.media.filter.convert import to_picture
from mbclass.model.picture import VideoInfo
from mbclass.records.x264 import X264
from mbclass.settings import Coding


class Looking(RateController):
    pixels = True

    def start(self, setup):
        self.setup, self.pictures, self.frames = setup, {}, {}

    def plan(self, frame):
        self.pictures[frame.index] = frame.luma
        return Decision(offsets=np.random.default_rng(frame.index).integers(-6, 7, self.setup.grid))

    def feedback(self, frame):
        self.frames[frame.index] = frame


def check(frames, pictures, stream):
    height, width = pictures[0].shape
    for frame, picture, decoded in zip(frames, pictures, decode(stream), strict=True):
        shown = decoded.to_ndarray()[:height, :width]
        assert np.array_equal(frame.reconstruction, shown)
        errors = (picture.astype(int) - shown) ** 2
        sums = [[errors[y : y + 16, x : x + 16].sum() for x in range(0, width, 16)] for y in range(0, height, 16)]
        assert frame.distortion.tolist() == sums


@pytest.mark.parametrize("size", [(192, 144), (177, 133)], ids=str)
@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper", "threads": 1},
        {"threads": 1, "x264": "b-adapt=0"},
        {"threads": 3, "x264": "b-adapt=0:no-psnr=1"},
        {"threads": 2, "x264": "b-adapt=0:sliced-threads=1"},
        {"threads": 3, "x264": "b-adapt=0:interlaced=1:weightp=0"},
        {"threads": 2, "x264": "interlaced=1:weightp=0:sliced-threads=1"},
        {"threads": 1, "x264": "slice-max-size=200:vbv-maxrate=100:vbv-bufsize=20"},
    ],
    ids=str,
)
def test_they_are_the_inputs_and_the_decoders(settings, size):
    pictures = [luma(picture)[: size[1], : size[0]] for picture in busy_clip()[8:20]]
    with mbclass.Encoder(*size, analysis=False, controller=(looking := Looking()), **settings) as encoder:
        coded = [frame for picture in pictures for frame in encoder.push(picture)] + encoder.flush()
    check([looking.frames[index] for index in range(12)], pictures, b"".join(frame.data for frame in coded))
    assert all(np.array_equal(looking.pictures[index], picture) for index, picture in enumerate(pictures))
    with pytest.raises(ValueError, match="read-only"):
        looking.pictures[0][0, 0] = 0


def test_they_need_neither_a_controller_nor_the_hook():
    pictures, info = busy_clip()[:8], VideoInfo(192, 144, Fraction(30), Fraction(1, 30))
    with closing(X264(info, Coding(crf=35, x264="b-adapt=0"), None, pixels=True)) as x264:
        coded = x264.push_many([to_picture(picture, 192, 144, pts) for pts, picture in enumerate(pictures)])
        coded += x264.drain()
    stream = b"".join(frame.data for frame in coded)
    check(sorted(coded, key=lambda frame: frame.index), list(map(luma, pictures)), stream)


def test_a_scaled_output_shows_its_own_picture(tmp_path):
    source, output = write_y4m(tmp_path / "in.y4m", busy_clip()[:4]), tmp_path / "out.264"
    mbclass.encode(source, mbclass.Output(output, height=72), controller=(looking := Looking()))
    assert looking.pictures[0].shape == (72, 96)
    check(*([kept[index] for index in range(4)] for kept in (looking.frames, looking.pictures)), output.read_bytes())


@pytest.mark.parametrize("pixels", [False, 192 * 144, np.ones((2, 2))], ids=["off", "a count", "a picture"])
def test_without_them_the_fields_are_empty_and_the_stream_is_the_same(pixels):
    blind = Looking()
    blind.pixels = pixels
    (frames, stream), (_, same) = (run_encoder(busy_clip()[:8], controller=each) for each in (blind, Looking()))
    assert stream == same
    assert all(frame.reconstruction is frame.distortion is blind.pictures[frame.index] is None for frame in frames)


def test_asking_too_late_is_reported():
    late = type("Late", (RateController,), {"start": lambda self, setup: setattr(self, "pixels", True)})
    with pytest.warns(mbclass.MbclassWarning, match="no pixels unless it asks before start"):
        run_encoder(busy_clip()[:1], controller=late)
