"""A target VMAF on whole held-out clips, beside a fixed CRF and a bisection: python -m benchmarks.quality.target"""

import pickle
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click
import numpy as np

import mbclass
from benchmarks.accuracy.outcome import Outcome, interval
from benchmarks.footage import FOOTAGE, ROOT, clips
from mbclass.benchmarking.timing import MBCLASS, by_name, together
from mbclass.control import ShotController, UpcomingShot
from mbclass.media.source import open_source

FIXED_CRFS = (19, 26)
TIMED = ("ad_coffee", "bbb_trailer", "promo_showreel")
SHORTEST_SIDE, SHORTEST_SECONDS = 360, 0.5
SMALL_CLIP = 200e6  # pixels in all; the slow comparisons keep to these


class Bisection(ShotController):
    """As Av1an: up to four trial encodes, and then one at the CRF between the nearest two. A hit ends it early."""

    measure = ("vmaf",)

    def __init__(self, target: float) -> None:
        self._target = target

    def plan_shot(self, shot: UpcomingShot) -> float:
        self._ends: dict[bool, tuple[float, float | None]] = {True: (10, None), False: (42, None)}
        self._trials = 0
        return 26

    def review_shot(self, shot: UpcomingShot, frames: Sequence[mbclass.Frame]) -> float | None:
        score = fmean(frame.vmaf for frame in [one for one in frames if one.index < shot.end] or frames)
        self._trials += 1
        if abs(score - self._target) <= 0.9 or self._trials > 4:
            return None
        self._ends[score > self._target] = frames[0].crf, score
        (low, above), (high, below) = self._ends[True], self._ends[False]
        if self._trials < 4 or above is None or below is None:
            return (low + high) / 2
        return low + (high - low) * (above - self._target) / (above - below)


class Result(NamedTuple):
    clip: str
    scores: list[float]
    """Of the shots that are long enough."""
    encodes: list[float]
    bytes: int
    seconds: float


def encode(target: float, preset: str, cache: Path, clip: Path, method: str) -> Result:
    keywords: dict[str, Any] = {
        "One pass": {"target_vmaf": target, "retries": 0},
        "One retry": {"target_vmaf": target},
        "Bisection": {"controller": Bisection(target)},
        **{f"CRF {crf}": {"crf": crf} for crf in FIXED_CRFS},
    }[method]
    kept = cache / f"{clip.name} {preset} {method} {'' if 'crf' in keywords else target}.pickle"
    if not kept.exists():
        with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=mbclass.MbclassWarning):
            stream, began = Path(folder, "out.264"), time.process_time()
            labels = mbclass.encode(clip, stream, preset=preset, threads=1, measure=["vmaf"], **keywords)
            shots = [s for s in labels.quality if labels.time_at(s.end) - labels.time_at(s.start) >= SHORTEST_SECONDS]
            found = [s.vmaf for s in shots], [s.encodes for s in shots], stream.stat().st_size
            kept.write_bytes(pickle.dumps((*found, time.process_time() - began)))
    return Result(clip.name, *pickle.loads(kept.read_bytes()))


def at_crf(crf: float, low: list[Result], high: list[Result]) -> list[Result]:
    """Between two fixed CRFs, the logarithms of a shot's loss and of a clip's bytes are nearly straight."""
    share = (crf - FIXED_CRFS[0]) / (FIXED_CRFS[1] - FIXED_CRFS[0])

    def between(a: Any, b: Any) -> Any:
        return a ** (1 - share) * b**share

    return [
        a._replace(
            scores=list(101 - between(101 - np.array(a.scores), 101 - np.array(b.scores))),
            bytes=between(a.bytes, b.bytes),
        )
        for a, b in zip(low, high, strict=True)
    ]


def scores_of(results: list[Result]) -> np.ndarray:
    return np.concatenate([one.scores for one in results])


def bytes_of(results: list[Result]) -> float:
    return sum(one.bytes for one in results)


def error_cells(results: list[Result], target: float) -> list[str]:
    cells = [f"{np.abs(scores_of(results) - target).mean():.2f}"]
    for reach in (1, 2):
        hits = [
            Outcome(one.clip, sum(abs(score - target) <= reach for score in one.scores), len(one.scores), ())
            for one in results
        ]
        share = np.mean(np.abs(scores_of(results) - target) <= reach)
        cells.append(f"{share:.0%} ({{:.0%}} to {{:.0%}})".format(*interval(hits)))
    return [*cells, f"{fmean(count for one in results for count in one.encodes):.2f}"]


def print_table(header: Sequence[str], rows: dict[str, list[str]]) -> None:
    lines = [["Method", "Mean error", "Within 1", "Within 2", "Encodes a shot", *header]]
    lines += [["---"] * len(lines[0]), *([name, *cells] for name, cells in rows.items())]
    click.echo("\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n")


def cost_of_one_pass(clip: Path, target: float, preset: str, crf: float) -> float:
    with TemporaryDirectory() as folder:
        start = (*MBCLASS, "encode", clip, "--preset", preset, "--threads", "1", "--no-audio", "-o")
        commands = {
            "target": (*start, Path(folder, "target.mp4"), "--target-vmaf", str(target), "--retries", "0"),
            "fixed": (*start, Path(folder, "fixed.mp4"), "--crf", f"{crf:.2f}"),
        }
        costs = by_name(together(commands, 1))
    return costs["target"][0].cpu / costs["fixed"][0].cpu


def held_out(footage: Path) -> dict[Path, int]:
    """With the number of pixels in each."""
    found = {}
    for clip in clips(footage, "edited", "genres", held_out=True):
        with warnings.catch_warnings(action="ignore"), open_source(clip, threads=1) as source:
            if min((info := source.info).width, info.height) >= SHORTEST_SIDE:
                found[clip] = info.width * info.height * (info.expected_frames or sum(1 for _ in source))
    return found


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--target", default=93.0)
@click.option("--preset", default="medium")
@click.option("--small", is_flag=True, help="Keep to the small clips.")
@click.option("--timed", multiple=True, default=TIMED, help="The start of the name of a clip to time one pass on.")
@click.option("--jobs", default=2)
@click.option("--footage", type=click.Path(exists=True, path_type=Path), default=FOOTAGE, show_default=False)
@click.option("--cache", type=click.Path(path_type=Path), default=ROOT / "out" / "target", show_default="out/target")
def main(target: float, preset: str, small: bool, timed: Sequence[str], jobs: int, footage: Path, cache: Path) -> None:
    cache.mkdir(parents=True, exist_ok=True)
    sizes = held_out(footage)
    few = [clip for clip in sizes if sizes[clip] <= SMALL_CLIP]
    chosen = few if small else list(sizes)
    with ProcessPoolExecutor(jobs) as pool:

        def run(method: str, videos: list[Path]) -> list[Result]:
            return list(pool.map(partial(encode, target, preset, cache, method=method), videos))

        ours = {method: run(method, chosen) for method in ("One pass", "One retry")}
        low, high = (run(f"CRF {crf}", chosen) for crf in FIXED_CRFS)
        rivals = {method: run(method, few) for method in ("One retry", "Bisection")}

    fixed = {crf: at_crf(crf, low, high) for crf in np.arange(12, 34, 0.1)}
    best = min(fixed, key=lambda crf: np.abs(scores_of(fixed[crf]) - target).mean())
    rows = {f"The best fixed CRF, {best:.1f}": [*error_cells(fixed[best], target), "", ""]}
    for method, results in ours.items():
        rows[method] = error_cells(results, target)
        for statistic in (partial(np.percentile, q=5), np.mean):
            wanted = statistic(scores_of(results))
            same = min(fixed.values(), key=lambda other: abs(statistic(scores_of(other)) - wanted))
            rows[method].append(f"{bytes_of(results) / bytes_of(same) - 1:+.0%}")
    click.echo(f"{len(scores_of(low))} shots of {len(chosen)} clips\n")
    print_table(["Bytes at the same 5th percentile", "At the same mean"], rows)

    click.echo(f"{len(scores_of(rivals['Bisection']))} shots of the {len(few)} small clips\n")
    seconds = {method: sum(one.seconds for one in results) for method, results in rivals.items()}
    print_table(
        ["CPU time"], {name: [*error_cells(one, target), f"{seconds[name]:.0f} s"] for name, one in rivals.items()}
    )

    for place, clip in enumerate(chosen):
        if clip.name.startswith(tuple(timed)):
            crf = min(fixed, key=lambda crf: abs(fixed[crf][place].bytes - ours["One pass"][place].bytes))
            cost = cost_of_one_pass(clip, target, preset, crf)
            click.echo(f"{clip.name}: one pass takes {cost:.2f} of the CPU time of CRF {crf:.1f}")


if __name__ == "__main__":
    main()
