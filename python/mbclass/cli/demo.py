"""`mbclass demo`: encode a generated clip, and show what was found beside what was put in."""

import sys
from collections.abc import Iterator, Sequence
from itertools import chain, count
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

import click

from mbclass.errors import one_line, warn
from mbclass.model.events import CameraMove, Discontinuity, Transition
from mbclass.settings import PRESETS

if TYPE_CHECKING:
    from mbclass.labels import Labels

Span = Transition | CameraMove | Discontinuity
Row = tuple[str, str]


@click.command("demo")
@click.option(
    "-o", "--output", metavar="DIR", default="mbclass-demo", show_default=True, help="Where to put the files."
)
@click.option("--preset", type=click.Choice(PRESETS), default="medium", metavar="NAME", help="As for encode.")
def command(output: str, preset: str) -> None:
    """Encode a generated clip, and show what was found beside what was put in.

    \b
    Examples:
      mbclass demo
      mbclass demo --preset paper -o paper-demo
    """
    from mbclass import demo

    labels, names = _write_files(output, preset)
    video, labels_file, report = (Path(output, name) for name in names)
    changes = [Discontinuity(frame, frame + 1) for frame in (demo.PAN.start, demo.ZOOM.start, demo.ZOOM.end)]
    sections = {
        "Shot changes": _paired(demo.TRANSITIONS, labels.transitions),
        "Camera": _paired(demo.CAMERA, labels.camera),
        "Motion discontinuities": _paired(changes, labels.discontinuities),
        "Global motion, per frame": _motion_rows(labels),
    }
    click.echo(f"{'':26}{'put in':24}found")
    for title, rows in sections.items():
        for number, (put_in, found) in enumerate(rows):
            click.echo(f"{'' if number else title:26}{put_in:24}{found}")
    click.echo(f"\nVideo:  {one_line(str(video))}\nLabels: {one_line(str(labels_file))}")
    click.echo(f"Open the report in a browser: {one_line(str(report))}")


def _write_files(output: str, preset: str) -> tuple["Labels", list[str]]:
    """Returns the names of the video, the labels and the report too."""
    from mbclass import demo
    from mbclass.api.videos import encode
    from mbclass.files.folder import output_folder
    from mbclass.report import write_report

    with output_folder(output, "demo") as folder, folder.holding() as held:
        stems = chain(["demo"], (f"demo-{number}" for number in count(2)))
        choices = ([f"{stem}.{suffix}" for suffix in ("mp4", "json", "html")] for stem in stems)
        names = next(names for names in choices if all(map(folder.is_free, names)))
        if names[0] != "demo.mp4":
            warn(f"a file named like 'demo' is not as demo wrote it, so the new name is {Path(names[0]).stem!r}")
        video, labels_file, report = (held / name for name in names)
        labels = encode(demo.frames(), video, preset=preset, labels=labels_file, progress=sys.stderr.isatty())
        assert labels is not None
        write_report(labels, video, report)
        folder.replace_all([video, labels_file, report])
    return labels, names


def _paired(put_in: Sequence[Span], found: Sequence[Span]) -> Iterator[Row]:
    """Each thing found goes beside the one that it overlaps most, give or take a few frames."""
    beside: dict[Span | None, list[str]] = {span: [] for span in put_in}
    for span in found:
        best = max(put_in, key=lambda other: _overlap(span, other))
        beside.setdefault(best if _overlap(span, best) >= -5 else None, []).append(_text(span))
    for truth, texts in beside.items():
        yield _text(truth) if truth else "nothing", ", ".join(texts) or "nothing"


def _overlap(first: Span, second: Span) -> int:
    return min(first.end, second.end) - max(first.start, second.start)


def _text(span: Span) -> str:
    name = span.kind if isinstance(span, Transition) else span.move if isinstance(span, CameraMove) else "change"
    return f"{name} at {span.start}" if span.end - span.start <= 1 else f"{name} {span.start}-{span.end}"


def _motion_rows(labels: "Labels") -> Iterator[Row]:
    from mbclass import demo

    pan = [affine for affine in labels.global_motion[demo.PAN.start : demo.PAN.end] if affine]
    zoom = [affine for affine in labels.global_motion[demo.ZOOM.start : demo.ZOOM.end] if affine]
    shifts = [(a - 1) * demo.WIDTH / 2 + b * demo.HEIGHT / 2 + c for a, b, c, *_ in pan]
    factors = [2 / (a + e) for a, _, _, _, e, _ in zoom]
    yield f"pan {demo.PAN_PIXELS:.2f} px", f"pan {median(shifts):.2f} px" if shifts else "unknown"
    yield f"zoom x{demo.ZOOM_FACTOR:.4f}", f"zoom x{median(factors):.4f}" if factors else "unknown"
