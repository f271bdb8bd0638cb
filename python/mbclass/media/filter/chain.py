"""Runs frames through libavfilter."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import cast

import av
from av.filter import Graph

from mbclass.media.filter.syntax import Step

_NO_MATRIX = (0, 3)  # H.273's codes for RGB and for "reserved"


class FilterChain:
    """FFmpeg filters applied in a row to frames of one size and format. Failures are PyAV's own exceptions."""

    def __init__(
        self,
        like: av.VideoFrame,
        steps: Sequence[Step],
        *,
        time_base: Fraction = Fraction(1, 1000),
        rate: Fraction = Fraction(0),
        pixel_aspect: Fraction = Fraction(1),
    ) -> None:
        """`time_base` is the unit of the PTS that go in. Each frame that comes out states its own."""
        self._graph = graph = Graph()
        graph.threads = 1
        self._source = graph.add(
            "buffer",
            video_size=f"{like.width}x{like.height}",
            pix_fmt=like.format.name,
            time_base=str(time_base),
            frame_rate=str(rate),
            pixel_aspect=str(pixel_aspect),
            colorspace="unknown" if like.colorspace in _NO_MATRIX else str(int(like.colorspace)),
            range=str(int(like.color_range)),
        )
        filters = [graph.add(name, arguments) for name, arguments in steps]
        self._sink = graph.add("buffersink")
        graph.link_nodes(self._source, *filters, self._sink).configure()
        self.has_ended = False
        """No more will come out, as after the last frame that `trim` keeps."""

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        """For filters that give one frame for each, at once."""
        self._source.push(frame)
        return cast(av.VideoFrame, self._sink.pull())

    def push(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """The frames that this one completes, made as they are iterated. None ends the input."""
        try:
            self._source.push(frame)
            while True:
                yield cast(av.VideoFrame, self._sink.pull())
        except av.BlockingIOError:
            pass
        except av.EOFError:
            self.has_ended = True


def kind_of(frame: av.VideoFrame) -> tuple[int, int, str, int, int]:
    """Frames of one kind can share a chain."""
    return frame.width, frame.height, frame.format.name, frame.color_range, frame.colorspace


def pixel_aspect_of(frame: av.VideoFrame) -> Fraction:
    """PyAV hides it, so have `scale` spell it out as widths and heights, a byte in each."""
    digits: list[int] = []
    for place in (-1, 1, 3):
        size = ":".join(f"'16+mod(floor(sar*256^({at})),256)'" for at in (place, place + 1))
        spelled = FilterChain(frame, [("scale", f"{size}:flags=neighbor:eval=frame")])(frame)
        digits += spelled.width - 16, spelled.height - 16
    return Fraction(int.from_bytes(digits), 256**4).limit_denominator(65535) or Fraction(1)
