"""The two jobs on whole videos: `encode` and `analyze`."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from mbclass.bitstream.session import BitstreamSession, check_for_bitstream
from mbclass.bitstream.source import BitstreamSource, open_bitstream
from mbclass.errors import UsageError
from mbclass.frame import Frame
from mbclass.labeller import OnEvent
from mbclass.labels import Labels
from mbclass.macroblock_file import MacroblockWriter
from mbclass.media.options import InputOptions
from mbclass.media.source import Source, VideoInput, open_source
from mbclass.media.writer import check_output, open_writer
from mbclass.outputs import StrPath, check_writable, refuse_clashes, staged
from mbclass.progress import counted
from mbclass.read_ahead import read_ahead
from mbclass.session import EncodeSession, ScoutSession
from mbclass.settings import Analysis, Coding, X264Options, as_analysis

OnFrame = Callable[[Frame], object]
Session = EncodeSession | ScoutSession | BitstreamSession


def encode(
    source: VideoInput,
    output: StrPath,
    *,
    preset: str = "medium",
    crf: float | None = None,
    qp: int | None = None,
    bitrate: int | None = None,
    x264: X264Options = None,
    threads: int = 0,
    analysis: Analysis | bool = True,
    shot_keyframes: bool = True,
    controller: Any = None,
    labels: StrPath | None = None,
    macroblocks: StrPath | None = None,
    input_options: InputOptions | None = None,
    on_frame: OnFrame | None = None,
    on_event: OnEvent | None = None,
    progress: bool = False,
) -> Labels | None:
    """Encode a video to H.264, and label it on the way. Returns None when no application is on.

    `source` is a path, "-" for standard input, or an iterable of NumPy or PyAV frames.
    `output` ends in .mp4, .mov, .mkv or .264. `labels` and `macroblocks` name further files to write.
    `bitrate` is in kbit/s; `x264` is "key=value:key=value" or a mapping; `threads=0` uses every core.
    `shot_keyframes` puts an IDR frame at the start of every shot, except under the preset "paper".
    `on_frame` gets each finished frame, in coding order, and `on_event` each transition, discontinuity and camera
    move once it is final. Both run on the calling thread. If anything fails, no output is touched.
    """
    coding = Coding(preset=preset, crf=crf, qp=qp, bitrate=bitrate, x264=x264, threads=threads)
    chosen = as_analysis(analysis)
    if (labels is not None and not (chosen and chosen.detect)) or (macroblocks is not None and not chosen):
        raise UsageError("labels and macroblock files need the analysis to be on")
    check_output(output)
    with ExitStack() as staging:
        job = _Job(staging, source, input_options, chosen, video=output, labels=labels, macroblocks=macroblocks)
        with job.open(threads, side_streams=True) as opened:
            session = EncodeSession(
                opened.info,
                coding,
                chosen,
                shot_keyframes=shot_keyframes,
                controller=controller,
                on_event=on_event,
                records_unread=on_frame is None and macroblocks is None,
            )
            with closing(session), open_writer(job.scratch[output], output, opened, session.headers) as writer:

                def deliver(frame: Frame) -> None:
                    writer.write(frame.data, frame.pts, frame.dts, frame.keyframe)
                    if on_frame:
                        on_frame(frame)

                job.run(opened, session, deliver, progress)
        found = session.labels()
        return found and job.finish(found, opened)


def analyze(
    source: VideoInput,
    *,
    preset: str = "medium",
    from_bitstream: bool = False,
    threads: int = 0,
    analysis: Analysis | None = None,
    labels: StrPath | None = None,
    macroblocks: StrPath | None = None,
    input_options: InputOptions | None = None,
    on_frame: OnFrame | None = None,
    on_event: OnEvent | None = None,
    progress: bool = False,
) -> Labels:
    """Label a video as `encode` would, without writing one. The arguments are those of `encode`.

    Frames and macroblock records are the scout's; under the preset "paper" they are those of a full-size encode.
    With `from_bitstream` they are those of the input, which must be an H.264 file, and its classes are Eq. 2's.
    """
    coding = Coding(preset=preset, threads=threads)
    chosen = as_analysis(True if analysis is None else analysis)
    if not (chosen and chosen.detect):
        raise UsageError("analyze needs at least one application to be on")
    if from_bitstream:
        check_for_bitstream(preset, chosen)
    with ExitStack() as staging:
        job = _Job(staging, source, input_options, chosen, labels=labels, macroblocks=macroblocks)
        with job.open_bitstream() if from_bitstream else job.open(threads, side_streams=False) as opened:
            session: Session
            if isinstance(opened, BitstreamSource):
                session = BitstreamSession(opened.info, opened.orientation, chosen, on_event)
            elif preset == "paper":
                session = EncodeSession(opened.info, coding, chosen, on_event=on_event)
            else:
                session = ScoutSession(opened.info, preset, chosen, on_event)
            with closing(session):
                job.run(opened, session, on_frame, progress)
        found = session.labels()
        assert found is not None
        return job.finish(found, opened)


class _Job:
    """The files of one job. No output replaces its target until all of them are written."""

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
        self._source, self._options = source, options or InputOptions()
        self._labels, self._macroblocks = labels, macroblocks
        self._is_file = isinstance(source, str | bytes | os.PathLike)
        self._path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) and source != "-" else None
        targets = [target for target in (video, labels, macroblocks) if target is not None]
        refuse_clashes([self._path or "/dev/stdin"] if self._is_file else [], targets)
        if analysis and analysis.shot_model is not None:
            refuse_clashes([analysis.shot_model], targets)
        if labels is not None:
            check_writable(labels)
        streamed = (target for target in (video, macroblocks) if target is not None)
        self.scratch: dict[StrPath, Path] = {target: staging.enter_context(staged(target)) for target in streamed}

    def open(self, threads: int, side_streams: bool) -> Source:
        return open_source(self._source, self._options, threads=threads, side_streams=side_streams)

    def open_bitstream(self) -> Source:
        return open_bitstream(self._source, self._options)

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

            for frame in stack.enter_context(counted(frames(), source.info.expected_frames, " frames", progress)):
                if records:
                    records.write(frame)
                if deliver:
                    deliver(frame)

    def finish(self, labels: Labels, source: Source) -> Labels:
        labels.video = replace(labels.video, duration=round(source.duration, 6), path=self._path)
        labels.warnings = [*source.warnings, *labels.warnings]
        if given := {name: _plain(value) for name, value in asdict(self._options).items() if value is not None}:
            labels.settings["input"] = given
        if self._labels is not None:
            labels.save(self._labels)
        return labels


def _plain(value: object) -> object:
    return str(value) if isinstance(value, Fraction) else list(value) if isinstance(value, tuple) else value
