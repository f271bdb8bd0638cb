"""`mbclass encode`: encode a video, and label it on the way."""

import os
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from mbclass.cli import jobs, options
from mbclass.cli.summary import summarise
from mbclass.errors import UsageError, counted, one_line
from mbclass.files.pipes import is_pipe
from mbclass.settings import Analysis, Coding, Output

if TYPE_CHECKING:
    from mbclass.api.targets import Target


def _rungs(context: click.Context, option: click.Parameter, text: str | None) -> list[tuple[int | None, int | None]]:
    if text is None:
        return [(None, None)]
    rungs = [re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", rung.strip()) for rung in text.split(",")]
    if not all(rungs):
        raise click.BadParameter(f"{text!r} is not of the form {option.metavar}, as in 720:2500,360:800")
    return [(int(rung[1]), int(rung[2]) if rung[2] else None) for rung in rungs if rung]


@click.command("encode")
@click.argument("source", metavar="IN")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A .mp4, .mov, .mkv, .264, .ts, .flv, .fmp4, .m3u8 (HLS) or .mpd (DASH) file, or - for standard output.",
)
@click.option(
    "--format",
    metavar="NAME",
    help="Where OUT does not tell: mp4, mov, matroska, h264, mpegts, flv, fmp4, hls or dash.",
)
@click.option(
    "--ladder",
    metavar="H[:KBPS],...",
    callback=_rungs,
    help="A rendition for each height. OUT is then HLS or DASH, or has {height} in its name.",
)
@click.option(
    "--segment", type=float, metavar="S", help="Also put an IDR frame every S seconds.  [default for HLS and DASH: 4]"
)
@options.file_options
@jobs.events_option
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
      mbclass encode in.mov -o site/master.m3u8 --ladder 720:2500,360:800 --segment 4
      mbclass encode in.mov -o out.mp4 --target-vmaf 93 --measure psnr,ssim
      mbclass encode in.y4m -o out.264 --preset paper --macroblocks in.npy
      mbclass encode in.yuv --size 352x288 --fps 30 -o out.mkv --bitrate 500 --x264 bframes=0:ref=2
      mbclass encode in.mov -o out.mp4 --bitrate 800 --controller class-aware
    """
    from mbclass.api.targets import targets_of
    from mbclass.api.videos import encode_all

    analysis = options.analysis_of(values)
    if no_analysis and analysis != Analysis():
        raise UsageError("--no-analysis cannot be combined with options of the analysis")
    coding = Coding(preset=values["preset"], threads=values["threads"], **options.coding_of(values))
    flags = [*coding.rate_control, *(["target-vmaf"] if coding.target_vmaf else [])]
    if flags and all(bitrate is not None for _, bitrate in values["ladder"]):
        raise UsageError(f"--{flags[0]} would have no effect, since every rung has its own bitrate")
    outputs = [Output(output, format=values["format"], height=rows, bitrate=rate) for rows, rate in values["ladder"]]
    targets = targets_of(outputs, replace(coding, retries=None), controller, coding.retries)
    is_taken = jobs.take_standard_output(values["events"], *(target.path for target in targets))
    labels = encode_all(source, targets, None if no_analysis else analysis, values["segment"], jobs.job_of(values))
    for target in targets:
        click.echo(_written(target), err=is_taken)
    if labels:
        click.echo(summarise(labels), err=is_taken)


def _written(target: "Target") -> str:
    name = one_line(os.fspath(target.path))
    if target.format.segments:
        return f"wrote {name} and the segments of {counted(len(target.renditions), 'rendition')}"
    if is_pipe(target.path):
        return f"wrote to {'standard output' if name == '-' else name}"
    return f"wrote {name} ({os.path.getsize(target.path):,} bytes)"
