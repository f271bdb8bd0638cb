"""One self-contained HTML page that shows a video's labels."""

import html
import json
from collections.abc import Collection
from importlib.resources import files
from pathlib import PurePath
from string import Template
from typing import Any

from mbclass.errors import InputError, one_line
from mbclass.files.staging import StrPath, check_writable, write_text
from mbclass.labels import Labels
from mbclass.media.io.inputs import path_of, protect_input
from mbclass.report.pictures import gather_pictures
from mbclass.report.selection import select_frames
from mbclass.report.timeline import describe_timeline

__all__ = ["write_report"]

_SCRIPTS = ("data", "filters", "viewer", "lanes", "key", "timeline", "shots", "main")


def write_report(
    labels: Labels,
    video: StrPath,
    path: StrPath,
    *,
    frames: Collection[int] = (),
    filters: str | None = None,
    progress: bool = False,
) -> None:
    """Write the report of `labels` to `path`, reading `video` once for its pictures, classes and vectors.

    A long video stores a selection of its frames; `frames` names some that must be among them.
    `filters` replaces the labels' own chain.
    Raises `InputError` if `video` differs from the labels in size or length.
    """
    if not labels.video.frames:
        raise InputError("the labels cover no frames, so there is nothing to report")
    protect_input(video, [path])
    check_writable(path)
    selection = select_frames(labels, frames)
    pictures = gather_pictures(labels, video, selection, filters, progress)
    data = describe_timeline(labels, pictures.thumbnails) | {
        "samples": pictures.samples,
        "cell": pictures.cell,
        "aspect": pictures.aspect,
        "map_note": pictures.note,
        "first_choice": selection.opening(pictures.detail),
        "warnings": [*labels.warnings, *pictures.warnings],
    }
    write_text(path, [_page(one_line(PurePath(path_of(video) or "").name), data)])


def _page(title: str, data: dict[str, Any]) -> str:
    def asset(name: str) -> str:
        return (files(__name__) / "page" / name).read_text("utf-8")

    return Template(asset("page.html")).substitute(
        title=html.escape(title),
        style=asset("page.css"),
        script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
        # With no "<" left, no text in the labels can end the script element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
