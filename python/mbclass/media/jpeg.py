"""RGB pictures as JPEG files."""

from fractions import Fraction

import av

from mbclass.media.convert import to_frame
from mbclass.model.picture import Plane


def to_jpeg_frame(rgb: Plane) -> av.VideoFrame:
    return to_frame(rgb, None, "rgb24").reformat(format="yuvj420p", threads=1)


def encode_jpeg(frame: av.VideoFrame, quantiser: int) -> bytes:
    codec = av.CodecContext.create("mjpeg", "w")
    codec.width, codec.height, codec.pix_fmt = frame.width, frame.height, frame.format.name
    codec.time_base, codec.thread_count = Fraction(1), 1
    codec.qmin = codec.qmax = quantiser
    return b"".join(map(bytes, [*codec.encode(frame), *codec.encode(None)]))
