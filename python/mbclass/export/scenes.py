"""What the scene lists share: ranges that tile the video, and its name and address in safe forms."""

import os
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path, PurePath
from urllib.parse import quote

from mbclass.labels import Labels


def scene_ranges(labels: Labels) -> list[tuple[int, int]]:
    """One range per shot, widened to leave no gap: mixed frames go to the shot before, or else to the first."""
    return tile((shot.start for shot in labels.shots[1:]), labels.video.frames)


def keyframe_ranges(labels: Labels) -> list[tuple[int, int]]:
    """Ranges that start at frame 0 and at the first clean frame after each transition."""
    return tile((transition.end for transition in labels.transitions), labels.video.frames)


def tile(starts: Iterable[int], frames: int) -> list[tuple[int, int]]:
    return list(pairwise(sorted({0, *starts, frames})))


def audio_tracks(labels: Labels) -> tuple[int, ...]:
    """The channels of each."""
    return labels.video.audio_tracks or ((labels.video.audio_channels,) if labels.video.audio_channels else ())


def video_url(labels: Labels) -> str | None:
    """None if the video had no name."""
    path = labels.video.path
    if not path or path == "-":
        return None
    if "://" in path and not os.path.exists(path):
        return quote(os.fsencode(path), safe=":/%[]")
    return Path(path).absolute().as_uri() if os.path.isabs(path) or os.path.exists(path) else quote(os.fsencode(path))


def video_name(labels: Labels) -> str:
    """The video's file name on one line: a line break in it would otherwise start a record of its own."""
    name = PurePath(labels.video.path or "").name
    return "".join(character if character.isprintable() else " " for character in name).strip() or "video"
