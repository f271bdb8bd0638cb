"""A confidence interval for the typical value of a few paired timings, of which some may be far out."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

CONFIDENCE = 0.95
FEWEST_TO_JUDGE = 5
"""The spread of fewer rounds is too often small by luck to stop on."""

# Student's t is asked for more than is promised, by as much as simulation showed to be needed. The formula is a
# little bold with few rounds, and stopping once an interval is narrow favours the runs whose spread came out low.
_LEVEL, _LEVEL_IF_WATCHED = 0.97, 0.99


def interval(values: Sequence[float], *, watched: bool) -> tuple[float, float] | None:
    """Tukey and McLaughlin's, about the trimmed mean, and widened if need be to hold the median.

    It is `watched` if its width decides when the rounds end. One value gives none.
    """
    if (count := len(values)) < 2:
        return None
    cut = max(count - 3, 0) // 5  # towards a fifth from each end; a few rounds have none to spare
    ordered = np.sort(values)
    kept = ordered[cut : count - cut]
    winsorised = np.clip(ordered, kept[0], kept[-1])
    error = math.sqrt(winsorised.var() * count / (len(kept) * (len(kept) - 1)))
    reach = error * student_t(_LEVEL_IF_WATCHED if watched else _LEVEL, len(kept) - 1)
    centre, median = float(kept.mean()), float(np.median(ordered))
    return min(centre - reach, median), max(centre + reach, median)


@cache
def student_t(level: float, freedom: int) -> float:
    """The bound that |t| keeps within with this probability. SciPy is too large a dependency for it."""
    # With t = sqrt(freedom) tan(angle), the density is a power of the angle's cosine.
    edges = np.linspace(0, math.pi / 2, 20_001)
    mass = np.cumsum(np.cos((edges[1:] + edges[:-1]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(level * mass[-1], mass, edges[1:]))
