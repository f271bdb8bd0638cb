"""The files that an experiment writes."""

import json
import re
from pathlib import Path

from mbclass.experiment import report, spreadsheets
from mbclass.experiment.plan import Plan
from mbclass.experiment.results import Results
from mbclass.files.folder import OutputFolder
from mbclass.files.staging import reporting_write_errors

FORMAT, VERSION = "mbclass-experiment", 1
_SHARED = ("report.md", "tables.tex", "runs.csv", "bd-rates.csv", "frames.csv", "experiment.json", "summary.png")


def names(plan: Plan) -> list[str]:
    return [*_SHARED, *(name for pair in _plot_names(plan).values() for name in pair)]


def write(folder: OutputFolder, results: Results, plan: Plan, shot_changes: dict[str, list[list[int]]]) -> None:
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
    with folder.holding() as held:  # a full disk must not cost the earlier results
        for name, data in files.items():
            with reporting_write_errors(folder.path / name):
                (held / name).write_bytes(data)
        # The report comes last, since it shows the plots.
        folder.replace_all([held / name for name in reversed(files)], sparing=plan.clips.values())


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
