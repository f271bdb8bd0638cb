"""Make the training set, fit the shot detector and write its weights: python -m training.shots.train"""

import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import click
import cv2
from tqdm import tqdm

from benchmarks.footage import FOOTAGE, ROOT
from mbclass.shots.weights import SHIPPED
from training.shots.examples import Example, make_examples
from training.shots.reels import FOLDS, reels
from training.shots.takes import Genre

SEQUENCES: dict[Genre, int] = {
    "programmes": 540,
    "drills": 270,
    "online": 540,
    "calm": 600,
    "edits": 300,
    "shots": 120,
    "dressed": 750,
    "montages": 360,
}

_reels = cache(reels)


def _sequence(seed: int, footage: Path, folder: Path, reuse: bool, genre: Genre, number: int) -> list[Example]:
    """Its real pictures all come from one fold, so that a fold can be left out."""
    path = folder / genre / f"{seed}-{number}.pickle"
    if not (reuse and path.exists()):
        cv2.setNumThreads(1)
        fold = [reel for reel in _reels(footage, folder) if reel.fold == number % FOLDS]
        examples = make_examples([seed, list(SEQUENCES).index(genre), number], fold, genre)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(examples))
    return pickle.loads(path.read_bytes())


def training_set(seed: int, footage: Path, folder: Path, reuse: bool, without: int | None, jobs: int) -> list[Example]:
    _reels(footage, folder)  # fills the cache of frames before the workers need it
    wanted = [(genre, n) for genre, count in SEQUENCES.items() for n in range(count) if n % FOLDS != without]
    wanted.sort(key=lambda one: one[1] / SEQUENCES[one[0]])  # so that the progress bar's estimate holds
    with ProcessPoolExecutor(jobs) as pool:
        made = pool.map(partial(_sequence, seed, footage, folder, reuse), *zip(*wanted, strict=True))
        return [example for examples in tqdm(made, "sequences", len(wanted), disable=None) for example in examples]


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--seed", default=0)
@click.option("--steps", default=12000)
@click.option("--jobs", default=os.cpu_count(), show_default="every core", help="Processes that draw sequences.")
@click.option("--without", type=click.IntRange(0, FOLDS - 1), help="Leave out this fold of the real clips.")
@click.option("--footage", type=click.Path(exists=True, path_type=Path), default=FOOTAGE, show_default=False)
@click.option("--cache", type=click.Path(path_type=Path), default=ROOT / "out" / "shots", show_default="out/shots")
@click.option("--reuse", is_flag=True, help="Keep the cached sequences: for when only the network has changed.")
@click.option("--output", type=click.Path(path_type=Path), default=SHIPPED, show_default="the package's weights")
def main(
    seed: int, steps: int, jobs: int, without: int | None, footage: Path, cache: Path, reuse: bool, output: Path
) -> None:
    examples = training_set(seed, footage, cache, reuse, without, jobs)
    from training.shots.network import fit, mean_of  # PyTorch does not survive a fork

    # Two fits that begin alike stay near enough to be averaged, and their mean has fewer whims than either.
    mean_of(fit(examples, steps, seed), fit(examples, steps + steps // 6, seed)).save(output)


if __name__ == "__main__":
    main()
