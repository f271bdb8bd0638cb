"""One table of the shots of all the videos."""

from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mbclass.errors import Error, UsageError, encodable
from mbclass.labels.tables import SHOT_COLUMNS, csv_text
from mbclass.threads import batches

Row = dict[str, Any]

_ROWS_AT_A_TIME = 50_000


def check_table(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise UsageError(f"the table's name must end in .csv or .parquet, not {path.name!r}")
    if path.suffix.lower() == ".parquet" and find_spec("pyarrow") is None:
        raise Error("a Parquet table needs pyarrow: install mbclass with its extra 'parquet'")


def rows_of(source: Path, stem: str, shots: Iterable[Row]) -> Iterator[Row]:
    """An input's own rows, with its path, and with its clips' paths from the output folder."""
    for row in shots:
        file = {"file": encodable(str(Path(stem, row["file"])))} if "file" in row else {}
        yield {"video": encodable(str(source)), **row, **file}


def write_table(scratch: Path, suffix: str, rows: Iterable[Row], clips: bool) -> None:
    """A corpus may have more rows than fit in memory."""
    columns: dict[str, type] = {"video": str, **({"file": str} if clips else {}), **SHOT_COLUMNS}
    chunks = filter(None, batches(rows, _ROWS_AT_A_TIME))
    if suffix.lower() == ".csv":
        with scratch.open("w", encoding="utf-8", newline="") as text:
            text.write(header := csv_text([], columns))
            text.writelines(csv_text(chunk, columns).removeprefix(header) for chunk in chunks)
        return
    import pyarrow
    from pyarrow import parquet

    kinds = {int: pyarrow.int64(), float: pyarrow.float64(), str: pyarrow.string(), bool: pyarrow.bool_()}
    schema = pyarrow.schema([(name, kinds[kind]) for name, kind in columns.items()])
    with scratch.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for chunk in chunks:
            writer.write_table(pyarrow.Table.from_pylist(chunk, schema))
