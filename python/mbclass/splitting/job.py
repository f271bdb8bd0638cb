"""`split`: from a video to a file for each shot."""

import os
from collections.abc import Collection
from contextlib import ExitStack, closing, nullcontext
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from mbclass.api.files import JobFiles
from mbclass.api.recipe import SameVideo, recipe_of
from mbclass.api.running import running
from mbclass.api.videos import files_named_by
from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import basis_for
from mbclass.engine.labeller import OnEvent
from mbclass.errors import UsageError
from mbclass.files.folder import output_folder
from mbclass.files.staging import StrPath
from mbclass.labels import Labels
from mbclass.labels.tables import SHOT_COLUMNS, csv_text, quality_cells, shot_rows
from mbclass.media.io.identity import fingerprint
from mbclass.media.io.inputs import VideoInput, path_of, protect_input
from mbclass.media.options import InputOptions
from mbclass.media.source import Source, open_source
from mbclass.media.source.file_feed import FileFeed
from mbclass.model.events import CameraMove, Event, Transition
from mbclass.settings import Analysis, Coding, Splitting, X264Options, as_analysis, check_for_clips
from mbclass.splitting.clips import Clips
from mbclass.splitting.cutter import Cutter
from mbclass.splitting.folder import JOB, TABLE, ClipFolder
from mbclass.splitting.pieces import fits_whole_frames
from mbclass.splitting.queue import PictureQueue


@dataclass(frozen=True)
class Split:
    clips: list[dict[str, Any]]
    """The rows of shots.csv."""
    labels: Labels
    left_out: int
    """How many shots were shorter than `min_length`."""


def split(
    source: VideoInput,
    output: StrPath,
    *,
    from_labels: Labels | StrPath | None = None,
    min_length: float | None = None,
    max_length: float | None = None,
    images: int = 0,
    container: str = "mp4",
    preset: str = "medium",
    crf: float | None = None,
    qp: int | None = None,
    bitrate: int | None = None,
    target_vmaf: float | None = None,
    retries: int | None = None,
    measure: Collection[str] = (),
    x264: X264Options = None,
    threads: int = 0,
    analysis: Analysis | None = None,
    controller: object = None,
    labels: StrPath | None = None,
    macroblocks: StrPath | None = None,
    input_options: InputOptions | None = None,
    on_event: OnEvent | None = None,
    progress: bool = False,
) -> Split:
    """Write each shot's clean frames, with their audio, as a file in the folder `output`.

    `from_labels` gives the shots, which are otherwise found on the way. Shots shorter than `min_length` seconds are
    left out, and those longer than `max_length` divided. Each clip gets `images` JPEG pictures. `container` is mp4,
    mov or mkv. The other arguments are those of `encode`, but `macroblocks` has the records that `analyze` would write.
    """
    splitting = Splitting(min_length=min_length, max_length=max_length, images=images, container=container)
    quality: dict[str, Any] = {"target_vmaf": target_vmaf, "retries": retries, "measure": measure}
    coding = Coding(preset=preset, crf=crf, qp=qp, bitrate=bitrate, x264=x264, threads=threads, **quality)
    chosen = as_analysis(True if analysis is None else analysis)
    check_for_clips(coding, chosen, from_labels is not None)
    if not isinstance(output, str | os.PathLike) or os.fspath(output) in ("", "-"):
        raise UsageError(f"the output must be the path of a folder, not {output!r}")
    assert chosen is not None
    scouting = Coding(preset=preset, threads=threads)
    given = from_labels if isinstance(from_labels, Labels | None) else Labels.load(from_labels)
    if given:  # the records are worked out again, to tell whether this is the labelled video
        recipe = recipe_of(given, input_options)
        scouting, chosen, input_options = recipe.coding, recipe.analysis, recipe.options
    basis = basis_for(scouting, chosen)

    with ExitStack() as staging:
        folder = ClipFolder(staging.enter_context(output_folder(output, JOB)), path_of(source), fingerprint(source))
        files = JobFiles(staging, source, input_options, chosen, labels=labels, macroblocks=macroblocks)
        read, _ = files_named_by(coding, controller)
        files.protect([*read, *([] if isinstance(from_labels, Labels | None) else [from_labels])], [])
        if images:
            protect_input(source, [folder.path / f"{folder.stem}-00001-01.jpg"])
        folder.refuse(path for path in (labels, macroblocks) if path is not None)
        with (
            folder.holding_back() if given else nullcontext(),  # until the video has proved to be the labelled one
            open_source(source, files.options, threads=threads, side_streams=True) as opened,
            ExitStack() as unfinished,
            closing(PictureQueue(opened.info, folder.path)) as queue,
        ):
            clips = Clips(opened, folder, coding, splitting, controller, path_of(source), unfinished)
            _check_source(opened, splitting)
            cutter = Cutter(queue, clips, min_length or 0, max_length, opened.clock)

            def note(event: Event) -> None:
                if isinstance(event, Transition):
                    cutter.gaps.append((event.start, event.end))
                elif isinstance(event, CameraMove):
                    cutter.changes.append(event.start)
                if on_event:
                    on_event(event)

            if given:
                cutter.gaps += _gaps_of(given)
                cutter.changes += sorted(move.start for move in given.camera)
            same = given and SameVideo(given, opened, strict=True)
            with (
                closing(Analyser(opened.info, basis, scouting, chosen, note, hold=0)) as analyser,
                files.recording() as record,
                running(analyser, opened, progress) as frames,
            ):
                for seen in frames:
                    assert seen.picture is not None
                    if same:
                        same.see(seen, analyser.labeller.findings)
                    record(seen.coded)
                    cutter.push(seen.picture, seen.time, analyser.labeller.settled)
            if same:
                same.finish()
            cutter.flush(opened.duration)
            cutter.warn_of_lengths(opened.notices)
        found = copy(given) if given else analyser.labels()
        found.quality = [
            replace(clip, start=start, end=end)
            for clip, (_, start, end) in zip(clips.quality, cutter.ranges, strict=False)
        ]
        if given is None:
            found = files.finish(found, opened)
        elif labels is not None:
            found.save(labels)
        rows = [{"file": name, **row} for name, row in zip(clips.names, shot_rows(found, cutter.ranges), strict=True)]
        for row, (begins, ends) in zip(rows, cutter.spans, strict=True):  # within a frame, if that is held
            row.update(start_time=round(begins, 6), end_time=round(ends, 6))
        for row, clip in zip(rows, found.quality, strict=False):  # such clips may have the same frames
            row.update(quality_cells(clip))
        folder.write(TABLE, csv_text(rows, ["file", *SHOT_COLUMNS]).encode())
    return Split(rows, found, cutter.left_out)


def _check_source(source: Source, splitting: Splitting) -> None:
    rate, shortest, longest = source.info.rate, splitting.min_length, splitting.max_length
    if shortest and longest and not source.info.variable_rate and not fits_whole_frames(rate, shortest, longest):
        raise UsageError(
            f"at {float(rate):.5g} fps no whole number of frames lasts from min_length ({shortest:g} s) "
            f"to max_length ({longest:g} s); leave more room between them"
        )
    if isinstance(source.feed, FileFeed) and source.feed.drifts_from_audio():
        raise UsageError(
            "fps retimes only the video, so the clips would get other shots' audio and subtitles; "
            "leave it out, or split a copy without them"
        )
    if source.filters_lose_sync:
        raise UsageError("the filters retime only the video, so the clips would get other shots' audio or subtitles")


def _gaps_of(labels: Labels) -> list[tuple[int, int]]:
    """Labels that were edited may have transitions that overlap, or are out of order."""
    edges = [0, *(frame for shot in labels.shots for frame in (shot.start, shot.end)), labels.video.frames]
    return list(pairwise(edges))[::2]
