"""`mbclass batch`: label, and optionally encode, many files."""

import os
import sys
from contextlib import closing
from dataclasses import asdict
from typing import Any

import click

from mbclass.cli import options
from mbclass.errors import Error, UsageError, one_line, warn
from mbclass.progress import with_progress
from mbclass.settings import (
    CONTAINERS,
    Coding,
    Splitting,
    check_for_analysing,
    check_for_clips,
    check_for_scores,
    is_labelling,
    parse_x264_options,
    plugins_of,
    refuse_fast,
)


@click.command("batch")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder for the results.")
@click.option("--encode", is_flag=True, help="Also write each video as H.264.")
@click.option("--split", is_flag=True, help="Also write each video's shots as clips, in a folder of its own.")
@click.option("--container", type=click.Choice(CONTAINERS), help="For --encode and --split.  [default: mp4]")
@click.option("--table", metavar="FILE", help="The table of all shots: .csv or .parquet.  [default: DIR/shots.csv]")
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Files at a time.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")
@options.splitting_options
@options.preset_options
@options.coding_options
@options.fast_option
@options.analysis_options
@options.input_options
def command(
    paths: tuple[str, ...],
    output: str,
    encode: bool,
    split: bool,
    container: str | None,
    table: str | None,
    jobs: int | None,
    scheduler: str | None,
    **values: Any,
) -> None:
    """Label, and optionally encode or split, many files and folders, and write one table of their shots.

    A second run skips what has finished with the same input and settings.

    \b
    Examples:
      mbclass batch footage/ -o labels/
      mbclass batch a.mov b.mov -o out/ --encode --crf 20 --jobs 2
      mbclass batch footage/ -o clips/ --split --min-length 2 --table shots.parquet
      mbclass batch /mnt/footage -o /mnt/labels --scheduler tcp://127.0.0.1:8786
    """
    from mbclass.batch import Batch
    from mbclass.files.folder import output_folder
    from mbclass.media.io.inputs import refuse_addresses

    refuse_addresses("a batch", paths)
    if jobs and scheduler:
        raise UsageError("--jobs is for local runs; with --scheduler the workers decide")
    if encode and split:
        raise UsageError("give only one of --encode and --split")
    keywords = _keywords(values, encode, split, container)
    suffix = "" if split else f".{container or 'mp4'}" if encode else None
    with output_folder(os.path.realpath(output), "batch") as folder:
        batch = Batch(paths, folder, suffix, keywords, table)
        total = len(batch.inputs.names) + len(batch.inputs.unreadable)
        if not total:
            raise Error("found no video files; name a file directly if its suffix is unusual")
        if total > 1 and (shared := {"pass", "dump-yuv"} & parse_x264_options(keywords.get("x264")).keys()):
            warn(f"x264's option {min(shared)!r} has one file, which all {total} inputs will share")
        outcomes = []
        with (
            closing(batch.run(jobs, scheduler)) as running,
            with_progress(running, total, " files", sys.stderr.isatty()) as shown,
        ):
            for outcome in shown:
                outcomes.append(outcome)
                for message in outcome.warnings:
                    warn(f"{outcome.source}: {message}")
        written = batch.write_table()

    if written.name != "shots.csv" and table is None:
        warn(f"shots.csv is someone else's file, so the table is {written.name}")
    failed = sorted((outcome for outcome in outcomes if outcome.error), key=lambda outcome: outcome.source)
    skipped = sum(outcome.skipped for outcome in outcomes)
    ignored = f"; {batch.inputs.ignored} other files ignored" if batch.inputs.ignored else ""
    click.echo(f"{total - skipped - len(failed)} done, {skipped} skipped, {len(failed)} failed{ignored}")
    if values["min_length"]:
        click.echo(f"shots left out as too short: {sum(outcome.left_out for outcome in outcomes)}")
    for outcome in failed:
        click.echo(one_line(f"failed: {outcome.source}: {outcome.error}"))
    if failed:
        raise Error(f"{len(failed)} of {total} files failed")


def _keywords(values: dict[str, Any], encode: bool, split: bool, container: str | None) -> dict[str, Any]:
    """Checked here, so that a mistake is reported once and not for every file."""
    from mbclass.engine.applications import Guarded
    from mbclass.engine.basis import basis_for
    from mbclass.files.plugins import with_absolute_path
    from mbclass.media.filter.checking import checked_steps
    from mbclass.records.x264 import check_coding

    # Workers may have another working directory.
    values["shot_model"] = values["shot_model"] and os.path.abspath(values["shot_model"])
    values["shot_method"] = with_absolute_path(values["shot_method"])
    values["applications"] = list(map(with_absolute_path, values["applications"]))
    analysis = options.analysis_of(values)
    if not is_labelling(analysis):
        raise UsageError("batch needs at least one application to be on")
    for plugin in plugins_of(analysis):
        Guarded(plugin)
    common, coding = {"preset": values["preset"], "threads": values["threads"]}, options.coding_of(values)
    chosen = Coding(**common, **coding)
    if encode:
        refuse_fast(analysis)
    check_for_analysing(chosen, analysis)
    check_for_scores(chosen, analysis)
    basis_for(chosen, analysis)
    check_coding(chosen)
    if not (encode or split) and (chosen != Coding(**common) or container or values["no_audio"] or values["no_tags"]):
        raise UsageError("options of the encoder need --encode or --split")
    keywords = {**common, "analysis": analysis, "input_options": options.input_of(values)}
    if values["filters"] is not None:
        checked_steps(values["filters"])
    splitting = options.splitting_of(values)
    if not split:
        if splitting:
            raise UsageError("--min-length, --max-length and --images need --split")
        return keywords | (coding if encode else {})
    del coding["shot_keyframes"]  # every clip starts on one
    check_for_clips(chosen, analysis)
    return keywords | coding | asdict(Splitting(**splitting, container=container or "mp4"))
