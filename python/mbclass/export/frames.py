"""A CSV table with one row per frame. An empty cell is unknown, or does not apply."""

from mbclass.labels import Labels
from mbclass.labels.tables import csv_text, frame_columns


def render(labels: Labels) -> str:
    columns = frame_columns(labels)
    rows = zip(*(values for _, values in columns.values()), strict=True)
    return csv_text((dict(zip(columns, row, strict=True)) for row in rows), columns)
