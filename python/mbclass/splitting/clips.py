"""Encodes and writes the clips of one source, one after another."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any, Self

from mbclass.engine.encoding import Encoding
from mbclass.media.mux.muxing import open_writer
from mbclass.media.mux.parts import Part
from mbclass.media.source import Source
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture
from mbclass.settings import Coding, Splitting
from mbclass.splitting.folder import ClipFolder
from mbclass.splitting.stills import Stills


class Clips:
    """A context manager, which leaves no trace of a clip that is unfinished when the block ends."""

    def __init__(
        self, source: Source, folder: ClipFolder, coding: Coding, splitting: Splitting, controller: object
    ) -> None:
        self._source, self._folder, self._splitting = source, folder, splitting
        self._info = info = replace(source.info, expected_frames=None)
        self._open_encoding = partial(Encoding, info, coding, None, controller=controller, notices=source.notices)
        self._open_encoding().close()  # so that wrong settings are refused before any work
        self.names: list[str] = []
        """Of the finished clips."""
        self._open = ExitStack()
        self._part: Part | None = None

    def begin(self, shot: int, piece: int, first: Picture) -> None:
        self._stem = f"{self._folder.stem}-{shot:05}" + (f"-{piece:04}" if self._splitting.max_length else "")
        self._name = f"{self._stem}.{self._splitting.container}"
        self._first_pts = first.pts
        self._part = Part(first.pts * self._info.time_base, self._part)
        self._stills = Stills(self._splitting.images)
        self._encoding = self._open.enter_context(closing(self._open_encoding()))
        scratch = self._open.enter_context(self._folder.writing(self._name))
        self._writer = self._open.enter_context(
            open_writer(scratch, self._folder.path / self._name, self._source, self._encoding.x264.stream, self._part)
        )

    def push(self, picture: Picture) -> None:
        self._stills.push(picture)
        self._write(self._encoding.push(replace(picture, pts=picture.pts - self._first_pts)))

    def finish(self, end_time: float) -> None:
        assert self._part is not None
        self._write(self._encoding.flush())
        self._source.fetch_sound()
        self._part.end = end_time
        self._open.close()
        self.names.append(self._name)
        for number, jpeg in enumerate(self._stills.jpegs(self._info), 1):
            self._folder.write(f"{self._stem}-{number:02}.jpg", jpeg)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        self._open.__exit__(*exception)

    def _write(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self._writer.write(frame.data, frame.pts, frame.dts, frame.keyframe)
