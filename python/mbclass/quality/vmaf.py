"""VMAF by the libvmaf filter of PyAV's FFmpeg, with its default model."""

import gc
import json
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import av.filter

from mbclass.media.filter.convert import plane_view
from mbclass.model.picture import Plane

SMALLEST_SIDE = 64  # it halves the picture four times
_TICK = Fraction(1, 25)


def why_no_vmaf(width: int, height: int) -> str | None:
    if "libvmaf" not in av.filter.filters_available:
        return "this build of PyAV has no libvmaf filter"
    return f"it needs pictures of {SMALLEST_SIDE} pixels a side" if min(width, height) < SMALLEST_SIDE else None


def vmaf(
    pairs: Iterable[tuple[Plane, Plane]], before: Plane | None = None, after: Plane | None = None, threads: int = 1
) -> list[float]:
    """The score of each pair of coded and original luma, in display order.

    A score depends on the motion to both neighbours. With the originals `before` and `after`, a part of a video gets
    the scores that it has within the whole.
    """
    first, last = ([] if luma is None else [(luma, luma)] for luma in (before, after))
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "scores.json")
        _compare(chain(first, pairs, last), log, threads)
        scores = [frame["metrics"]["vmaf"] for frame in json.loads(log.read_bytes())["frames"]]
    return scores[len(first) : len(scores) - len(last)]


def _compare(pairs: Iterable[tuple[Plane, Plane]], log: Path, threads: int) -> None:
    graph = av.filter.Graph()
    graph.threads = 1
    try:
        for index, pair in enumerate(pairs):
            frames = [_frame_of(luma, index) for luma in pair]
            if not index:
                _connect(graph, frames[0], log, threads)
            _push(graph, frames)
        _push(graph, [None, None])
    finally:
        # The filter writes its log and ends its threads as the graph is freed, which PyAV's cycles would put off.
        for contexts in gc.get_referents(graph):
            if isinstance(contexts, dict | list):
                contexts.clear()


def _connect(graph: av.filter.Graph, like: av.VideoFrame, log: Path, threads: int) -> None:
    scorer = graph.add("libvmaf", log_path=str(log), log_fmt="json", n_threads=str(threads if threads > 1 else 0))
    for pad in range(2):
        source = graph.add_buffer(width=like.width, height=like.height, format=like.format, time_base=_TICK)
        source.link_to(scorer, 0, pad)
    scorer.link_to(graph.add("buffersink"))
    graph.configure()


def _push(graph: av.filter.Graph, frames: Iterable[av.VideoFrame | None]) -> None:
    for pad, frame in enumerate(frames):
        graph.push(frame, pad)
    with suppress(av.error.BlockingIOError, av.error.EOFError):
        while True:
            graph.pull()


def _frame_of(luma: Plane, index: int) -> av.VideoFrame:
    """The model reads luma alone, so the chroma is left unset."""
    height, width = (side // 2 * 2 for side in luma.shape)
    frame = av.VideoFrame(width, height, "yuv420p")
    plane_view(frame.planes[0])[:] = luma[:height, :width]
    frame.pts, frame.time_base = index, _TICK
    return frame
