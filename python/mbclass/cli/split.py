"""`mbclass split`: a file for each shot."""

from typing import Any

import click

from mbclass.cli import options
from mbclass.errors import counted, one_line
from mbclass.settings import CONTAINERS


@click.command("split")
@click.argument("source", metavar="IN")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the clips and shots.csv.")
@click.option("--from-labels", metavar="L.json", help="Take the shots from these labels of the same video.")
@options.splitting_options
@click.option("--container", type=click.Choice(CONTAINERS), default="mp4", show_default=True)
@options.file_options
@options.preset_options
@options.coding_options
@options.controller_option
@options.unwanted_fast_option
@options.analysis_options
@options.input_options
def command(source: str, output: str, from_labels: str | None, container: str, **values: Any) -> None:
    """Write each shot's clean frames, with their audio, as a file of its own. IN may be - for standard input.

    \b
    Examples:
      mbclass split film.mkv -o clips/
      mbclass split film.mkv -o clips/ --min-length 2 --max-length 10 --images 3 --preset veryfast
      mbclass split film.mkv -o clips/ --from-labels film.json
    """
    from mbclass.cli.summary import summarise_quality
    from mbclass.splitting.job import split

    keywords = options.common_of(values) | options.coding_of(values) | options.splitting_of(values)
    del keywords["shot_keyframes"]  # every clip starts on one
    done = split(
        source,
        output,
        from_labels=from_labels,
        container=container,
        analysis=options.analysis_of(values),
        controller=values["controller"],
        **keywords,
    )
    shots = counted(len({row["shot"] for row in done.clips}), "shot")
    click.echo(f"wrote {counted(len(done.clips), 'clip')} of {shots}, and shots.csv, into {one_line(output)}")
    if values["target_vmaf"] or values["measure"]:
        for line in summarise_quality(done.labels.quality, "clip"):
            click.echo(line)
    if values["min_length"]:
        click.echo(f"left out {counted(done.left_out, 'shot')} shorter than {values['min_length']:g} s")
