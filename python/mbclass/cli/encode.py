"""`mbclass encode`: encode a video, and label it on the way."""

import os
from typing import Any

import click

from mbclass.cli import options
from mbclass.cli.summary import summarise
from mbclass.errors import UsageError, one_line
from mbclass.settings import Analysis


@click.command("encode")
@click.argument("source", metavar="IN")
@click.option("-o", "--output", required=True, metavar="OUT", help="A .mp4, .mov, .mkv or raw .264 file.")
@options.file_options
@options.preset_options
@options.coding_options
@options.controller_option
@click.option("--no-analysis", is_flag=True, help="Turn the hook off, and make no labels.")
@options.unwanted_fast_option
@options.analysis_options
@options.input_options
def command(source: str, output: str, controller: str | None, no_analysis: bool, **values: Any) -> None:
    """Encode a video to H.264, and label it on the way. IN may be - for standard input.

    \b
    Examples:
      mbclass encode in.mov -o out.mp4 --labels in.json
      mbclass encode in.y4m -o out.264 --preset paper --macroblocks in.npy
      mbclass encode in.yuv --size 352x288 --fps 30 -o out.mkv --bitrate 500 --x264 bframes=0:ref=2
      mbclass encode in.mov -o out.mp4 --bitrate 800 --controller class-aware
    """
    from mbclass.api.videos import encode

    analysis = options.analysis_of(values)
    if no_analysis and analysis != Analysis():
        raise UsageError("--no-analysis cannot be combined with options of the analysis")
    keywords = options.common_of(values) | options.coding_of(values)
    labels = encode(source, output, analysis=False if no_analysis else analysis, controller=controller, **keywords)
    click.echo(f"wrote {one_line(output)} ({os.path.getsize(output):,} bytes)")
    if labels:
        click.echo(summarise(labels))
