"""Pictures to RGB and back, with the video's own matrix and range, and RGB to JPEG."""

from dataclasses import replace
from fractions import Fraction

import av
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter

from mbclass.media.filter.convert import rgb_colour, to_frame, to_picture, to_yuv420
from mbclass.media.filter.tonemap import HDR_TRANSFERS, ToneMapper
from mbclass.model.picture import Colour, Picture, Plane

_CONVERTIBLE_MATRICES = (1, 4, 5, 6, 7, 9)  # H.273's codes
_SCALING = Interpolation.AREA | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


class RgbConverter:
    def __init__(self, width: int, height: int, colour: Colour | None = None) -> None:
        """Without a usable matrix in `colour`, takes the one that players assume at this size. HDR is tone-mapped."""
        self._size = width, height
        colour = colour or Colour()
        if colour.matrix not in _CONVERTIBLE_MATRICES and colour.transfer not in HDR_TRANSFERS:
            colour = replace(colour, matrix=rgb_colour(width, height).matrix)
        self._colour = colour
        self._forward, self._back = VideoReformatter(), VideoReformatter()
        self._tone_map = ToneMapper()

    def to_rgb(self, picture: Picture, size: tuple[int, int] | None = None) -> Plane:
        frame = to_frame(picture, self._size, None)
        frame.colorspace = self._colour.matrix
        frame.color_range = ColorRange.JPEG if self._colour.full_range else ColorRange.MPEG
        if self._colour.transfer in HDR_TRANSFERS:
            frame.color_trc, frame.color_primaries = self._colour.transfer, self._colour.primaries
            frame = self._tone_map(frame)
        rgb = self._forward.reformat(frame, *(size or self._size), "rgb24", interpolation=_SCALING, threads=1)
        return rgb.to_ndarray().astype("uint8")

    def to_picture(self, rgb: Plane, pts: int) -> Picture:
        frame = to_yuv420(to_frame(rgb, self._size, "rgb24"), *self._size, self._colour, self._back)
        return to_picture(frame, *self._size, pts)


def to_jpeg_frame(rgb: Plane) -> av.VideoFrame:
    return to_frame(rgb, None, "rgb24").reformat(format="yuvj420p", threads=1)


def encode_jpeg(frame: av.VideoFrame, quantiser: int) -> bytes:
    codec = av.CodecContext.create("mjpeg", "w")
    codec.width, codec.height, codec.pix_fmt = frame.width, frame.height, frame.format.name
    codec.time_base, codec.thread_count = Fraction(1), 1
    codec.qmin = codec.qmax = quantiser
    return b"".join(map(bytes, [*codec.encode(frame), *codec.encode(None)]))
