"""A CSV table with one row per frame. An empty cell is unknown, or does not apply."""

import csv
import io
from collections.abc import Iterable, Sequence

from mbclass.labels import Labels


def render(labels: Labels) -> str:
    frames = labels.video.frames
    classes = max((len(counts) for counts in labels.class_counts if counts), default=3)
    unknown = [None] * frames
    columns: dict[str, Iterable[object]] = {
        "frame": range(frames),
        "time": labels.times,
        "shot": _spread(frames, ((shot.start, shot.end, number) for number, shot in enumerate(labels.shots, 1))),
        # A cut has no mixed frames, so it marks the first frame of the new shot.
        "transition": _spread(frames, ((t.start, max(t.end, t.start + 1), t.kind) for t in labels.transitions)),
        "camera": _spread(frames, ((move.start, move.end, move.move) for move in labels.camera)),
        "discontinuity": _spread(frames, ((span.start, span.end, True) for span in labels.discontinuities), False),
        **{f"class_{index + 1}": _component(labels.class_counts, index) for index in range(classes)},
        **{f"motion_{name}": _component(labels.global_motion, index) for index, name in enumerate("abcdef")},
        "motion_confidence": labels.motion_confidence or unknown,
        "type": labels.frame_types or unknown,
        "bits": labels.bits or unknown,
    }
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def _spread(frames: int, spans: Iterable[tuple[int, int, object]], elsewhere: object = None) -> list[object]:
    column = [elsewhere] * frames
    for start, end, value in spans:
        column[start:end] = [value] * (min(end, frames) - start)
    return column


def _component(rows: Iterable[Sequence[float] | None], index: int) -> Iterable[float | None]:
    return (row[index] if row is not None and index < len(row) else None for row in rows)
