"""The run loop, which takes a source's pictures through a stage."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Protocol, TypeVar

from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import basis_for
from mbclass.media.source import Source
from mbclass.media.source.feed import IterableFeed
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture
from mbclass.progress import with_progress
from mbclass.settings import Analysis, Coding, usable_cores
from mbclass.threads import read_ahead

Result_co = TypeVar("Result_co", covariant=True)

_DEPTH = 8  # pictures, so that decoding goes on while the scout takes a batch
_BATCH = 4  # so that the threads wake each other less often


class Stage(Protocol[Result_co]):
    """`push` and `flush` may do their work as they are iterated."""

    def push(self, picture: Picture) -> Iterable[Result_co]: ...

    def flush(self) -> Iterable[Result_co]: ...


def run(stage: Stage[Result_co], pictures: Iterable[Picture]) -> Iterator[Result_co]:
    for picture in pictures:
        yield from stage.push(picture)
    yield from stage.flush()


def prefetched(source: Source, pictures: Iterable[Picture]) -> AbstractContextManager[Iterable[Picture]]:
    """Decodes on a second thread, where there is a core for it. A caller's iterable stays on the caller's thread."""
    if isinstance(source.feed, IterableFeed) or (usable_cores() == 1 and not source.feed.is_live):
        return nullcontext(pictures)
    size = 1 if source.feed.is_live else _BATCH
    return read_ahead(pictures, size, _DEPTH // size, source.stop)


@contextmanager
def running(
    stage: Stage[Result_co], source: Source, progress: bool, pictures: Iterable[Picture] | None = None
) -> Iterator[Iterable[Result_co]]:
    """`pictures` stand in for the source's own, from which they are made."""
    with (
        prefetched(source, pictures or source) as ready,
        with_progress(run(stage, ready), source.info.expected_frames, " frames", progress) as results,
    ):
        yield results


@contextmanager
def replay(source: Source, coding: Coding, analysis: Analysis, progress: bool) -> Iterator[Iterable[Observed]]:
    """The frames that `analyze` sees, with their pictures, for drawing. Labels files keep only the counts."""
    with (
        closing(Analyser(source.info, basis_for(coding, analysis), coding, analysis, hold=0)) as analyser,
        running(analyser, source, progress) as frames,
    ):
        yield frames
