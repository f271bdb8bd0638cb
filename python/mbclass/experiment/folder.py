"""The files that an experiment writes."""

import json
import re
from pathlib import Path

from mbclass.experiment import report, spreadsheets
from mbclass.experiment.measuring import Job
from mbclass.experiment.plan import Plan
from mbclass.experiment.results import Results
from mbclass.experiment.streams import SUBFOLDER, Streams
from mbclass.files.folder import OutputFolder
from mbclass.files.staging import refuse_clashes, reporting_write_errors

FORMAT, VERSION = "mbclass-experiment", 1
_SHARED = ("report.md", "tables.tex", "runs.csv", "bd-rates.csv", "frames.csv", "experiment.json", "summary.png")


def names(plan: Plan) -> list[str]:
    return [*_SHARED, *(name for pair in _plot_names(plan).values() for name in pair)]


def stream_name(plan: Plan, job: Job) -> str:
    """The method's number tells apart names that differ only in their punctuation."""
    number = 1 + [method.name for method in plan.methods].index(job.method.name)
    method = f"{number}-{_safe(job.method.name)[-60:]}"
    return f"{SUBFOLDER}/{_stems(plan)[job.clip]}-{method}-{job.method.mode}{job.setting}.264"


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
    streams = Streams(folder)
    kept = {run.provenance["stream"]: run.provenance["stream_sha256"] for run in results.runs if run.stream}
    refuse_clashes(plan.clips.values(), [folder.path / name for name in kept])
    with folder.holding() as held:  # a full disk must not cost the earlier results
        for name, checksum in kept.items():
            streams.copy(checksum, held / Path(name).name)
        for name, data in files.items():
            with reporting_write_errors(folder.path / name):
                (held / name).write_bytes(data)
        order = [*kept, *reversed(files)]  # the report comes last, since it shows the plots
        folder.require(order)
        folder.remove([entry.name for entry in folder.entries], sparing=plan.clips.values())
        for name in order:
            folder.move_in(held / Path(name).name, name)
    streams.tidy()


def _plot_names(plan: Plan) -> dict[str, tuple[str, str]]:
    return {clip: (f"{stem}.png", f"{stem}-frames.png") for clip, stem in _stems(plan).items()}


def _stems(plan: Plan) -> dict[str, str]:
    return {clip: f"{number}-{_safe(Path(clip).stem)[:60]}" for number, clip in enumerate(plan.clips, 1)}


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text)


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
