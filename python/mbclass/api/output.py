"""The encodes of one analysis, each written to its file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import groupby
from operator import itemgetter

from mbclass.engine.pipeline import Encoded, Pipeline
from mbclass.media.mux.destinations import Destination
from mbclass.media.mux.muxing import Muxer
from mbclass.media.scheduling import Scheduler
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture

__all__ = ["Destination", "Outputs"]


class Outputs:
    """A stage, whose results are the first rendition's frames. The files are complete once it is flushed."""

    def __init__(self, pipeline: Pipeline, destinations: Sequence[Destination], scheduler: Scheduler) -> None:
        """It closes the pipeline. There is a destination for each rendition, which neighbours may share."""
        self._pipeline, self._scheduler, source = pipeline, scheduler, scheduler.source
        with ExitStack() as opened:
            opened.callback(pipeline.close)
            muxers = []
            for destination, pairs in groupby(zip(destinations, pipeline.encodings, strict=True), itemgetter(0)):
                coded = [encoding.x264.stream for _, encoding in pairs]
                muxers.append(opened.enter_context(closing(Muxer(destination, source.info, coded, source.notices))))
            scheduler.start(muxers)
            self.close = opened.pop_all().close

    def push(self, picture: Picture) -> Iterator[Frame]:
        return self._written(self._pipeline.push(picture))

    def flush(self) -> Iterator[Frame]:
        yield from self._written(self._pipeline.flush())
        self._scheduler.finish()

    def _written(self, frames: Iterable[Encoded]) -> Iterator[Frame]:
        for number, frame in frames:
            self._scheduler.write(number, frame.data, frame.pts, frame.dts, frame.keyframe)
            if not number:
                yield frame
