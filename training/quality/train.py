"""Make the training set, fit the predictor of VMAF and write it: python -m training.quality.train"""

import csv
import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
import numpy as np
from tqdm import tqdm

from benchmarks.footage import CLIPS, FOOTAGE, ROOT
from mbclass.quality.features import features, motion_terms
from mbclass.quality.predictor import SHIPPED
from training.quality.fitting import Table, fit, predicted_unseen
from training.quality.material import Example, make_example

TARGETS = (80, 85, 89, 93, 97)


def _example(footage: Path, folder: Path, reuse: bool, seed: int, number: int) -> Example:
    path = folder / f"{seed}-{number}.pickle"
    if not (reuse and path.exists()):
        path.write_bytes(pickle.dumps(make_example(footage, seed, number)))
    return pickle.loads(path.read_bytes())


def _table(examples: list[Example]) -> Table:
    rows = (
        (features(one.sample, one.preset), motion_terms(one.sample), [*one.scores], [*one.scores.values()])
        for one in examples
    )
    return Table(*map(np.array, zip(*rows, strict=True)))


def _report(examples: list[Example], table: Table) -> None:
    """The mean error on sources that are left out, where the prediction is within 2 of a target."""
    with (CLIPS / "sources.tsv").open(newline="", encoding="utf-8") as file:
        origins = {Path(row["file"]).name: row["github_repo"] for row in csv.DictReader(file, delimiter="\t")}
    groups = [origins.get(one.clip, one.clip) for one in examples]
    with_classes = table._replace(features=np.c_[table.features, [one.classes for one in examples]])
    click.echo(f"{len(examples)} pieces of {len({one.clip for one in examples})} clips\n")
    click.echo(f"| Features | {' | '.join(map(str, TARGETS))} |\n" + "|---" * (1 + len(TARGETS)) + "|")
    for name, chosen in (("As shipped", table), ("With the classes", with_classes)):
        predicted = predicted_unseen(chosen, groups)
        errors = (np.abs(predicted - table.scores)[np.abs(predicted - target) <= 2] for target in TARGETS)
        click.echo(f"| {name} | {' | '.join(f'{near.mean():.2f}' if near.size else '-' for near in errors)} |")


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--seed", default=0)
@click.option("--pieces", default=800)
@click.option("--jobs", default=os.cpu_count(), show_default="every core", help="Processes that code pieces.")
@click.option("--footage", type=click.Path(exists=True, path_type=Path), default=FOOTAGE, show_default=False)
@click.option("--cache", type=click.Path(path_type=Path), default=ROOT / "out" / "quality", show_default="out/quality")
@click.option("--reuse", is_flag=True, help="Keep the cached pieces: for when only the features or the fit changed.")
@click.option("--output", type=click.Path(path_type=Path), default=SHIPPED, show_default="the package's predictor")
def main(seed: int, pieces: int, jobs: int, footage: Path, cache: Path, reuse: bool, output: Path) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool:
        made = pool.map(partial(_example, footage, cache, reuse, seed), range(pieces))
        examples = list(tqdm(made, "pieces", pieces, disable=None))
    table = _table(examples)
    _report(examples, table)
    fit(table).save(output)


if __name__ == "__main__":
    main()
