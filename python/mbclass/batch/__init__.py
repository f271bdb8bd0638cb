"""Labels many files, and picks up where an earlier run stopped."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mbclass
from mbclass.api.videos import files_named_by
from mbclass.batch.discovery import find_inputs
from mbclass.batch.ledger import Ledger, stamp
from mbclass.batch.outputs import BatchOutputs
from mbclass.batch.table import check_table, rows_of
from mbclass.batch.task import Outcome, Task, run_task
from mbclass.errors import Error
from mbclass.files.folder import OutputFolder
from mbclass.files.plugins import files_behind, files_read_by
from mbclass.files.staging import check_writable, make_folder, refuse_clashes
from mbclass.media.io.inputs import files_of
from mbclass.settings import Coding, plugins_of, usable_cores
from mbclass.workers import Lost
from mbclass.workers.pool import run_all

__all__: list[str] = []  # the command is the interface


class Batch:
    def __init__(
        self,
        paths: Sequence[str],
        folder: OutputFolder,
        suffix: str | None,
        keywords: dict[str, Any],
        table: str | None,
    ) -> None:
        """`suffix` is that of the videos to write, or empty for folders of clips. `keywords` go to the job."""
        if table is not None:
            check_table(Path(table))
        self._folder, self._suffix, self._keywords = folder, suffix, keywords
        self._ledger = Ledger(folder.path)
        self._outputs = BatchOutputs(folder, self._ledger, suffix, table)
        self.inputs = find_inputs(paths, folder.path, self._outputs.present())
        analysis = keywords["analysis"]
        read, written = files_named_by(Coding(x264=keywords.get("x264")), None)
        self._read = [*files_read_by(analysis), *read]
        self._read += [str(file) for plugin in plugins_of(analysis) for file in files_behind(plugin)[1:]]
        refuse_clashes([*self.inputs.names, *files_read_by(analysis), *read], [table, *written])
        if named := self._outputs.named_table:
            make_folder(named.parent)
            check_writable(named)
        self._finished: list[Path] = []

    def run(self, jobs: int | None, scheduler: str | None) -> Generator[Outcome, None, None]:
        """One outcome per input, as they finish."""
        yield from self.inputs.unreadable
        cores = usable_cores()
        jobs = max(min(jobs or cores, len(self.inputs.names)), 1)
        threads = self._keywords["threads"] or (1 if scheduler else 0 if jobs == 1 else max(cores // jobs, 1))

        recipes: dict[Path, object] = {}
        for source in self.inputs.names:
            if not source.is_file():
                yield Outcome(source, "it is not a regular file" if source.exists() else "there is no such file")
                continue
            recipe, stem = self._recipe(source), self._ledger.stem_of(source)
            if stem and self._ledger.is_finished(self._task(source, stem), recipe):
                self._finished.append(source)
                yield Outcome(source, skipped=True)
            else:
                recipes[source] = recipe
        if not recipes:
            return
        for source, reason in self._outputs.clear(recipes, self.inputs.names).items():
            del recipes[source]
            yield Outcome(source, reason)

        tasks, notes = {}, {}
        for source in recipes:
            before = self._ledger.stem_of(source)
            stem = self._ledger.claim(source, self.inputs.names[source], partial(self._outputs.is_free, source))
            tasks[source] = self._task(source, stem)
            if before not in (None, stem):
                notes[source] = (f"a file named like {before!r} is not as batch wrote it, so the new name is {stem!r}",)
        with self._folder.holding() as held:
            # The workers leave the folder to this process, which has its lock and its journal.
            sent = [task.held_in(held / str(number), threads) for number, task in enumerate(tasks.values())]
            with closing(run_all(run_task, sent, jobs, scheduler)) as finished:
                for done, result in finished:
                    outcome = Outcome(done.source, result.reason) if isinstance(result, Lost) else result
                    if outcome.error is None:
                        outcome = self._keep(done, tasks[done.source], recipes[done.source], outcome)
                    yield replace(outcome, shots=None, warnings=(*notes.get(done.source, ()), *outcome.warnings))

    def write_table(self) -> Path:
        """Of the files that are finished, by this run or an earlier one."""
        sources, ledger = sorted(self._finished), self._ledger
        rows = (row for one in sources for row in rows_of(one, ledger.entries[one]["stem"], ledger.shots(one)))
        return self._outputs.write_table(rows, sources)

    def _task(self, source: Path, stem: str) -> Task:
        video = None if self._suffix is None else self._folder.path / (stem + self._suffix)
        return Task(source, self._folder.path / f"{stem}.json", video, self._keywords, self._suffix == "")

    def _keep(self, done: Task, task: Task, recipe: object, outcome: Outcome) -> Outcome:
        try:
            for held, file in ((done.video, task.video), (done.labels, task.labels)):
                if held and file and held != file:
                    self._folder.move_in(held, str(file.relative_to(self._folder.path)), [str(task.source)])
        except Error as error:
            return Outcome(task.source, str(error))
        self._ledger.finish(task, recipe, outcome.shots)
        self._finished.append(task.source)
        return outcome

    def _recipe(self, source: Path) -> object:
        """Everything that the outputs depend on."""
        read = [stamp(Path(path)) for path in (*self._read, *files_of(source)[1:])]
        return mbclass.__version__, stamp(source), read, sorted(self._keywords.items())
