"""Labels as tables: a row for each shot, or for each frame. None is unknown, or does not apply."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbclass.errors import Error, UsageError, encodable
from mbclass.labels import Labels
from mbclass.model.events import MOVE_DETAILS, ShotQuality
from mbclass.model.levels import BLANK_CONTRAST, LEAST_CHANGE

Floats = NDArray[np.float64]

_QUALITY_COLUMNS = {"crf": float, "bytes": int, "vmaf": float, "psnr": float, "ssim": float}
SHOT_COLUMNS: dict[str, type] = {
    "shot": int,
    "start": int,
    "end": int,
    "start_time": float,
    "end_time": float,
    "move": str,
    "camera_motion": float,
    "subject_motion": float,
    "blank": bool,
    "frozen": bool,
    **_QUALITY_COLUMNS,
}

# What a spreadsheet takes for a formula, a number, a date or a truth value, and the mark that stops it.
_NOT_READ_AS_TEXT = re.compile(
    r"[\t\r\n']|\s*[-=+@\uff0d\uff1d\uff0b\uff20]|\s*(true|false|[$(]?[.,]?\d[-+\d\s.,:/e%)]*)\s*\Z", re.IGNORECASE
)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # some locales split at semicolons


def shot_rows(labels: Labels, ranges: Iterable[tuple[int, int, int]] | None = None) -> list[dict[str, Any]]:
    """A row of `SHOT_COLUMNS` for each shot, or for each `(shot number, start, end)` of `ranges`."""
    if ranges is None:
        ranges = [(number, shot.start, shot.end) for number, shot in enumerate(labels.shots, 1)]
    frames = labels.video.frames
    seconds = np.diff(labels.times, prepend=0.0)
    moves = _moves(labels)
    camera = _camera_speeds(labels, seconds)
    subject, contrast, change = (
        np.array(column or [None] * frames, float) for column in (labels.subject_motion, labels.contrast, labels.change)
    )
    quality = {(shot.start, shot.end): shot for shot in labels.quality if not shot.output}
    rows = []
    for number, start, end in ranges:
        steps = slice(start + 1, end)  # the first frame's motion and change are from a frame outside the range
        covering = Counter(filter(None, moves[start:end])).most_common(1)
        blank, frozen = _all_below(contrast[start:end], BLANK_CONTRAST), _all_below(change[steps], LEAST_CHANGE)
        rows.append(
            {
                "shot": number,
                "start": start,
                "end": end,
                "start_time": round(labels.time_at(start), 6),
                "end_time": round(labels.time_at(end), 6),
                "move": covering[0][0] if covering else None,
                "camera_motion": _mean(camera[steps], seconds[steps]),
                "subject_motion": _mean(subject[steps], seconds[steps]),
                "blank": blank,
                "frozen": False if end - start == 1 and labels.change else frozen,
                **quality_cells(quality.get((start, end))),
            }
        )
    return rows


def quality_cells(shot: ShotQuality | None) -> dict[str, Any]:
    return {name: getattr(shot, name, None) for name in _QUALITY_COLUMNS}


def frame_columns(labels: Labels) -> dict[str, tuple[type, Sequence[object]]]:
    """By name, each column's type and values."""
    frames = labels.video.frames
    classes = max((len(counts) for counts in labels.class_counts if counts), default=3)
    unknown = [None] * frames
    shots = ((shot.start, shot.end, number) for number, shot in enumerate(labels.shots, 1))
    # A cut has no mixed frames, so it marks the first frame of the new shot.
    transitions = ((span.start, max(span.end, span.start + 1), span.kind) for span in labels.transitions)
    changing = ((span.start, span.end, True) for span in labels.discontinuities)
    return {
        "frame": (int, range(frames)),
        "time": (float, labels.times),
        "shot": (float, _spread(frames, shots)),
        "transition": (str, _spread(frames, transitions)),
        "camera": (str, _moves(labels)),
        "discontinuity": (bool, _spread(frames, changing, False)),
        **{f"class_{index + 1}": (float, _component(labels.class_counts, index)) for index in range(classes)},
        **{f"motion_{name}": (float, _component(labels.global_motion, index)) for index, name in enumerate("abcdef")},
        "motion_confidence": (float, labels.motion_confidence or unknown),
        "type": (str, labels.frame_types or unknown),
        "bits": (float, labels.bits or unknown),
        "subject_motion": (float, labels.subject_motion or unknown),
        "contrast": (float, labels.contrast or unknown),
        "change": (float, labels.change or unknown),
        **{f"camera_{name}": (float, _moves(labels, name)) for name in MOVE_DETAILS},
    }


def csv_text(rows: Iterable[Mapping[str, object]], columns: Iterable[str]) -> str:
    """With a header. Text that a spreadsheet would not keep as text gets an apostrophe before it."""
    names = list(columns)
    lines: Iterable[Sequence[object]] = chain([names], ([row.get(name) for name in names] for row in rows))
    return "".join(",".join(map(_cell, line)) + "\n" for line in lines)


def structured_array(labels: Labels, table: str) -> NDArray[np.void]:
    arrays = {name: _array(kind, values) for name, (kind, values) in _named_table(labels, table).items()}
    result = np.empty(len(arrays["shot"]), [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        result[name] = array
    return result


def data_frame(labels: Labels, table: str) -> Any:
    columns = _named_table(labels, table)
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise Error("to_pandas needs pandas: install it with `pip install pandas`, or use to_numpy") from None
    series = {}
    for name, (kind, values) in columns.items():
        # Plain types where they will do: a filter on a nullable one can itself be unknown.
        dtype = {bool: "boolean", int: float}.get(kind, kind) if None in values else kind
        series[name] = pandas.Series(values, dtype=object if kind is str else dtype)
    return pandas.DataFrame(series)


def _named_table(labels: Labels, table: str) -> dict[str, tuple[type, Sequence[object]]]:
    if table == "frames":
        return frame_columns(labels)
    if table != "shots":
        raise UsageError(f"there is no table {table!r}; choose from shots, frames")
    rows = shot_rows(labels)
    return {name: (kind, [row[name] for row in rows]) for name, kind in SHOT_COLUMNS.items()}


def _array(kind: type, values: Sequence[object]) -> NDArray[Any]:
    if kind is str:
        return np.array([value or "" for value in values], str)
    return np.array(values, float if None in values else kind)  # only a float can be unknown


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return str(value)
    text = encodable(str(value))
    if _NOT_READ_AS_TEXT.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _spread(frames: int, spans: Iterable[tuple[int, int, object]], elsewhere: object = None) -> list[object]:
    column = [elsewhere] * frames
    for start, end, value in spans:
        column[start:end] = [value] * (min(end, frames) - start)
    return column


def _moves(labels: Labels, field: str = "move") -> list[object]:
    return _spread(labels.video.frames, ((move.start, move.end, getattr(move, field)) for move in labels.camera))


def _component(rows: Iterable[Sequence[float] | None], index: int) -> list[float | None]:
    return [row[index] if row is not None and index < len(row) else None for row in rows]


def _camera_speeds(labels: Labels, seconds: Floats) -> Floats:
    """How fast the global motion carries the picture's points on average, in percent of the diagonal a second."""
    video, unknown = labels.video, (math.nan,) * 6
    a, b, c, d, e, f = np.array([affine or unknown for affine in labels.global_motion], float).reshape(-1, 6).T
    aspect, shares = float(video.pixel_aspect), (np.arange(4) + 0.5) / 4
    points = [(x, y) for x in shares * video.width - 0.5 for y in shares * video.height - 0.5]
    with np.errstate(all="ignore"):  # frames may share a time
        distance = sum(np.hypot(((a - 1) * x + b * y + c) * aspect, d * x + (e - 1) * y + f) for x, y in points)
        speeds: Floats = 100 * distance / len(points) / math.hypot(video.width * aspect, video.height) / seconds
    return speeds


def _mean(speeds: Floats, seconds: Floats) -> float | None:
    """Over the time for which the speed is known."""
    known = np.isfinite(speeds) & (seconds > 0)
    if not known.any():
        return None
    return round(float(speeds[known] @ (seconds[known] / seconds[known].sum())), 3)


def _all_below(values: Floats, limit: int) -> bool | None:
    known = values[~np.isnan(values)]
    return bool(known.max() < limit) if known.size else None
