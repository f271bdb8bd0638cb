"""VMAF of a stream against its source, by the libvmaf filter of PyAV's FFmpeg with its default model."""

import gc
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import numpy as np

from mbclass.media.filter.convert import plane_view
from mbclass.model.picture import Picture, Plane

SMALLEST_SIDE = 64  # it halves the picture four times


def why_no_vmaf(width: int, height: int) -> str | None:
    if "libvmaf" not in av.filter.filters_available:
        return "this build of PyAV has no libvmaf filter"
    return f"it needs pictures of {SMALLEST_SIDE} pixels a side" if min(width, height) < SMALLEST_SIDE else None


def vmaf(access_units: Iterable[bytes], pictures: Iterable[Picture], width: int, height: int) -> list[float]:
    """Each frame's score, in display order."""
    width, height = width // 2 * 2, height // 2 * 2
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "scores.json")
        pairs = zip(_decoded_luma(access_units), (picture.y for picture in pictures), strict=True)
        _compare(pairs, width, height, log)
        gc.collect()  # the filter writes its log as the graph is freed, and PyAV's graphs hold cycles
        return [frame["metrics"]["vmaf"] for frame in json.loads(log.read_bytes())["frames"]]


def _decoded_luma(access_units: Iterable[bytes]) -> Iterator[Plane]:
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    for packet in (*map(av.Packet, access_units), None):
        yield from (plane_view(frame.planes[0]) for frame in decoder.decode(packet))


def _compare(pairs: Iterable[tuple[Plane, Plane]], width: int, height: int, log: Path) -> None:
    graph, tick = av.filter.Graph(), Fraction(1, 25)
    graph.threads = 1
    inputs = [graph.add_buffer(width=width, height=height, format="yuv420p", time_base=tick) for _ in range(2)]
    scorer, sink = graph.add("libvmaf", log_path=str(log), log_fmt="json"), graph.add("buffersink")
    for pad, source in enumerate(inputs):
        source.link_to(scorer, 0, pad)
    scorer.link_to(sink)
    graph.configure()

    def drain() -> None:
        with suppress(av.error.BlockingIOError, av.error.EOFError):
            while True:
                sink.pull()

    grey = np.full((height // 2, width), 128, np.uint8)  # the model reads luma alone
    for index, pair in enumerate(pairs):
        for source, luma in zip(inputs, pair, strict=True):
            frame = av.VideoFrame.from_ndarray(np.concatenate([luma[:height, :width], grey]), "yuv420p")
            frame.pts, frame.time_base = index, tick
            source.push(frame)
        drain()
    for source in inputs:
        source.push(None)
    drain()
