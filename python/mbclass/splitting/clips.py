"""Encodes and writes the clips of one source, one after another."""

from collections import deque
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from mbclass.api.output import Destination, Outputs
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.media.mux.parts import Parts
from mbclass.media.scheduling import Scheduler
from mbclass.media.source import Source
from mbclass.model.events import ShotQuality
from mbclass.model.picture import Picture
from mbclass.settings import Coding, Splitting
from mbclass.splitting.folder import ClipFolder
from mbclass.splitting.stills import Stills


class Clips:
    def __init__(
        self,
        source: Source,
        folder: ClipFolder,
        coding: Coding,
        splitting: Splitting,
        controller: object,
        path: str | None,
        stack: ExitStack,
    ) -> None:
        """A clip that is unfinished when `stack` unwinds leaves no trace."""
        self._source, self._folder, self._splitting = source, folder, splitting
        self._info = info = replace(source.info, expected_frames=None)
        renditions = [Rendition(coding, controller)]
        self._open_pipeline = partial(Pipeline, info, renditions, None, notices=source.notices, clip=path)
        self._open_pipeline().close()  # so that wrong settings are refused before any work
        self.names: list[str] = []
        """Of the finished clips."""
        self.quality: list[ShotQuality] = []
        """Of each, if it is measured. Its frames count from 0."""
        self._open = stack.enter_context(ExitStack())
        self._parts = Parts(source.notices)
        self._scheduler = Scheduler(source, self._parts)

    def begin(self, shot: int, piece: int, first: Picture) -> None:
        """Both numbers count from 1. `first` is pushed next."""
        self._stem = f"{self._folder.stem}-{shot:05}" + (f"-{piece:04}" if self._splitting.max_length else "")
        self._name = f"{self._stem}.{self._splitting.container}"
        self._first_pts = first.pts
        self._parts.start = first.pts * self._info.time_base
        self._stills = Stills(self._splitting.images)
        scratch = self._open.enter_context(self._folder.writing(self._name))
        destination = Destination(scratch, self._folder.path / self._name)
        self._pipeline = self._open_pipeline()
        self._output = self._open.enter_context(closing(Outputs(self._pipeline, [destination], self._scheduler)))

    def push(self, picture: Picture) -> None:
        self._stills.push(picture)
        deque(self._output.push(replace(picture, pts=picture.pts - self._first_pts)), maxlen=0)

    def finish(self, end_time: float) -> None:
        self._source.fetch_audio()
        self._parts.end = end_time
        deque(self._output.flush(), maxlen=0)
        self._open.close()
        self.names.append(self._name)
        self.quality += self._pipeline.quality()
        for number, jpeg in enumerate(self._stills.jpegs(self._info), 1):
            self._folder.write(f"{self._stem}-{number:02}.jpg", jpeg)
