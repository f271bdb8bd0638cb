"""An experiment's measurements, and the BD-rates that follow from them."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, Literal, get_args

from mbclass.errors import UsageError
from mbclass.experiment.methods import ANCHORS, CONSTANT_QP
from mbclass.experiment.quality import decibels

Metric = Literal["psnr", "ssim", "psnr_u", "psnr_v", "psnr_yuv", "vmaf"]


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
    psnr_u: float | None = None
    psnr_v: float | None = None
    vmaf: float | None = None
    """Averaged over the frames."""
    metrics: Mapping[str, float | None] = field(default_factory=dict, hash=False)
    """The user's own, by name, each averaged over the frames that it scored."""
    search_work: float | None = None
    """How many times the motion search compared each pixel, on average."""
    underflows: int | None = None
    """Under VBV, the frames that had not arrived when they were due, judged by their sizes."""
    seconds: float | None = field(default=None, compare=False)
    """The CPU time of decoding, the scout, the controller and x264."""
    x264_seconds: float | None = field(default=None, compare=False)
    """Of x264 alone, with any macroblock hook. It is known only with one thread."""
    warnings: tuple[str, ...] = ()
    reused: bool = field(default=False, compare=False)
    """An earlier experiment in the same folder made it."""
    stream: Path | None = field(default=None, compare=False)
    """The H.264 file, if streams are kept."""
    trace: Mapping[str, Sequence[Any]] = field(default_factory=dict, compare=False, repr=False)
    """The columns of frames.csv, in coding order."""
    provenance: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """What is needed to repeat it, as in experiment.json."""

    @property
    def psnr_yuv(self) -> float | None:
        """(6 Y + U + V) / 8."""
        return None if self.psnr_u is None or self.psnr_v is None else (6 * self.psnr + self.psnr_u + self.psnr_v) / 8

    @property
    def bitrate_error(self) -> float | None:
        """Per cent above the target, if there was one."""
        return 100 * (self.bitrate / self.setting - 1) if self.mode == "bitrate" else None

    def quality(self, metric: Metric) -> float:
        """NaN if it was not measured. SSIM becomes -10 log10(1 - SSIM), which is near linear in the rate's log."""
        value = decibels(1 - self.ssim) if metric == "ssim" else getattr(self, metric)
        return math.nan if value is None else value


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """A method against an anchor, in per cent. A negative BD-rate is a saving; None means that it is undefined."""

    bd_rate_psnr: float | None
    bd_rate_ssim: float | None
    mean_bitrate_error: float | None
    worst_bitrate_error: float | None
    """Both are of the errors' magnitudes."""
    bd_rate_psnr_u: float | None = None
    bd_rate_psnr_v: float | None = None
    bd_rate_psnr_yuv: float | None = None
    bd_rate_vmaf: float | None = None
    bd_rate_metrics: Mapping[str, float | None] = field(default_factory=dict, hash=False)
    """By each of the user's own metrics."""
    median_bd_rate_psnr: float | None = None
    worst_bd_rate_psnr: float | None = None
    """Both are over the clips."""
    time: float | None = field(default=None, compare=False)
    """The change in the runs' `x264_seconds`."""
    search_work: float | None = None
    """The change in theirs."""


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
        by_psnr = [value for pair in pairs if (value := _bd_rate(*pair, "psnr")) is not None]
        return Comparison(
            **{f"bd_rate_{metric}": _mean(_bd_rate(*pair, metric) for pair in pairs) for metric in get_args(Metric)},
            bd_rate_metrics={name: _mean(_own_bd_rate(*pair, name) for pair in pairs) for name in metrics_of(self)},
            median_bd_rate_psnr=median(by_psnr) if by_psnr else None,
            worst_bd_rate_psnr=max(by_psnr, default=None),
            time=_mean(_change(*pair, "x264_seconds") for pair in pairs),
            search_work=_mean(_change(*pair, "search_work") for pair in pairs),
            mean_bitrate_error=_mean(errors),
            worst_bitrate_error=max(errors, default=None),
        )


def anchors_of(results: Results) -> list[str]:
    return [name for name in ANCHORS if name in results.methods]


def metrics_of(results: Results) -> list[str]:
    """The names of the user's own."""
    return list(results.runs[0].metrics) if results.runs else []


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _change(anchor: list[Run], test: list[Run], name: str) -> float | None:
    before, after = (_mean(getattr(run, name) for run in runs) for runs in (anchor, test))
    return 100 * (after / before - 1) if before and after is not None else None


def _bd_rate(anchor: list[Run], test: list[Run], metric: Metric) -> float | None:
    curves = (tuple(sorted({(run.bitrate, run.quality(metric)) for run in runs})) for runs in (anchor, test))
    return _between(*curves)


def _own_bd_rate(anchor: list[Run], test: list[Run], name: str) -> float | None:
    """A metric that falls as the anchor gets more bits, as an error does, is turned over."""
    curves = [
        [(run.bitrate, math.nan if (value := run.metrics.get(name)) is None else value) for run in runs]
        for runs in (anchor, test)
    ]
    sign = -1 if curves[0][-1][1] < curves[0][0][1] else 1
    return _between(*(tuple(sorted({(rate, sign * value) for rate, value in curve})) for curve in curves))


@lru_cache(maxsize=1 << 16)  # every table and plot asks again
def _between(*curves: tuple[tuple[float, float], ...]) -> float | None:
    """None unless both curves rise and they share some range of quality."""
    import bjontegaard

    for curve in curves:
        if len(curve) < 2 or not all(low[0] < high[0] and low[1] < high[1] for low, high in pairwise(curve)):
            return None
    with warnings.catch_warnings(action="ignore"):  # it warns of curves that do not overlap, and returns NaN
        columns = [column for curve in curves for column in zip(*curve, strict=True)]
        value = float(bjontegaard.bd_rate(*columns, method="pchip", require_matching_points=False, min_overlap=0))
    return value if math.isfinite(value) else None
