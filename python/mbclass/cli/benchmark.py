"""`mbclass benchmark`: what each layer adds to the cost of the user's own encode."""

import json
import sys
from typing import Any

import click

from mbclass.cli import options
from mbclass.settings import Coding


@click.command("benchmark")
@click.argument("source", metavar="IN")
@click.option(
    "--precision",
    type=float,
    metavar="PERCENT",
    help="Stop once each layer's interval is within this much either way.  [default: 1, unless a limit is given]",
)
@click.option(
    "--max-time",
    type=float,
    metavar="SECONDS",
    help="After three rounds, start none that would end later.  [default: 60, unless a limit is given]",
)
@click.option("--rounds", type=click.IntRange(1, 1000), metavar="N", help="Stop after so many runs of each layer.")
@click.option("--together", is_flag=True, help="Run the layers at once on one core: less noise, but no wall time.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the table.")
@click.option("-o", "--output", metavar="FILE", help="Also write the JSON to this file.")
@options.preset_options
@options.rate_options
@options.controller_option
@options.shot_method_option
@options.application_option
@options.input_options
def command(source: str, together: bool, as_json: bool, output: str | None, **values: Any) -> None:
    """Measure the time that each layer adds to an encode of your clip.

    Each figure has a 95% confidence interval. A separate pass with FFmpeg's scdet or PySceneDetect is timed too.
    The rounds end at the first limit that they reach. No video is kept.

    \b
    Examples:
      mbclass benchmark in.mov --preset veryfast --end 20
      mbclass benchmark in.y4m --preset paper --together --precision 0.5 --max-time 600 -o cost.json
      mbclass benchmark in.mov --bitrate 800 --controller class-aware --application mine.py:Busy
    """
    from mbclass.api.videos import files_named_by
    from mbclass.benchmarking.layers import Job
    from mbclass.benchmarking.rounds import DEFAULT_LIMITS, Limits, measure_overhead
    from mbclass.files.plugins import files_read_by
    from mbclass.files.staging import check_path, check_writable, refuse_clashes, write_text
    from mbclass.media.io.inputs import protect_input

    given = {name: values[name] for name in ("precision", "max_time", "rounds") if values[name] is not None}
    limits = Limits(**given) if given else DEFAULT_LIMITS
    job = Job(
        source=source,
        coding=Coding(**{name: values[name] for name in ("preset", "threads", "crf", "qp", "bitrate", "x264")}),
        options=options.input_of(values),
        **{name: values[name] for name in ("controller", "shot_method", "applications")},
    )
    read, written = files_named_by(job.coding, job.controller)
    protect_input(source, [output, *written])
    refuse_clashes([*files_read_by(options.analysis_of(values)), *read], [output, *written])
    if output is not None:
        check_path("the output", output)
        check_writable(output)
    overhead = measure_overhead(job, limits, at_once=together, progress=sys.stderr.isatty())
    document = json.dumps(overhead.document(), indent=2)
    click.echo(document if as_json else overhead.table())
    if output is not None:
        write_text(output, [document, "\n"])
