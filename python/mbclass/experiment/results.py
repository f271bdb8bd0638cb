"""An experiment's measurements, and the BD-rates that follow from them."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from mbclass.errors import UsageError
from mbclass.experiment.measuring import decibels
from mbclass.experiment.methods import CONSTANT_QP

Metric = Literal["psnr", "ssim"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    """One encode. Rates are in kbit/s, and count the whole H.264 stream."""

    clip: str
    method: str
    mode: str
    setting: int
    """The QP, CRF or bitrate asked for, as `mode` says."""
    frames: int
    bitrate: float
    psnr: float
    """Of luma, from the mean squared error of the whole clip."""
    ssim: float
    """Of luma, averaged over the frames."""

    @property
    def bitrate_error(self) -> float | None:
        """Per cent above the target, if there was one."""
        return 100 * (self.bitrate / self.setting - 1) if self.mode == "bitrate" else None

    def quality(self, metric: Metric) -> float:
        """In decibels. SSIM becomes -10 log10(1 - SSIM), which is close to linear in the log of the rate."""
        return self.psnr if metric == "psnr" else decibels(1 - self.ssim)


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """A method against an anchor, in per cent. A negative BD-rate is a saving; None means that it is undefined."""

    bd_rate_psnr: float | None
    bd_rate_ssim: float | None
    mean_bitrate_error: float | None
    worst_bitrate_error: float | None
    """Both are of the errors' magnitudes."""


@dataclass(frozen=True)
class Results:
    runs: list[Run]

    @property
    def clips(self) -> list[str]:
        return list(dict.fromkeys(run.clip for run in self.runs))

    @property
    def methods(self) -> list[str]:
        return list(dict.fromkeys(run.method for run in self.runs))

    def curve(self, method: str, clip: str) -> list[Run]:
        """By rising bitrate."""
        runs = [run for run in self.runs if (run.method, run.clip) == (method, clip)]
        if not runs:
            raise UsageError(f"the experiment has no run of {method!r} on {clip!r}")
        return sorted(runs, key=lambda run: run.bitrate)

    def compare(self, method: str, clip: str | None = None, anchor: str = CONSTANT_QP.name) -> Comparison:
        """Without `clip`, BD-rates are the means over the clips where they are defined."""
        pairs = [(self.curve(anchor, name), self.curve(method, name)) for name in ([clip] if clip else self.clips)]
        errors = [abs(run.bitrate_error) for _, runs in pairs for run in runs if run.bitrate_error is not None]
        return Comparison(
            bd_rate_psnr=_mean(_bd_rate(*pair, "psnr") for pair in pairs),
            bd_rate_ssim=_mean(_bd_rate(*pair, "ssim") for pair in pairs),
            mean_bitrate_error=_mean(errors),
            worst_bitrate_error=max(errors, default=None),
        )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _bd_rate(anchor: list[Run], test: list[Run], metric: Metric) -> float | None:
    """None unless both curves rise and they share some range of quality."""
    import bjontegaard

    curves = [sorted({(run.bitrate, run.quality(metric)) for run in runs}) for runs in (anchor, test)]
    for curve in curves:
        if len(curve) < 2 or any(low[0] >= high[0] or low[1] >= high[1] for low, high in pairwise(curve)):
            return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of curves that do not overlap, and returns NaN
        columns = [column for curve in curves for column in zip(*curve, strict=True)]
        value = float(bjontegaard.bd_rate(*columns, method="pchip", require_matching_points=False, min_overlap=0))
    return value if math.isfinite(value) else None
