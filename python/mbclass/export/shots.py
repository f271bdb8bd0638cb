"""A CSV table with one row per shot. An empty cell is unknown."""

from mbclass.labels import Labels
from mbclass.labels.tables import SHOT_COLUMNS, csv_text, shot_rows


def render(labels: Labels) -> str:
    return csv_text(shot_rows(labels), SHOT_COLUMNS)
