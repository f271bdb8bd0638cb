"""Gives generated frames the artefacts of real video."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import numpy as np
from numpy.typing import NDArray


def recoded(
    frames: Iterable[NDArray[np.uint8]], size: tuple[int, int], rate: int, options: dict[str, str]
) -> Iterator[NDArray[np.uint8]]:
    """I420 frames after PyAV's own x264 with these options, and its decoder."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height = size
    encoder.pix_fmt, encoder.time_base, encoder.options = "yuv420p", Fraction(1, rate), options
    encoder.thread_count = decoder.thread_count = 1

    def packets() -> Iterator[av.Packet | None]:
        for index, planes in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(planes, format="yuv420p")
            frame.pts = index
            yield from encoder.encode(frame)
        yield from encoder.encode(None)
        yield None

    for packet in packets():
        yield from (frame.to_ndarray() for frame in decoder.decode(packet))
