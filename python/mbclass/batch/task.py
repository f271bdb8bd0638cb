"""One file's work. The same function runs in a local process and on a Dask worker."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbclass.errors import describe
from mbclass.files.staging import make_folder
from mbclass.splitting.folder import files_written


@dataclass(frozen=True)
class Task:
    source: Path
    labels: Path
    video: Path | None
    """The file to encode, or with `splits` the folder for the clips."""
    keywords: dict[str, Any]
    splits: bool = False

    @property
    def outputs(self) -> list[Path]:
        if self.video is None:
            return [self.labels]
        return [self.labels, *(files_written(self.video) if self.splits else [self.video])]


@dataclass(frozen=True)
class Outcome:
    source: Path
    error: str | None = None
    warnings: tuple[str, ...] = ()
    skipped: bool = False
    shots: list[dict[str, Any]] | None = None
    """The rows of its table."""
    left_out: int = 0


def run_task(task: Task) -> Outcome:
    from mbclass.api.videos import analyze, encode
    from mbclass.labels.tables import shot_rows
    from mbclass.splitting.job import split

    try:
        make_folder(task.labels.parent)
        keywords = {"labels": task.labels, **task.keywords}
        if task.video and task.splits:
            done = split(task.source, task.video, **keywords)
            return Outcome(task.source, warnings=tuple(done.labels.warnings), shots=done.clips, left_out=done.left_out)
        labels = encode(task.source, task.video, **keywords) if task.video else analyze(task.source, **keywords)
        assert labels is not None
        return Outcome(task.source, warnings=tuple(labels.warnings), shots=shot_rows(labels))
    except Exception as error:
        return Outcome(task.source, describe(error))
