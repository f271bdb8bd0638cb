"""Labels in the formats that other tools read. Each format is a module with `render(labels) -> str`."""

import importlib
import os
from typing import TYPE_CHECKING

from mbclass.errors import InputError, UsageError, warn
from mbclass.files.staging import StrPath, write_text

if TYPE_CHECKING:
    from mbclass.labels import Labels

__all__ = ["FORMATS", "render", "write"]

FORMATS = ("csv", "edl", "otio", "qpfile", "chapters", "av1an", "trf", "frames", "fcpxml", "xmeml", "shots")
_LEAD_TO_THEIR_SOURCE = ("otio", "fcpxml", "xmeml")
_NAME_THEIR_SOURCE = ("edl", *_LEAD_TO_THEIR_SOURCE)
_READ_BESIDE_A_VIDEO = ("csv", "chapters")
_COUNT_FRAMES = ("csv", "qpfile", "av1an", "trf")


def render(labels: "Labels", format: str, *, video: StrPath | None = None) -> str:
    """The text of `labels` in one of `FORMATS`. A timeline leads to `video`, or else to the one that was labelled."""
    from mbclass.export.linking import linked
    from mbclass.export.timebase import fits_its_encode, input_option, on_source_clock

    if format not in FORMATS:
        raise UsageError(f"there is no export format {format!r}; choose from {', '.join(FORMATS)}")
    if not labels.video.frames:
        raise InputError("the labels cover no frames, so there is nothing to export")
    in_source = format in _NAME_THEIR_SOURCE or (format in _READ_BESIDE_A_VIDEO and not fits_its_encode(labels))
    if video is not None or format in _LEAD_TO_THEIR_SOURCE:
        labels = linked(labels, video)
    before = labels.video.unfiltered
    if in_source:
        labels = on_source_clock(labels)
    elif before and format in _COUNT_FRAMES and (before.fps != labels.video.fps or before.retimed):
        warn("the export counts the filtered frames, not the source's")
    if (skipped := input_option(labels, "start") or (before and labels.video.start)) and not in_source:
        warn(f"the labels start {skipped:g} s into their video, and the export counts frames and times from there")
    text: str = importlib.import_module(f"{__name__}.{format}").render(labels)
    return text


def write(labels: "Labels", format: str, path: StrPath, *, video: StrPath | None = None) -> None:
    """Write `labels` in one of `FORMATS`. The file appears whole or not at all, and never replaces the video."""
    from mbclass.api.locating import is_on_disk, places_of
    from mbclass.media.io.inputs import protect_input

    for place in filter(is_on_disk, [*places_of(labels), *([] if video is None else [os.fspath(video)])]):
        protect_input(place, [path])
    write_text(path, [render(labels, format, video=video)])
