"""What a measure finds on one clip, and how clips add up to a figure."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mbclass.labels.scoring import Score
from mbclass.model.events import Transition

_RESAMPLINGS = 4000
_Z = 1.96


@dataclass(frozen=True)
class Outcome:
    """A figure is the sum of `right` over the sum of `total`."""

    source: str
    """Outcomes from one source are not independent."""
    right: int
    total: int
    errors: tuple[str, ...]

    @classmethod
    def for_f1(cls, name: str, score: Score) -> "Outcome":
        errors = _errors(name, score)
        return cls(name, 2 * len(score.matches), 2 * len(score.matches) + len(errors), errors)

    @classmethod
    def if_faultless(cls, source: str, name: str, score: Score) -> "Outcome":
        errors = _errors(name, score)
        return cls(source, int(not errors), 1, errors)


def figure(outcomes: Sequence[Outcome]) -> float:
    return sum(one.right for one in outcomes) / sum(one.total for one in outcomes)


def interval(outcomes: Sequence[Outcome]) -> tuple[float, float]:
    """95%, by resampling the sources. That has no width without errors, so it is at least Wilson's interval."""
    sources: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for one in outcomes:
        sources[one.source] += one.right, one.total
    counts = np.array(list(sources.values()))
    right, total = counts[np.random.default_rng(0).integers(len(counts), size=(_RESAMPLINGS, len(counts)))].sum(1).T
    low, high = np.quantile(right[total > 0] / total[total > 0], [0.025, 0.975])
    share, trials = figure(outcomes), counts[:, 1].sum()
    middle = (share * trials + _Z**2 / 2) / (trials + _Z**2)
    reach = _Z * np.sqrt(share * (1 - share) * trials + _Z**2 / 4) / (trials + _Z**2)
    return float(min(low, middle - reach)), float(max(high, middle + reach))


def _errors(name: str, score: Score) -> tuple[str, ...]:
    groups = {"false": score.false_alarms, "missed": score.misses}
    return tuple(f"{name}: {fault} {_text(one)}" for fault, group in groups.items() for one in group)


def _text(one: Transition) -> str:
    return f"cut at {one.end}" if one.kind == "cut" else f"{one.kind} {one.start}-{one.end}"
