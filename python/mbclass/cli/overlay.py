"""`mbclass overlay`: draw what the analysis sees over a video."""

import sys
from typing import Any

import click

from mbclass.cli import options
from mbclass.errors import one_line
from mbclass.settings import LAYERS, VECTOR_SCALE


@click.command("overlay")
@click.argument("source", metavar="IN")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    required=True,
    help="The video to write: .mp4, .mov, .mkv, .264, .ts, .flv or .fmp4.",
)
@click.option("--from-labels", metavar="L.json", help="Repeat the range, crop and filters of these labels.")
@click.option("--layers", metavar="LIST", default=",".join(LAYERS), show_default=True, help="What to draw.")
@click.option(
    "--vector-scale", metavar="N", default=VECTOR_SCALE, show_default=True, help="Draw vectors N times their length."
)
@options.tags_option
@options.preset_options
@options.input_options
def command(source: str, output: str, layers: str, vector_scale: float, **values: Any) -> None:
    """Draw classes, vectors and the foreground mask over a video.

    Class 1 is blue, Class 2 orange and Class 3 green. White lines point to where each block came from, and the
    foreground is hatched in pink. The grid is the scout's, or with --preset paper the video's own macroblocks.

    \b
    Examples:
      mbclass overlay film.mkv -o seen.mp4 --start 1:30 --end 2:00
      mbclass overlay stefan.y4m -o seen.mp4 --preset paper --layers classes
    """
    from mbclass.overlay import write_overlay

    write_overlay(
        source,
        output,
        preset=values["preset"],
        layers=layers.split(","),
        vector_scale=vector_scale,
        threads=values["threads"],
        input_options=options.input_of(values),
        from_labels=values["from_labels"],
        progress=sys.stderr.isatty(),
    )
    click.echo(f"Wrote {one_line(output)}")
