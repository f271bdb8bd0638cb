"""One file's work. The same function runs in a local process and on a Dask worker."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mbclass.errors import describe
from mbclass.files.folder import OutputFolder
from mbclass.splitting.folder import JOB, clips_in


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
        if self.video is None or not self.splits:
            return list(filter(None, [self.labels, self.video]))
        return [self.labels, *(self.video / name for name in clips_in(OutputFolder(self.video, JOB), self.source))]

    def held_in(self, stem: Path, threads: int) -> "Task":
        """As a worker gets it. `split` looks after its own folder."""
        video = stem.with_suffix(self.video.suffix) if self.video and not self.splits else self.video
        return replace(
            self, labels=stem.with_suffix(".json"), video=video, keywords=self.keywords | {"threads": threads}
        )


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
        keywords = {"labels": task.labels, **task.keywords}
        if task.video and task.splits:
            done = split(task.source, task.video, **keywords)
            return Outcome(task.source, warnings=tuple(done.labels.warnings), shots=done.clips, left_out=done.left_out)
        labels = encode(task.source, task.video, **keywords) if task.video else analyze(task.source, **keywords)
        assert labels is not None
        return Outcome(task.source, warnings=tuple(labels.warnings), shots=shot_rows(labels))
    except Exception as error:
        return Outcome(task.source, describe(error))
