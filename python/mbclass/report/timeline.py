"""The part of a report that comes from the labels alone: events, curves and the summary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbclass.labels import Labels
from mbclass.labels.tables import shot_rows
from mbclass.model.events import MOVE_DETAILS, CameraMove
from mbclass.report.packing import pack
from mbclass.report.selection import middle
from mbclass.settings import CLASS_COLOURS

MAX_POINTS = 45_000  # per curve: half an hour at 25 fps has a point for every frame

Curve = NDArray[np.float64]


def describe_timeline(labels: Labels, thumbnails: Mapping[int, str]) -> dict[str, Any]:
    """`thumbnails` has JPEGs by frame, for the middles of shots."""
    count = labels.video.frames
    step = math.ceil(count / MAX_POINTS)
    classes = max((len(counts) for counts in labels.class_counts if counts), default=3)
    shots = []
    for shot, row in zip(labels.shots, shot_rows(labels), strict=True):
        frame = middle(shot)
        thumbnail = {"frame": frame, "jpeg": thumbnails[frame]} if frame in thumbnails else None
        shots.append(row | {"thumbnail": thumbnail})
    return {
        "summary": _summary(labels),
        "frames": count,
        "palette": CLASS_COLOURS,
        "shots": shots,
        "transitions": [asdict(transition) for transition in labels.transitions],
        "discontinuities": [asdict(span) for span in labels.discontinuities],
        "camera": [_described(move) for move in labels.camera],
        "markers": [asdict(marker) for marker in labels.markers],
        "step": step,
        "times": pack([*labels.times[::step], labels.time_at(count)], "<f8"),
        "types": labels.frame_types if step == 1 else None,
        "classes": [_packed_means(curve, step) for curve in _columns(labels.class_counts, classes)],
        "curves": {name: _packed_means(curve, step) for name, curve in _curves(labels).items()},
    }


def _described(move: CameraMove) -> dict[str, Any]:
    details = {name: getattr(move, name) for name in MOVE_DETAILS}
    known = {name: float(value) for name, value in details.items() if value is not None and math.isfinite(value)}
    return {"move": move.move, "start": move.start, "end": move.end, **known}


def _summary(labels: Labels) -> list[str]:
    def counted(number: int, noun: str) -> str:
        return f"{number:,} {noun}{'' if number == 1 else 's'}"

    video = labels.video
    minutes, seconds = divmod(round(labels.time_at(video.frames), 1), 60)
    hours, minutes = divmod(int(minutes), 60)
    length = f"{minutes} min {seconds:.0f} s" if minutes else f"{seconds:.1f} s"
    return [
        f"{video.width}x{video.height}",
        counted(video.frames, "frame") + (f" at {float(video.fps):.5g} fps" if video.fps else ""),
        f"{hours} h {minutes} min" if hours else length,
        counted(len(labels.shots), "shot"),
        counted(len(labels.transitions), "transition"),
        *([f"preset {labels.settings['preset']}"] if "preset" in labels.settings else []),
    ]


def _curves(labels: Labels) -> dict[str, Curve]:
    """The motion is the camera's, at the picture's centre: right, down, in and clockwise are positive."""
    a, b, c, d, e, f = _columns(labels.global_motion, 6)
    x, y = (labels.video.width - 1) / 2, (labels.video.height - 1) / 2
    aspect = float(labels.video.pixel_aspect)
    cosine, sine = (a + e) / 2, (d / aspect - b * aspect) / 2
    curves = {
        "x": (a - 1) * x + b * y + c,
        "y": d * x + (e - 1) * y + f,
        "zoom": 100 * (1 / np.maximum(np.hypot(cosine, sine), 1e-3) - 1),
        "roll": np.degrees(np.arctan2(sine, cosine)),
    }
    optional = {"bits": labels.bits, "confidence": labels.motion_confidence, "subject": labels.subject_motion}
    return curves | {name: np.array(column, float) for name, column in optional.items() if column is not None}


def _columns(rows: Sequence[Sequence[float] | None], width: int) -> Curve:
    table = np.full((len(rows), width), np.nan)
    for index, row in enumerate(rows):
        if row is not None:
            table[index] = (*row, *[0] * (width - len(row)))
    return table.T


def _packed_means(curve: Curve, step: int) -> str:
    """The mean of the known values in each run of `step` frames, and NaN where there is none."""
    known, starts = np.isfinite(curve), np.arange(0, len(curve), step)
    with np.errstate(invalid="ignore"):
        return pack(np.add.reduceat(np.where(known, curve, 0), starts) / np.add.reduceat(known, starts), "<f4")
