"""The files of one job, and the loop that takes its pictures through a session."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Protocol

from mbclass.errors import UsageError
from mbclass.files.staging import StrPath, check_path, check_writable, refuse_clashes, staged
from mbclass.labels import Labels
from mbclass.media.options import InputOptions
from mbclass.media.prefetch import read_ahead
from mbclass.media.source import Source, VideoInput
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture
from mbclass.progress import with_progress
from mbclass.records.npy import MacroblockWriter
from mbclass.settings import Analysis, as_json_value

OnFrame = Callable[[Frame], object]


class Session(Protocol):
    def push(self, picture: Picture) -> Iterator[Frame]: ...

    def flush(self) -> Iterator[Frame]: ...

    def labels(self) -> Labels | None: ...

    def close(self) -> None: ...


class Job:
    """No output replaces its target until all of them are written."""

    def __init__(
        self,
        staging: ExitStack,
        source: VideoInput,
        options: InputOptions | None,
        analysis: Analysis | None,
        *,
        video: StrPath | None = None,
        labels: StrPath | None,
        macroblocks: StrPath | None,
    ) -> None:
        if not isinstance(options, InputOptions | None):
            raise UsageError(f"input_options must be an mbclass.InputOptions, not {options!r}")
        self.options = options or InputOptions()
        self._is_file = isinstance(source, str | bytes | os.PathLike)
        self._path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) and source != "-" else None
        self._targets = [target for target in (video, labels, macroblocks) if target is not None]
        for target in self._targets:
            check_path("an output", target)
        self.protect([analysis.shot_model] if analysis and analysis.shot_model is not None else [], [])
        if labels is not None:
            check_writable(labels)
        # The labels are saved last, and a callback may have changed the working directory by then.
        self._labels, self._macroblocks = labels and Path(labels).absolute(), macroblocks
        streamed = (target for target in (video, macroblocks) if target is not None)
        self.scratch: dict[StrPath, Path] = {target: staging.enter_context(staged(target)) for target in streamed}

    def protect(self, also_read: Sequence[StrPath], also_written: Sequence[StrPath]) -> None:
        source = [self._path or "/dev/stdin"] if self._is_file else []
        refuse_clashes([*source, *also_read], [*self._targets, *also_written])

    def run(self, source: Source, session: Session, deliver: OnFrame | None, progress: bool) -> None:
        with ExitStack() as stack:
            # A caller's iterable stays on the caller's thread.
            pictures = stack.enter_context(read_ahead(source)) if self._is_file else source
            records = None
            if self._macroblocks is not None:
                records = stack.enter_context(MacroblockWriter(self.scratch[self._macroblocks], self._macroblocks))

            def frames() -> Iterator[Frame]:
                for picture in pictures:
                    yield from session.push(picture)
                yield from session.flush()

            for frame in stack.enter_context(with_progress(frames(), source.info.expected_frames, " frames", progress)):
                if records:
                    records.write(frame)
                if deliver:
                    deliver(frame)

    def finish(self, labels: Labels, source: Source) -> Labels:
        labels.video = replace(labels.video, duration=round(source.duration, 6), path=self._path)
        labels.warnings = [*source.warnings, *labels.warnings]
        if given := {name: as_json_value(value) for name, value in asdict(self.options).items() if value is not None}:
            labels.settings["input"] = given
        if self._labels is not None:
            labels.save(self._labels)
        return labels
