"""What each layer adds, and how sure that is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import mbclass
from mbclass.api.provenance import environment
from mbclass.benchmarking.intervals import CONFIDENCE, interval
from mbclass.benchmarking.layers import BASELINE, NULL, SHOTS, Job
from mbclass.benchmarking.passes import Pass
from mbclass.benchmarking.timing import Cost, Measure, ratios
from mbclass.errors import counted, one_line
from mbclass.labels import Video
from mbclass.settings import as_json_value, usable_cores

_TITLES = {"cpu": "CPU", "wall": "wall"}


@dataclass(frozen=True)
class Overhead:
    job: Job
    video: Video
    costs: Mapping[str, list[Cost]]
    """Of each layer and each separate pass, round by round."""
    at_once: bool
    checksum: str | None = None
    passes: Mapping[str, Pass] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Why each other separate pass was not timed."""
    limits: Mapping[str, float | None] = field(default_factory=dict)
    stopped_by: str = "rounds"

    @property
    def rounds(self) -> int:
        return len(self.costs[BASELINE])

    @property
    def _measures(self) -> tuple[Measure, ...]:
        return ("cpu",) if self.at_once else ("cpu", "wall")

    def precision(self) -> float:
        """Half of the layers' widest interval, in per cent of that layer's whole time."""
        layers = [name for name in self.costs if name not in self.passes]
        spans = (self._log_interval(name, BASELINE, measure) for name in layers for measure in self._measures)
        return max(100 * math.expm1((span[1] - span[0]) / 2) if span else math.inf for span in spans)

    def document(self) -> dict[str, Any]:
        job, coding, video = self.job, self.job.coding, self.video
        settings = {
            "preset": coding.preset,
            **coding.rate_control,
            "x264": coding.x264,
            "threads": coding.threads,
            "controller": job.controller,
            "shot_method": job.shot_method,
            "applications": job.applications,
            "input": {name: as_json_value(value) for name, value in job.options._given().items()},
            "rounds": self.rounds,
            "together": self.at_once,
            "limits": dict(self.limits),
        }
        shape = {"width": video.width, "height": video.height, "frames": video.frames}
        return {
            "format": "mbclass-benchmark",
            "version": 1,
            "mbclass": mbclass.__version__,
            "environment": environment(),
            "cores": 1 if self.at_once else usable_cores(),
            "video": {"path": job.source, **shape, "sha256": self.checksum},
            "settings": settings,
            "confidence": CONFIDENCE,
            "precision": round(self.precision(), 3) if self.rounds > 1 else None,
            "stopped_by": self.stopped_by,
            "noise": {"wall": None} | {measure: self._noise(measure) for measure in self._measures},
            "layers": [self._row(name) for name in self.costs if name not in self.passes],
            "separate_passes": [
                self._row(name)
                | {"program": one.program, "command": list(map(str, one.command))}
                | {"against_shot_changes": {"wall": None} | {m: self._change(name, SHOTS, m) for m in self._measures}}
                for name, one in self.passes.items()
            ],
            "left_out": dict(self.left_out),
        }

    def table(self) -> str:
        video, measures = self.video, self._measures
        rows = [["layer", *(cell for one in measures for cell in (f"added {_TITLES[one]} time", "ms a frame"))]]
        for name in self.costs:
            if name != BASELINE:
                title = f"separate pass: {name}" if name in self.passes else one_line(name)
                rows.append([title, *(cell for measure in measures for cell in self._cells(name, measure))])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip() for name, *cells in rows
        ]
        for name, one in self.passes.items():
            changes = (f"{_share(self._change(name, SHOTS, m))} {_TITLES[m]} time" for m in measures)
            lines.append(f"the plain encode and then {name} ({one_line(one.program)}), against the row {SHOTS!r}:")
            lines.append(f"  {', '.join(changes)}")
        plain = (f"{median(self._seconds(BASELINE, one)):.2f} s of {_TITLES[one]} time" for one in measures)
        return "\n".join(
            [
                f"{video.frames} frames, {video.width}x{video.height}, preset {self.job.coding.preset}; "
                f"the median of {counted(self.rounds, 'round')}, and its {CONFIDENCE:.0%} confidence interval",
                f"{BASELINE}: {', '.join(plain)}",
                *lines,
                *(f"{name} is left out: {one_line(why)}" for name, why in self.left_out.items()),
                f"~ marks a figure that cannot be told from zero; {self._ending()}",
            ]
        )

    def _ending(self) -> str:
        if self.rounds < 2:
            return "one round gives no interval"
        reached = f"the precision is {self.precision():.2f}%"
        if self.stopped_by == "precision" or (asked := self.limits.get("precision")) is None:
            return reached
        return f"{reached}, and {asked:g}% was asked for, but --{self.stopped_by.replace('_', '-')} ended the rounds"

    def _seconds(self, name: str, measure: Measure) -> list[float]:
        return [getattr(cost, measure) for cost in self.costs[name]]

    def _paired(self, name: str, base: str, measure: Measure) -> list[tuple[float, float]]:
        """Each round's time of the row's whole job, and of `base`. A separate pass needs the plain encode too."""
        rounds = zip(*(self._seconds(one, measure) for one in (name, BASELINE, base)), strict=True)
        return [(own + plain * (name in self.passes), other) for own, plain, other in rounds]

    def _interval(self, values: Sequence[float]) -> tuple[float, float] | None:
        return interval(values, watched=self.limits.get("precision") is not None)

    def _log_interval(self, name: str, base: str, measure: Measure) -> tuple[float, float] | None:
        """Of the ratio's logarithm, in which a slow run of either command counts alike."""
        return self._interval([math.log(one / other) for one, other in self._paired(name, base, measure)])

    def _noise(self, measure: Measure) -> float:
        """The furthest that two runs of one command were apart."""
        null = ratios(self.costs[NULL], self.costs[BASELINE], measure)
        return round(max(null.highest - 1, 1 - null.lowest), 5)

    def _row(self, name: str) -> dict[str, Any]:
        return {"name": name, "wall": None} | {measure: self._figures(name, measure) for measure in self._measures}

    def _change(self, name: str, base: str, measure: Measure) -> dict[str, Any]:
        shares = [one / other - 1 for one, other in self._paired(name, base, measure)]
        span = self._log_interval(name, base, measure)
        return {
            "added": round(median(shares), 5),
            "lowest": round(min(shares), 5),
            "highest": round(max(shares), 5),
            "interval": span and [round(math.expm1(end), 5) for end in span],
            "differs_from_zero": span is not None and not span[0] <= 0 <= span[1],
        }

    def _figures(self, name: str, measure: Measure) -> dict[str, Any]:
        change = self._change(name, BASELINE, measure)
        added = [1000 * (one - other) / self.video.frames for one, other in self._paired(name, BASELINE, measure)]
        span = self._interval(added)
        return change | {
            "added_ms_per_frame": round(median(added), 4),
            "interval_ms_per_frame": span and [round(end, 4) for end in span],
            "within_noise": abs(change["added"]) <= self._noise(measure),
            "seconds": [round(one, 6) for one in self._seconds(name, measure)],
        }

    def _cells(self, name: str, measure: Measure) -> tuple[str, str]:
        figures = self._figures(name, measure)
        return _share(figures), _spelled(figures["added_ms_per_frame"], figures["interval_ms_per_frame"], "+.2f")


def _share(change: Mapping[str, Any]) -> str:
    return "~ " * (not change["differs_from_zero"]) + _spelled(change["added"], change["interval"], "+.1%")


def _spelled(value: float, span: Sequence[float] | None, form: str) -> str:
    return f"{value:{form}}" + (f" ({span[0]:{form}} to {span[1]:{form}})" if span else "")
