"""One file's work. The same function runs in a local process and on a Dask worker."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mbclass.errors import describe
from mbclass.files.folder import OutputFolder
from mbclass.files.staging import write_text
from mbclass.splitting.folder import JOB, clips_in


@dataclass(frozen=True)
class Task:
    source: Path
    labels: Path
    video: Path | None
    """The file to encode, or with `splits` the folder for the clips."""
    keywords: dict[str, Any]
    splits: bool = False
    home: Path | None = None
    """Where the labels will be moved to, and so the place from which they lead to their video."""

    @property
    def outputs(self) -> list[Path]:
        if self.video is None or not self.splits:
            return list(filter(None, [self.labels, self.video]))
        return [self.labels, *(self.video / name for name in clips_in(OutputFolder(self.video, JOB), self.source))]

    def held_in(self, stem: Path, threads: int) -> "Task":
        """As a worker gets it. `split` looks after its own folder."""
        video = stem.with_suffix(self.video.suffix) if self.video and not self.splits else self.video
        keywords = self.keywords | {"threads": threads}
        return replace(self, labels=stem.with_suffix(".json"), video=video, keywords=keywords, home=self.labels)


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
    from mbclass.labels.writing import document
    from mbclass.splitting.job import split

    try:
        source, keywords = task.source, task.keywords
        if task.video and task.splits:
            done = split(source, task.video, **keywords)
            labels, shots, left_out = done.labels, done.clips, done.left_out
        else:
            found = encode(source, task.video, **keywords) if task.video else analyze(source, **keywords)
            assert found is not None
            labels, shots, left_out = found, shot_rows(found), 0
        write_text(task.labels, document(labels, task.home or task.labels))
        return Outcome(source, warnings=tuple(labels.warnings), shots=shots, left_out=left_out)
    except Exception as error:
        return Outcome(task.source, describe(error))
