"""Runs frames through libavfilter."""

from fractions import Fraction
from typing import cast

import av
from av.filter import Graph

Step = tuple[str, str | None]
"""A filter's name and its arguments."""


class FilterChain:
    """FFmpeg filters applied in a row to frames of one size and format."""

    def __init__(self, like: av.VideoFrame, steps: list[Step]) -> None:
        self._graph = Graph()
        self._graph.threads = 1
        source = self._graph.add_buffer(
            width=like.width, height=like.height, format=like.format, time_base=Fraction(1, 1000)
        )
        filters = [self._graph.add(name, arguments) for name, arguments in steps]
        self._graph.link_nodes(source, *filters, self._graph.add("buffersink")).configure()

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        self._graph.push(frame)
        return cast(av.VideoFrame, self._graph.pull())
