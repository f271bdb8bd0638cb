"""Make the training set, fit the shot detector and write its weights: python -m benchmarks.shots.train"""

import pickle
from collections.abc import Sequence
from pathlib import Path

import click
import cv2
from tqdm import trange

from benchmarks.shots.examples import Example, make_examples
from benchmarks.shots.network import fit
from benchmarks.shots.sources import FOOTAGE, ROOT, cached_frames, clips
from mbclass.labels.scoring import Score, evaluate
from mbclass.shots.weights import SHIPPED, Weights

SETS = ("training", "development", "drills")


def example_set(name: str, count: int, seed: int, footage: Path, cache: Path, reuse: bool) -> list[Example]:
    drill = name == "drills"
    sources = [cached_frames(clip, cache) for clip in clips(footage, "training" if drill else name)]
    examples = []
    for number in trange(count, desc=name, disable=None):
        path = cache / name / f"{seed}-{number}.pickle"
        if not (reuse and path.exists()):
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(pickle.dumps(make_examples([seed, SETS.index(name), number], sources, drill)))
        examples += pickle.loads(path.read_bytes())
    return examples


def score(examples: Sequence[Example], weights: Weights, sensitivity: float) -> Score:
    return sum((evaluate(one.detect(weights, sensitivity), one.transitions) for one in examples), Score())


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--seed", default=0)
@click.option("--sequences", default=720, help="Training sequences of 384 frames, each used in three ways.")
@click.option("--drills", default=400, help="Further sequences of the hardest cases, each used in two ways.")
@click.option("--steps", default=4500)
@click.option("--footage", type=click.Path(exists=True, path_type=Path), default=FOOTAGE, show_default=False)
@click.option("--cache", type=click.Path(path_type=Path), default=ROOT / "out" / "shots", show_default="out/shots")
@click.option("--reuse", is_flag=True, help="Keep the cached sequences: for when only the network has changed.")
@click.option("--output", type=click.Path(path_type=Path), default=SHIPPED, show_default="the package's weights")
def main(
    seed: int, sequences: int, drills: int, steps: int, footage: Path, cache: Path, reuse: bool, output: Path
) -> None:
    cv2.setNumThreads(1)
    examples = example_set("training", sequences, seed, footage, cache, reuse)
    examples += example_set("drills", drills, seed, footage, cache, reuse)
    weights = fit(examples, steps, seed)
    weights.save(output)
    development = example_set("development", 60, seed, footage, cache, reuse)
    for sensitivity in (0.25, 0.5, 0.75):
        result = score(development, weights, sensitivity)
        click.echo(
            f"development sequences at sensitivity {sensitivity}: precision {result.precision:.3f}, "
            f"recall {result.recall:.3f}, F1 {result.f1:.3f}, overlap {result.overlap:.3f}"
        )


if __name__ == "__main__":
    main()
