"""`mbclass report`: one HTML page that shows a video's labels."""

import sys

import click

from mbclass.errors import InputError, UsageError, one_line


@click.command("report")
@click.argument("labels_path", metavar="LABELS")
@click.option("--video", metavar="IN", help="The video that was labelled.  [default: the one the labels name]")
@click.option("-o", "--output", metavar="REPORT.html", required=True, help="The page to write.")
@click.option(
    "--frame", "frames", type=int, multiple=True, metavar="N", help="Be sure to store this frame; may be repeated."
)
@click.option("--vf", "filters", metavar="CHAIN", help="FFmpeg's video filters.  [default: those of the labels]")
def command(labels_path: str, video: str | None, output: str, frames: tuple[int, ...], filters: str | None) -> None:
    """Show labels as one HTML page that works offline.

    The page has a timeline, thumbnails, curves, and pictures with their classes and vectors. A short clip stores
    every frame, and a longer one a selection.

    \b
    Examples:
      mbclass report film.json --video film.mkv -o film.html
      mbclass report film.json -o film.html --frame 1200 --frame 1201
    """
    from mbclass.api.locating import find_video, places_of
    from mbclass.files.staging import refuse_clashes
    from mbclass.labels import Labels
    from mbclass.report import write_report

    refuse_clashes([labels_path], [output])
    labels = Labels.load(labels_path)
    if not (video or places_of(labels)):  # an address is never opened, since labels can come from anyone
        raise UsageError("the labels name no video on disk; give it with --video")
    if not (video := video or find_video(labels)):
        raise InputError(f"the labelled video, {labels.video.path!r}, has moved or changed; give it with --video")
    write_report(labels, video, output, frames=frames, filters=filters, progress=sys.stderr.isatty())
    click.echo(f"Wrote {one_line(output)}")
