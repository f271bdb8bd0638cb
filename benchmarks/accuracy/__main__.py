"""Score the shipped detectors on the held-out clips, and fail below the floors: make accuracy"""

import operator
import tomllib
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.accuracy import camera, shots
from benchmarks.accuracy.report import report
from benchmarks.footage import FOOTAGE

FLOORS = Path(__file__).with_name("floors.toml")


@click.command(help=__doc__)
@click.option("--footage", type=click.Path(path_type=Path), default=FOOTAGE, help="Default: MBCLASS_FOOTAGE.")
@click.option("--if-present", is_flag=True, help="Without the footage, say so and succeed.")
def main(footage: Path, if_present: bool) -> None:
    if not footage.is_dir():
        message = f"there is no footage in {footage}: see benchmarks/clips/README.md"
        if not if_present:
            raise click.ClickException(message)
        return click.echo(f"Accuracy was not checked, as {message}")
    measures = defaultdict(list)
    with TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        jobs = [partial(camera.scored, footage), *shots.jobs(footage, Path(scratch))]
        for outcomes in pool.map(operator.call, jobs):
            for measure, outcome in outcomes:
                measures[measure].append(outcome)
    lines, fallen = report(measures, tomllib.loads(FLOORS.read_text(encoding="utf-8")))
    click.echo("\n".join(lines))
    if fallen:
        raise click.ClickException(f"below the floor in {FLOORS.name}: {'; '.join(fallen)}")


if __name__ == "__main__":
    main()
