"""The two jobs on whole videos: `encode` and `analyze`."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from mbclass.api.events import EventLog
from mbclass.api.files import JobFiles, OnFrame
from mbclass.api.job import Job
from mbclass.api.running import running
from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import basis_for
from mbclass.engine.labeller import OnEvent
from mbclass.errors import UsageError
from mbclass.files.pipes import check_output
from mbclass.files.plugins import file_of
from mbclass.files.staging import StrPath
from mbclass.labels import Labels
from mbclass.media.decode.decoding import DecodeOptions
from mbclass.media.io.inputs import VideoInput, path_of
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.picture import Picture
from mbclass.model.sharing import copy_of
from mbclass.settings import (
    Analysis,
    Coding,
    Output,
    X264Options,
    as_analysis,
    check_for_analysing,
    check_for_scores,
    is_labelling,
    needs_every_frame,
    parse_x264_options,
    refuse_fast,
)

if TYPE_CHECKING:
    from mbclass.api.targets import Target
    from mbclass.fast.analysing import DecimatedAnalyser

# What only some jobs need is imported where it is used: start-up is much of a short job.

_DEFAULT_STATS = "x264_2pass.log"


def encode(
    source: VideoInput,
    output: StrPath | Output | Sequence[StrPath | Output],
    *,
    preset: str = "medium",
    crf: float | None = None,
    qp: int | None = None,
    bitrate: int | None = None,
    target_vmaf: float | None = None,
    retries: int | None = None,
    measure: Collection[str] = (),
    x264: X264Options = None,
    threads: int = 0,
    analysis: Analysis | bool = True,
    shot_keyframes: bool = True,
    segment: float | None = None,
    controller: object = None,
    labels: StrPath | None = None,
    macroblocks: StrPath | None = None,
    events: StrPath | None = None,
    input_options: InputOptions | None = None,
    on_frame: OnFrame | None = None,
    on_event: OnEvent | None = None,
    progress: bool = False,
) -> Labels | None:
    """Encode a video to H.264, and label it on the way. Returns None when no application is on.

    `source` is a path, "-" for standard input, a folder or pattern of images, a file's bytes, a binary file object,
    or an iterable of NumPy or PyAV frames.
    `output` ends in .mp4, .mov, .mkv, .264, .ts, .flv, .fmp4, .m3u8 or .mpd. It may also be an `Output`, or a list of
    them, which are made from one decode and one analysis; frames, records and bits are then the first one's.
    `labels`, `macroblocks` and `events` name further files to write; the last gets a line of JSON for each event.
    `bitrate` is in kbit/s; `x264` is "key=value:key=value" or a mapping; `threads=0` uses every core.
    `target_vmaf` gives each shot its own CRF, and codes one that misses again up to `retries` times, by default once.
    `measure` names some of "vmaf", "psnr" and "ssim". Either fills the labels' `quality`.
    `controller` is a `RateController`, a name as on the command line, or a cffi pointer to a macroblock hook.
    `shot_keyframes` puts an IDR frame at the start of every shot, except under the preset "paper".
    `segment` puts one on the first frame at or after every so many seconds. HLS and DASH cut there, by default at 4.
    `on_frame` gets each finished frame, in coding order, and `on_event` each transition, discontinuity, camera
    move and marker once it is final. Both run on the calling thread. If anything fails, no output is touched,
    except those that are streamed.
    """
    from mbclass.api.targets import targets_of

    coding = Coding(
        preset=preset,
        crf=crf,
        qp=qp,
        bitrate=bitrate,
        target_vmaf=target_vmaf,
        measure=measure,
        x264=x264,
        threads=threads,
        shot_keyframes=shot_keyframes,
    )
    job = Job(
        labels=labels,
        macroblocks=macroblocks,
        events=events,
        input_options=input_options,
        on_frame=on_frame,
        on_event=on_event,
        progress=progress,
    )
    return encode_all(source, targets_of(output, coding, controller, retries), as_analysis(analysis), segment, job)


def encode_all(
    source: VideoInput, targets: Sequence["Target"], analysis: Analysis | None, segment: float | None, job: Job
) -> Labels | None:
    from mbclass.api.output import Outputs
    from mbclass.api.targets import destinations_of, make_folders, segment_for
    from mbclass.engine.pipeline import Pipeline
    from mbclass.media.scheduling import Scheduler

    refuse_fast(analysis)
    labelled = analysis is not None and is_labelling(analysis)
    if (job.labels is not None and not labelled) or (job.macroblocks is not None and not analysis):
        raise UsageError("labels and macroblock files need the analysis to be on")
    if job.events is not None and not labelled:
        raise UsageError("events need the analysis to be on")
    grid = segment_for(targets, segment)
    renditions = [rendition for target in targets for rendition in target.renditions]
    for rendition in renditions:
        check_for_scores(rendition.coding, analysis)
        if rendition.coding.measure and not (labelled or job.on_frame):
            raise UsageError("measure puts its scores into the labels, so it needs the analysis to be on")
    with ExitStack() as staging:
        make_folders(targets, staging)
        files, log = _files_of(job, staging, source, analysis, [target.path for target in targets])
        for rendition in renditions:
            files.protect(*files_named_by(rendition.coding, rendition.controller))
        destinations = destinations_of(targets, grid, files, staging)
        unread = job.on_frame is None and job.macroblocks is None
        with open_source(source, files.options, threads=renditions[0].coding.threads, side_streams=True) as opened:
            pipeline = Pipeline(
                opened.info,
                renditions,
                analysis,
                segment=grid,
                on_event=log.listener,
                is_live=opened.feed.is_live,
                forgets=job.forgets,
                records_unread=unread,
                clip=path_of(source),
            )
            with (
                closing(Outputs(pipeline, destinations, Scheduler(opened))) as stage,
                files.recording() as record,
                running(stage, opened, job.progress) as frames,
            ):
                log.start(pipeline)
                for frame in frames:
                    log.catch_up()
                    record(frame)
                    if job.on_frame:
                        job.on_frame(frame)
        log.catch_up(opened.duration)
        found = pipeline.labels()
        return found and files.finish(found, opened)


def analyze(
    source: VideoInput,
    *,
    preset: str = "medium",
    from_bitstream: bool = False,
    threads: int = 0,
    analysis: Analysis | None = None,
    labels: StrPath | None = None,
    macroblocks: StrPath | None = None,
    events: StrPath | None = None,
    input_options: InputOptions | None = None,
    on_frame: OnFrame | None = None,
    on_event: OnEvent | None = None,
    progress: bool = False,
) -> Labels:
    """Label a video as `encode` would, without writing one. The arguments are those of `encode`.

    Frames and macroblock records are the scout's; under the preset "paper" they are those of a full-size encode.
    With `from_bitstream` they are those of the input, which must be an H.264 file, and its classes are Eq. 2's.
    """
    job = Job(
        labels=labels,
        macroblocks=macroblocks,
        events=events,
        input_options=input_options,
        on_frame=on_frame,
        on_event=on_event,
        progress=progress,
    )
    coding = Coding(preset=preset, threads=threads)
    return analyze_all(source, coding, as_analysis(True if analysis is None else analysis), from_bitstream, job)


def analyze_all(source: VideoInput, coding: Coding, chosen: Analysis | None, from_bitstream: bool, job: Job) -> Labels:
    reads_records = job.on_frame is not None or job.macroblocks is not None
    if not (chosen and (is_labelling(chosen) or reads_records)):
        raise UsageError("analyze needs at least one application to be on, or a use for the records")
    check_for_analysing(coding, chosen, from_bitstream)
    basis = basis_for(coding, chosen, from_bitstream)
    decimates = chosen.fast and not (reads_records or needs_every_frame(chosen))
    with ExitStack() as staging:
        files, log = _files_of(job, staging, source, chosen)
        with ExitStack() as reading:
            pictures: Iterable[Picture]
            analyser: Analyser | DecimatedAnalyser
            if decimates:
                from mbclass.fast import analysing
                from mbclass.fast.decimating import DECODING, Decimated

                opened = open_source(source, files.options, threads=coding.threads, decoding=DECODING)
                pictures, prompt = Decimated(reading.enter_context(opened)), bool(log.listener and opened.feed.is_live)
                analyser = analysing.DecimatedAnalyser(
                    pictures, basis, coding, chosen, log.listener, prompt, job.forgets
                )
            else:
                if from_bitstream:
                    from mbclass.bitstream.source import coded_pictures, open_bitstream

                    opened = reading.enter_context(open_bitstream(source, files.options))
                    info, pictures = coded_pictures(opened)
                else:
                    decoding = DecodeOptions(loop_filter=not chosen.fast)
                    opened = open_source(source, files.options, threads=coding.threads, decoding=decoding)
                    info, pictures = opened.info, reading.enter_context(opened)
                prompt = bool(log.listener and opened.feed.is_live)
                analyser = Analyser(info, basis, coding, chosen, log.listener, prompt=prompt, forgets=job.forgets)
            with (
                closing(analyser),
                files.recording() as record,
                running(analyser, opened, job.progress, pictures) as frames,
            ):
                log.start(analyser)
                for seen in frames:
                    log.catch_up()
                    seen.coded.motion = seen.motion
                    record(seen.coded)
                    if job.on_frame:
                        job.on_frame(copy_of(seen.coded))
        log.catch_up(opened.duration)
        return files.finish(analyser.labels(), opened)


def _files_of(
    job: Job, staging: ExitStack, source: VideoInput, analysis: Analysis | None, videos: Sequence[StrPath] = ()
) -> tuple[JobFiles, EventLog]:
    if job.events is not None:
        check_output("the events file", job.events)
    others = [*videos, *([] if job.events is None else [job.events])]
    files = JobFiles(
        staging, source, job.input_options, analysis, others=others, labels=job.labels, macroblocks=job.macroblocks
    )
    return files, staging.enter_context(closing(EventLog(job.events, job.on_event)))


def files_named_by(coding: Coding, controller: object) -> tuple[list[str], list[str]]:
    """The files that the settings have read, and those that they have x264 write."""
    options = parse_x264_options(coding.x264)
    read = [options[key] for key in ("cqm", "cqmfile") if key in options]
    read += filter(None, [file_of(controller)])
    written = [options["dump-yuv"]] if "dump-yuv" in options else []
    if options.keys() & {"stats", "pass"}:
        stats = options.get("stats", _DEFAULT_STATS)
        written += [stats + suffix for suffix in ("", ".temp", ".mbtree", ".mbtree.temp")]
    return read, written
