"""`mbclass experiment`: compare rate controllers with x264's own modes."""

import re
import sys
from dataclasses import asdict
from typing import Any

import click

from mbclass.cli import options
from mbclass.errors import UsageError, one_line
from mbclass.settings import PRESETS


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Lets one --controller take several names, which click's options cannot."""
        spelled_out: list[str] = []
        for argument in args:
            if spelled_out[-2:-1] == ["--controller"] and _names_controller(argument):
                spelled_out.append("--controller")
            spelled_out.append(argument)
        return super().parse_args(ctx, spelled_out)


def _names_controller(argument: str) -> bool:
    from mbclass.control.loading import BUILT_IN

    return not argument.startswith("-") and (".py:" in argument or argument.partition(":")[0] in BUILT_IN)


def _whole_numbers(context: click.Context, option: click.Parameter, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of whole numbers with commas between") from None


def _sweep(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[Any]]:
    from mbclass.files.plugins import value_of

    sweep = {}
    for text in texts:
        key, _, listed = text.partition("=")
        values = re.findall(r"\([^()]*\)|\[[^][]*\]|[^,]+", listed)
        if not values or key in sweep:
            raise click.BadParameter(f"{text!r} must be KEY=VALUE,VALUE,..., with each key once")
        sweep[key] = [value_of(value.strip()) for value in values]
    return sweep


def _by_method(context: click.Context, option: click.Parameter, pairs: tuple[tuple[str, str], ...]) -> dict[str, str]:
    return {name: ":".join(text for other, text in pairs if other == name) for name, _ in pairs}


@click.command("experiment", cls=_Command)
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True)
@click.option(
    "--controller",
    "controllers",
    multiple=True,
    default=["class-aware"],
    metavar="NAME...",
    help="class-aware, class-table, qp-pattern or FILE.py:CLASS, each with any :key=value.  [default: class-aware]",
)
@click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=LIST",
    callback=_sweep,
    help="Run the controllers with each of these values of an argument. Several make a grid.",
)
@click.option(
    "--baselines",
    default="rate",
    show_default=True,
    metavar="LIST",
    callback=lambda context, option, text: text.split(","),
    help="'rate' for x264's rate control and a fixed pattern, 'search' for its faster searches, x264-two-pass, or "
    "others by name. NAME:KEY=VALUE adds one with other x264 options.",
)
@click.option(
    "--metric",
    "metrics",
    multiple=True,
    metavar="FILE.py:NAME",
    help="Also measure quality by this function of the source and the decoded picture. It may be repeated.",
)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the tables and plots.")
@click.option(
    "--qps",
    default="22,27,32,37",
    show_default=True,
    metavar="LIST",
    callback=_whole_numbers,
    help="The constant QPs. The rates that they reach are the other methods' targets.",
)
@click.option("--bitrates", metavar="LIST", callback=_whole_numbers, help="Targets in kbit/s to use instead.")
@click.option(
    "--mode",
    type=click.Choice(("bitrate", "qp", "crf")),
    default="bitrate",
    show_default=True,
    help="x264's mode under the controllers. The last two take their values from --qps.",
)
@click.option(
    "--preset",
    type=click.Choice(PRESETS),
    default="paper",
    show_default=True,
    metavar="NAME",
    help="'paper', or x264's ultrafast to placebo.",
)
@click.option("--x264", metavar="KEY=VALUE:...", help="Further x264 options for every encode.")
@click.option(
    "--x264-for",
    nargs=2,
    multiple=True,
    metavar="METHOD KEY=VALUE:...",
    callback=_by_method,
    help="x264 options for one method, which overrule its own. It may be repeated.",
)
@click.option("--threads", default=1, show_default=True, metavar="N", help="For each encode; 0 uses every core.")
@click.option(
    "--buffer", type=float, metavar="SECONDS", help="Cap the rate at each target, with a buffer of this size."
)
@click.option("--vmaf/--no-vmaf", default=True, help="VMAF takes several times as long as the encodes.")
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Encodes at a time.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")
@click.option("--fresh", is_flag=True, help="Repeat the encodes whose results are in the folder already.")
@click.option("--keep-streams", is_flag=True, help="Leave each encode's H.264 stream in DIR/streams.")
@options.input_options
def command(clips: tuple[str, ...], controllers: tuple[str, ...], output: str, jobs: int | None, **values: Any) -> None:
    """Compare rate controllers with x264's own modes: quality, BD-rate, bitrate error and time.

    \b
    Examples:
      mbclass experiment a.y4m b.y4m --controller class-aware class-table -o results
      mbclass experiment in.mov --controller idea.py:Idea --sweep strength=1,2,4 --mode qp --end 10 -o results
    """
    from mbclass.experiment import run_experiment
    from mbclass.experiment.report import summary

    if jobs and values["scheduler"]:
        raise UsageError("--jobs is for local runs; with --scheduler the workers decide")
    given = options.input_of(values)
    chosen: dict[str, Any] = {name: value for name, value in values.items() if name not in asdict(given)}
    chosen["jobs"] = jobs or 0
    results = run_experiment(clips, controllers, output, input_options=given, progress=sys.stderr.isatty(), **chosen)
    click.echo(summary(results))
    reused = sum(run.reused for run in results.runs)
    encodes = f"{len(results.runs)} encodes" + f", {reused} of them from before," * bool(reused)
    click.echo(f"wrote the tables and plots of {encodes} to {one_line(output)}; see report.md")
