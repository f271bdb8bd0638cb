"""From each frame's figures to the clip's."""

import math
from collections.abc import Sequence
from statistics import fmean

from mbclass.records.x264_config import Effective

HIGHEST_DB = 100.0  # what x264 reports for a frame without error


def decibels(error: float) -> float:
    return min(-10 * math.log10(error), HIGHEST_DB) if error > 0 else HIGHEST_DB


def pooled_psnr(frames: Sequence[float]) -> float:
    """From the mean of the frames' squared errors."""
    return decibels(fmean(10 ** (-psnr / 10) for psnr in frames))


def buffer_levels(
    times: Sequence[float], bits: Sequence[int], effective: Effective, bitrate: float
) -> tuple[list[float], int | None]:
    """The seconds' worth of stream left in the decoder's buffer after each frame in coding order, and the underflows.

    Without VBV the buffer starts at 0, has no limits, and fills at the target or else at the stream's own `bitrate`.
    """
    limited = effective["vbv"]
    rate = 1000 * (effective["max_rate"] if limited else effective["bitrate"] or bitrate)
    size = 1000 * effective["buffer_size"] / rate
    level, before, levels = effective["buffer_start"] * size if limited else 0, 0.0, []
    for time, taken in zip(sorted(times), bits, strict=True):
        level = min(max(level, 0) + time - before, size) if limited else level + time - before
        level, before = level - taken / rate, time
        levels.append(level)
    return levels, sum(level < 0 for level in levels) if limited else None
