"""Takes a source's pictures through the engine."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext

from mbclass.engine.analysing import Analyser, Result_co, Stage, run
from mbclass.engine.basis import basis_for
from mbclass.media.prefetch import read_ahead
from mbclass.media.source import Source
from mbclass.media.source.feed import IterableFeed
from mbclass.model.frame import Observed
from mbclass.progress import with_progress
from mbclass.settings import Analysis, Coding


@contextmanager
def running(stage: Stage[Result_co], source: Source, progress: bool) -> Iterator[Iterable[Result_co]]:
    with (
        # A caller's iterable stays on the caller's thread.
        nullcontext(source) if isinstance(source.feed, IterableFeed) else read_ahead(source) as pictures,
        with_progress(run(stage, pictures), source.info.expected_frames, " frames", progress) as results,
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
