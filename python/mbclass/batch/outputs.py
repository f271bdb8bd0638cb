"""What a batch has in its output folder: each input's labels and its video or clips, and tables."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from mbclass.batch.ledger import Ledger, stems_for
from mbclass.batch.migration import adopt_old_outputs
from mbclass.batch.table import Row, write_table
from mbclass.errors import Error
from mbclass.files.folder import OutputFolder, output_folder
from mbclass.files.journal import Entry
from mbclass.files.staging import reporting_write_errors, staged
from mbclass.settings import CONTAINERS
from mbclass.splitting.folder import JOB, clips_in, is_clear, remove_clips

_OWN_TABLE = re.compile(r"shots(-[0-9a-f]+)?\.csv")


class BatchOutputs:
    """Files are on record under their input's path. A folder of clips has the journal that `split` keeps."""

    def __init__(self, folder: OutputFolder, ledger: Ledger, suffix: str | None, table: str | None) -> None:
        """`suffix` is that of the videos to write, or empty for folders of clips."""
        adopt_old_outputs(folder, ledger)
        self._folder, self._ledger, self._suffix = folder, ledger, suffix
        self.named_table = None if table is None else Path(os.path.realpath(table))

    def present(self) -> set[Path]:
        """The files of earlier runs, which are no inputs."""
        names = {self._folder: [entry.name for entry in self._folder.entries]}
        for source in self._ledger.entries:
            if path := self._clip_folder(source):
                clips = OutputFolder(path, JOB)
                names[clips] = clips_in(clips, source)
        files = (folder.path / name for folder in names for name in names[folder] if folder.owns(name, quick=True))
        return set(map(Path, map(os.path.realpath, files)))

    def clear(self, sources: Collection[Path], inputs: Collection[Path]) -> dict[Path, str]:
        """Remove what these inputs had before, and the tables that list it. Returns those that failed, and why.

        Videos and clips stay if the input is the same, and the run makes none of their kind.
        """
        changed = set(filter(self._ledger.has_changed, sources))
        lose_labels = set(sources)
        lose_videos = lose_labels if self._suffix else changed
        lose_clips = lose_labels if self._suffix == "" else changed

        def is_stale(entry: Entry) -> bool:
            is_labels = entry.name.endswith(".json") or _OWN_TABLE.fullmatch(entry.name)
            is_video = entry.name.endswith(tuple(f".{container}" for container in CONTAINERS))
            losers = lose_labels if is_labels else lose_videos if is_video else lose_clips
            return not losers.isdisjoint(map(Path, entry.sources))

        if self.named_table:
            with reporting_write_errors(self.named_table):
                self.named_table.unlink(missing_ok=True)
        stale = [entry.name for entry in self._folder.entries if is_stale(entry)]
        self._folder.remove([*stale, self._table_name()], sparing=inputs)
        failures, inputs_in = {}, defaultdict(list)
        for file in inputs:
            inputs_in[file.parent].append(file)
        for source in lose_clips:
            try:
                if path := self._clip_folder(source):
                    _remove_clips(path, source, inputs_in[path.resolve()])
            except Error as error:
                failures[source] = str(error)
        return failures

    def is_free(self, source: Path, stem: str) -> bool:
        """Once the input's earlier files are cleared."""
        suffixes = [".json"] if self._suffix is None else [".json", self._suffix]
        if self._suffix == "" and stem == self._ledger.stem_of(source) and (clips := self._clip_folder(source)):
            suffixes = [".json"] if is_clear(clips, source) else suffixes
        return not any(os.path.lexists(self._folder.path / (stem + suffix)) for suffix in suffixes)

    def write_table(self, rows: Iterable[Row], sources: Sequence[Path]) -> Path:
        name, splits = self._table_name(), self._suffix == ""
        table = self._folder.path / name
        # One that the user named is kept for comparison through later runs, unless it lists their files.
        listed = list(map(str, sources)) if splits or not self.named_table else []
        with reporting_write_errors(table), staged(table) as scratch:
            write_table(scratch, table.suffix, rows, splits)
            self._folder.remove([name])
            if self.named_table:
                table.unlink(missing_ok=True)
            self._folder.admit(name, scratch, listed)
        return table

    def _table_name(self) -> str:
        if table := self.named_table:
            return str(table.relative_to(self._folder.path) if table.is_relative_to(self._folder.path) else table)
        return next(filter(self._folder.is_free, (f"{stem}.csv" for stem in stems_for(Path("shots"), Path("shots")))))

    def _clip_folder(self, source: Path) -> Path | None:
        stem = self._ledger.stem_of(source)
        return self._folder.path / stem if stem and os.path.isdir(self._folder.path / stem) else None


def _remove_clips(path: Path, source: Path, inputs: list[Path]) -> None:
    with output_folder(path, JOB) as folder:
        if names := clips_in(folder, source):
            remove_clips(folder, names, inputs)
            with suppress(OSError):
                path.rmdir()
