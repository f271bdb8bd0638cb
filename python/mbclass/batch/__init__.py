"""Labels many files, and picks up where an earlier run stopped."""

import os
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import mbclass
from mbclass.batch.cluster import run_on_dask
from mbclass.batch.discovery import find_inputs
from mbclass.batch.ledger import Ledger, stamp
from mbclass.batch.local import run_locally
from mbclass.batch.task import Outcome, Task
from mbclass.files.plugins import files_read_by
from mbclass.settings import usable_cores

__all__: list[str] = []  # the command is the interface


class Batch:
    def __init__(self, paths: Sequence[str], folder: str, container: str | None, keywords: dict[str, Any]) -> None:
        """`container` is the suffix of the videos to write, if any; `keywords` go to `encode` or `analyze`."""
        output_folder = Path(os.path.realpath(folder))
        self._ledger = Ledger(output_folder)
        self.inputs = find_inputs(paths, output_folder, self._ledger.own_outputs())
        self._suffixes = (".json",) if container is None else (".json", container)
        self._keywords = keywords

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
            task = Task(source, labels, video[0] if video else None, {**self._keywords, "threads": threads})
            recipe = self._recipe(source)
            if self._ledger.is_finished(task, recipe):
                yield Outcome(source, skipped=True)
            else:
                pending[source] = task, recipe

        tasks = [task for task, _ in pending.values()]
        with closing(run_on_dask(tasks, scheduler) if scheduler and tasks else run_locally(tasks, jobs)) as outcomes:
            for outcome in outcomes:
                if outcome.error is None:
                    self._ledger.finish(*pending[outcome.source])
                yield outcome

    def _recipe(self, source: Path) -> object:
        """Everything that the outputs depend on."""
        read = [stamp(Path(path)) for path in files_read_by(self._keywords["analysis"])]
        return mbclass.__version__, stamp(source), read, sorted(self._keywords.items())
