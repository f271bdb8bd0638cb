"""Measures the layers, and reports what each adds."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import mbclass
from mbclass.benchmarking.layers import BASELINE, EVERYTHING, NULL, Job
from mbclass.benchmarking.timing import Cost, Measure, as_change, by_name, in_turn, ratios, run, together
from mbclass.errors import UsageError, one_line, warn
from mbclass.labels import Labels, Video
from mbclass.media.io.inputs import refuse_addresses
from mbclass.progress import with_progress
from mbclass.settings import as_json_value, parse_x264_options, usable_cores

_TITLES = {"cpu": "CPU", "wall": "wall"}


@dataclass(frozen=True)
class Overhead:
    job: Job
    video: Video
    costs: Mapping[str, list[Cost]]
    """Of each layer, round by round."""
    at_once: bool

    @property
    def _measures(self) -> tuple[Measure, ...]:
        return ("cpu",) if self.at_once else ("cpu", "wall")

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
            "rounds": len(self.costs[BASELINE]),
            "together": self.at_once,
        }
        unknown = {"wall": None}
        return {
            "format": "mbclass-benchmark",
            "version": 1,
            "mbclass": mbclass.__version__,
            "cores": 1 if self.at_once else usable_cores(),
            "video": {"path": job.source, "width": video.width, "height": video.height, "frames": video.frames},
            "settings": settings,
            "noise": unknown | {measure: self._noise(measure) for measure in self._measures},
            "layers": [
                {"name": name, **unknown, **{measure: self._figures(name, measure) for measure in self._measures}}
                for name in self.costs
            ],
        }

    def table(self) -> str:
        video, measures = self.video, self._measures
        rows = [["layer", *(cell for one in measures for cell in (f"added {_TITLES[one]} time", "ms a frame"))]]
        for name in self.costs:
            if name != BASELINE:
                rows.append([one_line(name), *(cell for measure in measures for cell in self._cells(name, measure))])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip() for name, *cells in rows
        ]
        plain = (f"{median(self._seconds(BASELINE, one)):.2f} s of {_TITLES[one]} time" for one in measures)
        noise = (f"{self._noise(measure):.1%} of {_TITLES[measure]} time" for measure in measures)
        return "\n".join(
            [
                f"{video.frames} frames, {video.width}x{video.height}, preset {self.job.coding.preset}; "
                f"the median and range of the rounds ({len(self.costs[BASELINE])})",
                f"{BASELINE}: {', '.join(plain)}",
                *lines,
                f"noise: {', '.join(noise)}; ~ marks a figure within it",
            ]
        )

    def _seconds(self, name: str, measure: Measure) -> list[float]:
        return [getattr(cost, measure) for cost in self.costs[name]]

    def _noise(self, measure: Measure) -> float:
        """The furthest that two runs of one command were apart."""
        null = ratios(self.costs[NULL], self.costs[BASELINE], measure)
        return round(max(null.highest - 1, 1 - null.lowest), 5)

    def _figures(self, name: str, measure: Measure) -> dict[str, Any]:
        seconds, plain = self._seconds(name, measure), self._seconds(BASELINE, measure)
        added, lowest, highest = (
            round(ratio - 1, 5) for ratio in ratios(self.costs[name], self.costs[BASELINE], measure)
        )
        added_seconds = median(one - other for one, other in zip(seconds, plain, strict=True))
        return {
            "added": added,
            "lowest": lowest,
            "highest": highest,
            "added_ms_per_frame": round(1000 * added_seconds / self.video.frames, 4),
            "within_noise": abs(added) <= self._noise(measure),
            "seconds": [round(one, 6) for one in seconds],
        }

    def _cells(self, name: str, measure: Measure) -> tuple[str, str]:
        figures = self._figures(name, measure)
        change = as_change(ratios(self.costs[name], self.costs[BASELINE], measure))
        return "~ " * figures["within_noise"] + change, f"{figures['added_ms_per_frame']:+.2f}"


def measure_overhead(job: Job, rounds: int, *, at_once: bool = False, progress: bool = False) -> Overhead:
    refuse_addresses("a benchmark", [job.source])
    is_file = os.path.isfile(job.source) or os.path.isdir(job.source) or not os.path.exists(job.source)
    if job.source == "-" or not is_file or job.source == "/dev/stdin":
        raise UsageError("a benchmark reads its input many times, so it needs a file and not a pipe")
    if files := {"pass", "stats", "dump-yuv"} & parse_x264_options(job.coding.x264).keys():
        raise UsageError(f"x264's option {min(files)!r} is for one encode, and a benchmark makes many")
    with tempfile.TemporaryDirectory(prefix="mbclass-") as scratch:
        folder = Path(scratch)
        layers = job.layers(folder)
        # Untimed: it meets any mistake early, and brings the input and the program into memory.
        run(layers[EVERYTHING])
        labels = Labels.load(folder / "labels.json")
        for message in labels.warnings:
            warn(message)
        timing = together if at_once else in_turn
        with with_progress(timing(layers, rounds), rounds * len(layers), " runs", progress) as timed:
            return Overhead(job, labels.video, by_name(timed), at_once)
