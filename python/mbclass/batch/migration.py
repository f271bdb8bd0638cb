"""Takes over a folder from a ledger that listed each input's names under `owns`, whether it wrote them or not."""

import csv
from contextlib import suppress
from pathlib import Path

from mbclass.batch.ledger import Ledger
from mbclass.batch.table import rows_of
from mbclass.files.folder import OutputFolder
from mbclass.labels.tables import csv_text

_TABLE = Path("shots")  # it had an entry, as if it were an input


def adopt_old_outputs(folder: OutputFolder, ledger: Ledger) -> None:
    old = {source: entry for source, entry in ledger.entries.items() if "owns" in entry}
    for source, entry in sorted(old.items(), key=lambda item: item[0] == _TABLE):
        stem = entry["stem"]
        for name in (stem + suffix for suffix in (".json", ".mp4", ".mov", ".mkv", ".csv")):
            with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
                if name not in entry["owns"]:
                    continue
                if source == _TABLE:
                    folder.adopt(name, _sources_of_table(folder.path / name, ledger))
                elif "finished" in entry and _is_of_the_last_job(folder.path, name, source, ledger):
                    folder.adopt(name, [str(source)])
    if old:
        folder.remove([])
    for source, entry in old.items():
        del entry["owns"]
        ledger.save(source)


def _is_of_the_last_job(folder: Path, name: str, source: Path, ledger: Ledger) -> bool:
    """A job wrote its labels, its video, and then the ledger. Any later touch moves a file's change time past that."""
    noted = next(filter(Path.exists, (ledger.file_of(source, suffix) for suffix in (".shots", ".entry"))))
    end, changed = noted.stat().st_ctime_ns, (folder / name).stat().st_ctime_ns
    labels = folder / f"{ledger.stem_of(source)}.json"
    begin = labels.stat().st_ctime_ns if labels.exists() else end
    # Without the labels' time, a second has to do.
    return (begin if begin <= end else end - 10**9) <= changed <= end


def _sources_of_table(table: Path, ledger: Ledger) -> list[str]:
    """Raises `ValueError` unless the ledger's rows give exactly this table."""
    text = table.read_bytes().decode()
    reader = csv.DictReader(text.splitlines(keepends=True))
    sources = list(dict.fromkeys(Path(row["video"]) for row in reader))
    rows = [row for source in sources for row in rows_of(source, ledger.entries[source]["stem"], ledger.shots(source))]
    columns = list(rows[0]) if rows else reader.fieldnames or []
    if columns[:1] != ["video"] or "shot" not in columns or csv_text(rows, columns) != text:
        raise ValueError
    return list(map(str, sources))
