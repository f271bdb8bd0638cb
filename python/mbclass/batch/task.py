"""One file's work. The same function runs in a local process and on a Dask worker."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbclass.errors import describe
from mbclass.files.staging import make_folder


@dataclass(frozen=True)
class Task:
    source: Path
    labels: Path
    video: Path | None
    keywords: dict[str, Any]

    @property
    def outputs(self) -> list[Path]:
        return [self.labels] if self.video is None else [self.labels, self.video]


@dataclass(frozen=True)
class Outcome:
    source: Path
    error: str | None = None
    warnings: tuple[str, ...] = ()
    skipped: bool = False


def run_task(task: Task) -> Outcome:
    from mbclass.api.videos import analyze, encode

    try:
        make_folder(task.labels.parent)
        if task.video is None:
            labels = analyze(task.source, labels=task.labels, **task.keywords)
            return Outcome(task.source, warnings=tuple(labels.warnings))
        found = encode(task.source, task.video, labels=task.labels, **task.keywords)
        return Outcome(task.source, warnings=tuple(found.warnings if found else ()))
    except Exception as error:
        return Outcome(task.source, describe(error))
