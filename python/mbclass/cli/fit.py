"""`mbclass fit`: fit the SVM shot detector to labelled clips."""

import sys
from pathlib import Path
from typing import Any

import click

from mbclass.cli import options
from mbclass.errors import UsageError
from mbclass.settings import PRESETS


@click.command("fit")
@click.argument("clips", metavar="CLIP...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="MODEL.json", required=True, help="Write the model to this file.")
@click.option("--truth", "truths", metavar="FILE", multiple=True, help="One for each clip.  [default: CLIP.json]")
@click.option(
    "--preset",
    type=click.Choice(PRESETS),
    default="medium",
    metavar="NAME",
    help="'paper' for a model of that preset; any other gives one for all of x264's.",
)
@click.option("--th1", type=int, metavar="COST", help="As for analyze; the model then needs the same.")
@click.option("--th2", type=int, metavar="QPEL", help="Likewise.")
def command(clips: tuple[str, ...], output: str, truths: tuple[str, ...], preset: str, **values: Any) -> None:
    """Fit the svm shot method to your own labelled clips.

    The truth of film.mp4 is film.json beside it: a truth file as for `mbclass evaluate`, or a corrected labels file.

    \b
    Examples:
      mbclass fit clips/*.mp4 -o model.json
      mbclass fit a.mov b.mov --truth cuts/a.json --truth cuts/b.json --preset paper -o model.json
      mbclass analyze film.mp4 --shot-method svm --shot-model model.json
    """
    from mbclass.api.fitting import fit

    if truths and len(truths) != len(clips):
        raise UsageError(f"give --truth once for each clip, or not at all: {len(truths)} for {len(clips)}")
    truths = truths or tuple(str(Path(clip).parent / f"{Path(clip).stem}.json") for clip in clips)
    pairs = list(zip(clips, truths, strict=True))
    score = fit(pairs, output, preset=preset, analysis=options.analysis_of(values), progress=sys.stderr.isatty())
    click.echo(f"wrote {click.format_filename(output)}")
    if score is None:
        click.echo("not scored: that needs two or more clips with transitions")
    else:
        found = f"found {len(score.matches)} of {len(score.matches) + len(score.misses)} transitions"
        click.echo(f"on clips left out in turn: {found}; false alarms: {len(score.false_alarms)}; F1 {score.f1:.3f}")
