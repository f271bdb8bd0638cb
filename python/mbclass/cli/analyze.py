"""`mbclass analyze`: label a video without writing one."""

from typing import Any

import click

from mbclass.cli import jobs, options
from mbclass.cli.summary import summarise
from mbclass.settings import Coding


@click.command("analyze")
@click.argument("source", metavar="IN")
@options.file_options
@jobs.events_option
@options.preset_options
@click.option("--from-bitstream", is_flag=True, help="Use an H.264 input's own vectors and residual (Eq. 2).")
@options.fast_option
@options.analysis_options
@options.input_options
def command(source: str, from_bitstream: bool, **values: Any) -> None:
    """Label a video without writing one. IN may be - for standard input.

    \b
    Examples:
      mbclass analyze film.mkv --labels film.json
      mbclass analyze film.mkv --fast --labels film.json
      mbclass analyze film.mkv --start 1:30 --end 2:00 --sensitivity 0.7
      mbclass analyze stefan.y4m --preset paper --macroblocks stefan.npy
      mbclass analyze film.mp4 --from-bitstream --macroblocks vectors.npy
    """
    from mbclass.api.videos import analyze_all

    analysis, coding = options.analysis_of(values), Coding(preset=values["preset"], threads=values["threads"])
    is_taken = jobs.take_standard_output(values["events"])
    click.echo(summarise(analyze_all(source, coding, analysis, from_bitstream, jobs.job_of(values))), err=is_taken)
