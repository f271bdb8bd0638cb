"""Labels many files, and picks up where an earlier run stopped."""

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import mbclass
from mbclass.batch.discovery import find_inputs
from mbclass.batch.ledger import Ledger, stamp
from mbclass.batch.table import Row, check_table, write_table
from mbclass.batch.task import Outcome, Task, run_task
from mbclass.files.plugins import files_read_by
from mbclass.files.staging import check_writable, make_folder, refuse_clashes
from mbclass.settings import usable_cores
from mbclass.workers import Lost
from mbclass.workers.pool import run_all

__all__: list[str] = []  # the command is the interface


class Batch:
    def __init__(
        self, paths: Sequence[str], folder: str, suffix: str | None, keywords: dict[str, Any], table: str | None
    ) -> None:
        """`suffix` is that of the videos to write, or empty for folders of clips. `keywords` go to the job."""
        self._folder = output_folder = Path(os.path.realpath(folder))
        self._ledger = Ledger(output_folder)
        self.inputs = find_inputs(paths, output_folder, self._ledger.own_outputs())
        self._suffixes = (".json",) if suffix is None else (".json", suffix)
        self._keywords, self._splits = keywords, suffix == ""
        self._table = None if table is None else Path(table)
        if self._table:
            check_table(self._table)
            refuse_clashes(self.inputs.names, [self._table])
            make_folder(self._table.parent)
            check_writable(self._table)
        self._finished: list[Task] = []

    def run(self, jobs: int | None, scheduler: str | None) -> Generator[Outcome, None, None]:
        """One outcome per input, as they finish."""
        yield from self.inputs.unreadable
        cores = usable_cores()
        jobs = max(min(jobs or cores, len(self.inputs.names)), 1)
        threads = self._keywords["threads"] or (1 if scheduler else 0 if jobs == 1 else max(cores // jobs, 1))

        pending: dict[Path, tuple[Task, object]] = {}
        for source, name in self.inputs.names.items():
            if not source.is_file():
                yield Outcome(source, "it is not a regular file" if source.exists() else "there is no such file")
                continue
            labels, *video = self._ledger.claim(source, name, self._suffixes)
            task = Task(
                source, labels, video[0] if video else None, {**self._keywords, "threads": threads}, self._splits
            )
            recipe = self._recipe(source)
            if self._ledger.is_finished(task, recipe):
                self._finished.append(task)
                yield Outcome(source, skipped=True)
            else:
                pending[source] = task, recipe

        tasks = [task for task, _ in pending.values()]
        with closing(run_all(run_task, tasks, jobs, scheduler)) as finished:
            for task, result in finished:
                outcome = Outcome(task.source, result.reason) if isinstance(result, Lost) else result
                if outcome.error is None:
                    self._ledger.finish(*pending[outcome.source], outcome.shots)
                    self._finished.append(task)
                yield replace(outcome, shots=None)

    def write_table(self) -> Path:
        """Of the files that are finished, by this run or an earlier one."""
        # The ledger gives the table a name as it does a video's outputs, so that it replaces nobody's file.
        table = self._table or self._ledger.claim(Path("shots"), Path("shots"), (".csv",))[0]
        tasks = sorted(self._finished, key=lambda task: task.source)
        write_table(table, (row for task in tasks for row in self._rows(task)), self._splits)
        return table

    def _rows(self, task: Task) -> Iterator[Row]:
        for row in self._ledger.shots(task):
            if task.video and task.splits:
                row["file"] = _text(task.video.relative_to(self._folder) / row["file"])
            yield {"video": _text(task.source), **row}

    def _recipe(self, source: Path) -> object:
        """Everything that the outputs depend on."""
        read = [stamp(Path(path)) for path in files_read_by(self._keywords["analysis"])]
        return mbclass.__version__, stamp(source), read, sorted(self._keywords.items())


def _text(path: Path) -> str:
    """A file's name need not be Unicode."""
    return str(path).encode(errors="backslashreplace").decode()
