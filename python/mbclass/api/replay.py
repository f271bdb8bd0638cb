"""Pairs each picture of a video with its macroblock records, for drawing. Labels files keep only the counts."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing

from mbclass.engine.encoding import EncodeSession, ScoutSession
from mbclass.media.prefetch import read_ahead
from mbclass.media.source import Source
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture, VideoInfo
from mbclass.progress import with_progress
from mbclass.settings import Analysis, Coding


def replay(
    source: Source, coding: Coding, analysis: Analysis, progress: bool
) -> Generator[tuple[Picture, Frame], None, None]:
    """Yields in display order. The records are the scout's, or under the preset "paper" a full-size encode's."""
    session: EncodeSession | ScoutSession
    if coding.preset == "paper":
        session = EncodeSession(source.info, coding, analysis)
    else:
        session = ScoutSession(source.info, coding.preset, analysis, None)
    waiting: deque[Picture] = deque()

    def paired(frames: Iterator[Frame]) -> Iterator[tuple[Picture, Frame]]:
        return ((waiting.popleft(), frame) for frame in frames)

    with (
        closing(session),
        read_ahead(source) as ahead,
        with_progress(ahead, source.info.expected_frames, " frames", progress) as pictures,
    ):
        for picture in pictures:
            waiting.append(picture)
            yield from paired(session.push(picture))
        yield from paired(session.flush())


def block_size(info: VideoInfo, frame: Frame, coding: Coding) -> tuple[float, float]:
    """The width and height of one of the frame's macroblocks, in the video's pixels."""
    rows, columns = frame.macroblocks.shape
    return (16, 16) if coding.preset == "paper" else (info.width / columns, info.height / rows)
