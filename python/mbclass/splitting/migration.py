"""Takes over a folder from the journal that `split` once kept for itself, which knew a video by its path alone."""

import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from mbclass.files.folder import OutputFolder
from mbclass.files.journal import stamp_of

_JOURNAL, _HELD = ".mbclass-split", ".mbclass-split-held"


def adopt_old_clips(folder: OutputFolder, sources: Sequence[str] = ()) -> None:
    """`sources` are those of the video at hand. Its clips get them, if it has not changed since they were made."""
    for record in _records(folder):
        with suppress(OSError, KeyError, TypeError, ValueError):  # a damaged line only makes its file someone else's
            name, video = record["name"], record["source"]
            if name == os.path.basename(name) and stamp_of(folder.path / name) == record["stamp"]:
                is_same = video in sources and os.stat(video).st_ctime_ns <= (folder.path / _JOURNAL).stat().st_ctime_ns
                folder.adopt(name, sources if is_same else [str(video)])


def drop_old_journal(folder: OutputFolder) -> None:
    """Once the new one has its entries."""
    if _records(folder):
        (folder.path / _JOURNAL).unlink()
    shutil.rmtree(folder.path / _HELD, ignore_errors=True)


def _records(folder: OutputFolder) -> list[dict[str, Any]]:
    records = []
    with suppress(OSError):
        for line in (folder.path / _JOURNAL).read_bytes().splitlines() if stamp_of(folder.path / _JOURNAL) else ():
            with suppress(ValueError, KeyError, TypeError, RecursionError):
                if (record := json.loads(line))["format"] == "mbclass-split":
                    records.append(record)
    return records
