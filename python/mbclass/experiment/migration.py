"""Takes over a folder from a release that kept no record of an experiment's files."""

import re
from contextlib import suppress
from statistics import median_low

from mbclass.files.folder import OutputFolder
from mbclass.files.journal import stamp_of

_PNG = b"\x89PNG"
_HEADS = {
    "summary.png": _PNG,
    "experiment.json": b'{\n "format": "mbclass-experiment"',
    "frames.csv": b"clip,method,setting,frame,",
    "bd-rates.csv": b"clip,method,anchor,",
    "runs.csv": b"clip,method,mode,setting,",
    "tables.tex": b"\\begin{table}",
    "report.md": b"# Rate-control experiment\n",
}
_FEWEST = 3
_WRITING, _TICK = 10**9, 5 * 10**7  # nanoseconds


def adopt_old_results(folder: OutputFolder) -> None:
    """They were all written in one go, and only then given their names. One that was written at another time is not."""
    if folder.entries:
        return
    heads, found = _HEADS, {}
    if stamp_of(folder.path / "report.md"):
        with suppress(OSError):
            plots = re.findall(rb"\]\((\d+-[\w-]*\.png)\)", (folder.path / "report.md").read_bytes())
            heads = {name.decode(): _PNG for name in plots} | heads
    for name, head in heads.items():
        if stamp_of(path := folder.path / name):
            with suppress(OSError), path.open("rb") as file:
                if file.read(len(head)) == head:
                    found[name] = path.stat()
    if len(found) < _FEWEST or not found.keys() & {"runs.csv", "report.md"}:
        return
    written = median_low(status.st_mtime_ns for status in found.values())
    named = min(status.st_ctime_ns for status in found.values())
    for name, status in found.items():
        if abs(status.st_mtime_ns - written) <= _WRITING and status.st_mtime_ns <= named + _TICK:
            folder.adopt(name)
