"""What the scene lists share: ranges that tile the video, and a name that is safe to print."""

from collections.abc import Iterable
from itertools import pairwise
from pathlib import PurePath

from mbclass.labels import Labels


def scene_ranges(labels: Labels) -> list[tuple[int, int]]:
    """One range per shot, widened to leave no gap: mixed frames go to the shot before, or else to the first."""
    return tile((shot.start for shot in labels.shots[1:]), labels.video.frames)


def keyframe_ranges(labels: Labels) -> list[tuple[int, int]]:
    """Ranges that start at frame 0 and at the first clean frame after each transition."""
    return tile((transition.end for transition in labels.transitions), labels.video.frames)


def tile(starts: Iterable[int], frames: int) -> list[tuple[int, int]]:
    return list(pairwise(sorted({0, *starts, frames})))


def skipped_seconds(labels: Labels) -> float:
    """How far into their video the labels start."""
    options = labels.settings.get("input")
    start = options.get("start") if isinstance(options, dict) else None
    return float(start) if isinstance(start, int | float) and start > 0 else 0.0


def video_name(labels: Labels) -> str:
    """The video's file name on one line: a line break in it would otherwise start a record of its own."""
    name = PurePath(labels.video.path or "").name
    return "".join(character if character.isprintable() else " " for character in name).strip() or "video"
