"""`mbclass analyze`: label a video without writing one."""

from typing import Any

import click

from mbclass.cli import options
from mbclass.cli.summary import summarise


@click.command("analyze")
@click.argument("source", metavar="IN")
@options.file_options
@options.preset_options
@options.analysis_options
@options.input_options
def command(source: str, **values: Any) -> None:
    """Label a video without writing one. IN may be - for standard input.

    \b
    Examples:
      mbclass analyze film.mkv --labels film.json
      mbclass analyze film.mkv --start 1:30 --end 2:00 --sensitivity 0.7
      mbclass analyze stefan.y4m --preset paper --macroblocks stefan.npy
    """
    from mbclass.pipeline import analyze

    click.echo(summarise(analyze(source, analysis=options.analysis_of(values), **options.common_of(values))))
