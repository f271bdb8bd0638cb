"""The encodes of one analysis, each written to its file."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple

from mbclass.engine.pipeline import Encoded, Pipeline
from mbclass.files.staging import StrPath
from mbclass.media.mux.muxing import Muxer
from mbclass.media.scheduling import Scheduler
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture


class Destination(NamedTuple):
    scratch: StrPath
    target: StrPath
    """Its name tells the format."""


class Outputs:
    """A stage, whose results are the first rendition's frames. The files are complete once it is flushed."""

    def __init__(self, pipeline: Pipeline, destinations: Sequence[Destination], scheduler: Scheduler) -> None:
        """It closes the pipeline. There is a destination for each rendition."""
        self._pipeline, self._scheduler, source = pipeline, scheduler, scheduler.source
        with ExitStack() as opened:
            opened.callback(pipeline.close)
            muxers = [
                opened.enter_context(closing(Muxer(*destination, source.info, encoding.x264.stream, source.notices)))
                for destination, encoding in zip(destinations, pipeline.encodings, strict=True)
            ]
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
