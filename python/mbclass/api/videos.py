"""The two jobs on whole videos: `encode` and `analyze`."""

from contextlib import ExitStack, closing

from mbclass.api.outputs import Job, OnFrame, Session
from mbclass.engine.encoding import EncodeSession, ScoutSession
from mbclass.engine.labeller import OnEvent
from mbclass.errors import UsageError
from mbclass.files.staging import StrPath, check_path
from mbclass.labels import Labels
from mbclass.media.options import InputOptions
from mbclass.media.source import Source, VideoInput, open_source
from mbclass.model.frame import Frame
from mbclass.settings import Analysis, Coding, X264Options, as_analysis, parse_x264_options

# The writer and the bitstream reader are imported where they are used: start-up is much of a short job.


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
    controller: object = None,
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
    `controller` is a `RateController`, a name as on the command line, or a cffi pointer to a macroblock hook.
    `shot_keyframes` puts an IDR frame at the start of every shot, except under the preset "paper".
    `on_frame` gets each finished frame, in coding order, and `on_event` each transition, discontinuity and camera
    move once it is final. Both run on the calling thread. If anything fails, no output is touched.
    """
    from mbclass.media.writer import check_output, open_writer

    coding = Coding(preset=preset, crf=crf, qp=qp, bitrate=bitrate, x264=x264, threads=threads)
    chosen = as_analysis(analysis)
    if (labels is not None and not (chosen and chosen.detect)) or (macroblocks is not None and not chosen):
        raise UsageError("labels and macroblock files need the analysis to be on")
    check_path("the output", output)
    check_output(output)
    with ExitStack() as staging:
        job = Job(staging, source, input_options, chosen, video=output, labels=labels, macroblocks=macroblocks)
        job.protect(*_files_named_by(coding, controller))
        with open_source(source, job.options, threads=threads, side_streams=True) as opened:
            session = EncodeSession(
                opened.info,
                coding,
                chosen,
                shot_keyframes=shot_keyframes,
                controller=controller,
                on_event=on_event,
                records_unread=on_frame is None and macroblocks is None,
            )
            with closing(session), open_writer(job.scratch[output], output, opened, session.x264.stream) as writer:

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
    with ExitStack() as staging:
        job = Job(staging, source, input_options, chosen, labels=labels, macroblocks=macroblocks)
        with ExitStack() as reading:
            opened: Source
            session: Session
            if from_bitstream:
                from mbclass.bitstream.source import open_bitstream
                from mbclass.engine.bitstream import BitstreamSession, check_for_bitstream

                check_for_bitstream(preset, chosen)
                opened = stream = reading.enter_context(open_bitstream(source, job.options))
                session = BitstreamSession(stream.info, stream.orientation, chosen, on_event)
            else:
                opened = reading.enter_context(open_source(source, job.options, threads=threads))
                if preset == "paper":
                    session = EncodeSession(opened.info, coding, chosen, on_event=on_event)
                else:
                    session = ScoutSession(opened.info, preset, chosen, on_event)
            with closing(session):
                job.run(opened, session, on_frame, progress)
        found = session.labels()
        assert found is not None
        return job.finish(found, opened)


def _files_named_by(coding: Coding, controller: object) -> tuple[list[str], list[str]]:
    """The files that the settings have read, and those that they have x264 write."""
    options = parse_x264_options(coding.x264)
    read = [options[key] for key in ("cqm", "cqmfile") if key in options]
    if isinstance(controller, str):
        from mbclass.control.loading import file_of

        read += filter(None, [file_of(controller)])
    return read, [options[key] for key in ("dump-yuv", "stats") if key in options]
