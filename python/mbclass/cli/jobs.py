"""What `encode` and `analyze` share beyond their options: events, and the use of standard output."""

import sys
from typing import TYPE_CHECKING

import click

from mbclass.cli import options
from mbclass.files.pipes import is_standard_output
from mbclass.files.staging import StrPath

if TYPE_CHECKING:
    from mbclass.api.job import Job

events_option = click.option(
    "--events", metavar="E.jsonl", help="Write each event as a line of JSON once it is final; - is standard output."
)


def job_of(values: options.Values) -> "Job":
    from mbclass.api.job import Job

    return Job(
        **{name: values[name] for name in ("labels", "macroblocks", "events")},
        input_options=options.input_of(values),
        progress=sys.stderr.isatty(),
        summary_only=True,
    )


def take_standard_output(*targets: StrPath | None) -> bool:
    """Whether any does, so that the summary must go to standard error."""
    return any(is_standard_output(target) for target in targets if target is not None)
