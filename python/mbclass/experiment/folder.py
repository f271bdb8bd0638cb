"""The files that an experiment writes."""

import json
import re
from contextlib import ExitStack
from pathlib import Path

from mbclass.errors import Error
from mbclass.experiment import report, spreadsheets
from mbclass.experiment.plan import Plan
from mbclass.experiment.results import Results
from mbclass.files.staging import staged

FORMAT, VERSION = "mbclass-experiment", 1
_SHARED = ("report.md", "tables.tex", "runs.csv", "bd-rates.csv", "frames.csv", "experiment.json", "summary.png")


def names(plan: Plan) -> list[str]:
    return [*_SHARED, *(name for pair in _plot_names(plan).values() for name in pair)]


def write(folder: Path, results: Results, plan: Plan, shot_changes: dict[str, list[list[int]]]) -> None:
    from mbclass.experiment import plots  # slow to import

    texts = (
        report.markdown(results, plan.settings, _plot_names(plan), plan.without_vmaf),
        report.latex(results),
        spreadsheets.runs_csv(results),
        spreadsheets.comparisons_csv(results),
        spreadsheets.frames_csv(results),
        _record(results, plan, shot_changes),
    )
    files = dict(zip(_SHARED, [*(text.encode() for text in texts), plots.overview(results)], strict=True))
    for clip, (curves, frames) in _plot_names(plan).items():
        files |= {curves: plots.curves(results, clip), frames: plots.frames(results, clip, shot_changes[clip])}
    try:
        with ExitStack() as stack:
            for name, data in files.items():
                stack.enter_context(staged(folder / name)).write_bytes(data)
    except OSError as error:
        raise Error(f"cannot write into {str(folder)!r}: {error.strerror}") from error


def _plot_names(plan: Plan) -> dict[str, tuple[str, str]]:
    safe = {clip: re.sub(r"[^A-Za-z0-9_-]+", "_", Path(clip).stem)[:60] for clip in plan.clips}
    return {clip: (f"{n}-{stem}.png", f"{n}-{stem}-frames.png") for n, (clip, stem) in enumerate(safe.items(), 1)}


def _record(results: Results, plan: Plan, shot_changes: dict[str, list[list[int]]]) -> str:
    clips = {
        clip: {"path": path, "sha256": plan.checksums[clip], "transitions": shot_changes[clip]}
        for clip, path in plan.clips.items()
    }
    runs = [
        {"clip": run.clip, "method": run.method, **run.provenance, "warnings": run.warnings} for run in results.runs
    ]
    record = {"format": FORMAT, "version": VERSION, "settings": plan.settings, "clips": clips, "runs": runs}
    return json.dumps(record, indent=1, default=str) + "\n"
