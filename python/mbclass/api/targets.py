"""From the outputs that were asked for to the renditions to encode, and the places where they go."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mbclass.api.files import JobFiles
from mbclass.engine.pipeline import Rendition
from mbclass.errors import UsageError
from mbclass.files.pipes import check_output, is_pipe, refuse_terminal
from mbclass.files.staging import StrPath, make_folder, staged
from mbclass.media.mux.destinations import Destination, GrowingFile, Pipe
from mbclass.media.mux.formats import Format, format_for
from mbclass.settings import Coding, Output, check_number, parse_x264_options

if TYPE_CHECKING:
    from mbclass.media.mux.packaging import Package

_USUAL_SEGMENT = 4  # seconds


@dataclass
class Target:
    """Only HLS and DASH hold several renditions."""

    path: StrPath
    format: Format
    renditions: list[Rendition] = field(default_factory=list)


def targets_of(
    given: StrPath | Output | Sequence[StrPath | Output], coding: Coding, controller: object, retries: int | None
) -> list[Target]:
    """`coding` and `controller` serve the outputs that have none of their own, and `retries` those with a target."""
    items: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not items:
        raise UsageError("give at least one output")
    targets: list[Target] = []
    for output in (item if isinstance(item, Output) else Output(item) for item in items):
        check_output("the output", output.target)
        path = output.target
        if output.height and "{height}" in os.fspath(path):
            path = os.fspath(path).replace("{height}", str(output.height))
        refuse_terminal(path)
        format = format_for(path, output.format, is_pipe(path))
        same = [t for t in targets if t.format == format and os.path.abspath(t.path) == os.path.abspath(path)]
        if not same:
            targets.append(Target(path, format))
        elif not format.segments:
            raise UsageError(
                f"the output {os.fspath(path)!r} is given twice; only HLS and DASH hold several renditions, "
                "so put {height} in the name"
            )
        own = controller if output.controller is None else output.controller
        (same or targets)[-1].renditions.append(Rendition(_coding_of(output, coding, retries), own, output.height))
    if retries is not None and all(one.coding.retries is None for target in targets for one in target.renditions):
        raise UsageError("retries needs target_vmaf")
    chosen = [rendition.controller for target in targets for rendition in target.renditions]
    instances = [id(one) for one in chosen if not isinstance(one, str | type | None)]
    if len(set(instances)) < len(instances):
        raise UsageError("one controller cannot steer several outputs; give its class, or each output its own")
    return targets


def segment_for(targets: Sequence[Target], seconds: float | None) -> Fraction | None:
    if seconds is None:
        return Fraction(_USUAL_SEGMENT) if any(target.format.segments for target in targets) else None
    check_number("segment (seconds)", seconds, 0.1, 3600)
    return Fraction(round(seconds * 1000), 1000)


def make_folders(targets: Sequence[Target], staging: ExitStack) -> None:
    """Those of HLS and DASH. They go again if the job leaves them empty."""
    for folder in (Path(target.path).absolute().parent for target in targets if target.format.segments):
        for missing in [place for place in (*reversed(folder.parents), folder) if not os.path.lexists(place)]:
            make_folder(missing)
            staging.callback(_remove_if_empty, missing)


def destinations_of(
    targets: Sequence[Target], segment: Fraction | None, files: JobFiles, staging: ExitStack
) -> list[Destination]:
    """One for each rendition."""
    places = [_destination(target, segment, files, staging) for target in targets]
    series = [place.series for place in places if place.series]
    if len(set(series)) < len(series):
        raise UsageError("two outputs would give their segments the same names; choose another name")
    return [place for place, target in zip(places, targets, strict=True) for _ in target.renditions]


def _destination(target: Target, segment: Fraction | None, files: JobFiles, staging: ExitStack) -> Destination:
    path, format = target.path, target.format
    if format.segments:
        assert segment is not None
        package = _package(target, segment)
        files.keep_clear_of(path, package.owns)
        package.survey()
        files.protect([], package.stale)
        return package
    if is_pipe(path):
        return Pipe(path, format)
    own = staging.enter_context(ExitStack())
    scratch = own.enter_context(staged(path))
    return GrowingFile(scratch, path, format, own.close) if format.grows else Destination(scratch, path, format)


def _package(target: Target, segment: Fraction) -> "Package":
    from mbclass.media.mux import dash, hls  # most jobs need neither, and start-up is much of a short one

    return (hls.Hls if target.format.name == "hls" else dash.Dash)(target.path, target.format, segment)


def _coding_of(output: Output, shared: Coding, retries: int | None) -> Coding:
    own: dict[str, Any] = {name: getattr(output, name) for name in ("crf", "qp", "bitrate", "target_vmaf")}
    if all(value is None for value in own.values()):
        own = {}
    if output.x264 is not None:
        own["x264"] = parse_x264_options(shared.x264) | parse_x264_options(output.x264)
    coding = replace(shared, preset=output.preset or shared.preset, **own)
    return coding if coding.target_vmaf is None else replace(coding, retries=retries)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
