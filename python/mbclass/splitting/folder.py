"""The folder of one video's clips."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.files.folder import OutputFolder
from mbclass.files.staging import StrPath, reporting_write_errors, staged
from mbclass.splitting.migration import adopt_old_clips, drop_old_journal

JOB = "split"
TABLE = "shots.csv"

_LONGEST_STEM, _LONGEST_STEM_BYTES = 60, 200  # a whole name may have 255 bytes


class ClipFolder:
    """A file's sources are the video's fingerprint, by which `split` knows it, and its path, by which `batch` does."""

    def __init__(self, folder: OutputFolder, path: str | None, fingerprint: str | None) -> None:
        """Raises `UsageError` if the folder holds another video's clips, or a file in the way of this one's."""
        self._folder, self.path, self.stem = folder, folder.path, _stem_for(path)
        self._sources = [fingerprint, *([os.path.realpath(path)] if path else [])] if fingerprint else []
        self._begun = False
        self._held: Path | None = None
        adopt_old_clips(folder, self._sources)
        if any(fingerprint not in entry.sources and folder.owns(entry.name, quick=True) for entry in folder.entries):
            raise UsageError(f"{str(self.path)!r} holds the clips of another video; choose another folder")
        folder.require(_names_like_clips(self.path, self.stem))

    def refuse(self, paths: Iterable[StrPath]) -> None:
        """Raise if one of a job's other outputs would have a name of ours."""
        for path in map(Path, map(os.path.realpath, paths)):
            if path.parent == self.path.resolve() and _is_like_a_clip(path.name, self.stem):
                raise UsageError(f"the output {str(path)!r} has a name that split needs; choose another")

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yields a scratch file that appears under `name` if the block succeeds."""
        if self._held:
            with staged(self._held / name) as scratch:
                yield scratch
        else:
            with self._folder.writing(name, self._sources) as scratch:
                yield scratch
                self._begin()

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """The folder changes only once the whole block has succeeded."""
        with self._folder.holding() as self._held:
            try:
                yield
                for file in sorted(self._held.iterdir()):
                    self._begin()
                    self._folder.move_in(file, file.name, self._sources)
            finally:
                self._held = None

    def write(self, name: str, data: bytes) -> None:
        with self.writing(name) as scratch, reporting_write_errors(self.path / name):
            scratch.write_bytes(data)

    def _begin(self) -> None:
        if not self._begun:
            self._begun = True
            remove_clips(self._folder, [entry.name for entry in self._folder.entries])


def clips_in(folder: OutputFolder, video: Path) -> list[str]:
    """The files made from whichever video was at a path."""
    adopt_old_clips(folder)
    return [entry.name for entry in folder.entries if str(video) in entry.sources]


def remove_clips(folder: OutputFolder, names: Sequence[str], sparing: Iterable[StrPath] = ()) -> None:
    folder.remove(names, sparing)
    drop_old_journal(folder)


def is_clear(path: Path, video: Path) -> bool:
    """Whether a folder has no clips, and nothing in the way of a video's."""
    return not (_names_like_clips(path, _stem_for(str(video))) or OutputFolder(path, JOB).entries)


def _stem_for(path: str | None) -> str:
    """The letters of any alphabet, with the accents and vowel signs that combine with them."""
    name = Path(path or "").stem
    kept = "".join(sign if sign in "_-" or unicodedata.category(sign)[0] in "LMN" else " " for sign in name)
    stem = re.sub(" +", "_", kept)[:_LONGEST_STEM]
    return stem.encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore").strip("_-") or "shot"


def _names_like_clips(folder: Path, stem: str) -> list[str]:
    with reporting_write_errors(folder):
        return [name for name in sorted(os.listdir(folder)) if _is_like_a_clip(name, stem)]


def _is_like_a_clip(name: str, stem: str) -> bool:
    own = rf"{stem}-\d{{5,}}(-\d+)*\.(mp4|mkv|mov|jpg)|{re.escape(TABLE)}"
    return re.fullmatch(own, name, re.IGNORECASE) is not None
