"""From labels to their own video, and never to another of the same name."""

import os
import warnings
from contextlib import suppress

from mbclass.errors import Error, MbclassWarning, warn
from mbclass.labels import Labels
from mbclass.labels.whereabouts import Whereabouts, place_of
from mbclass.media.io.identity import quick_checksum
from mbclass.media.io.inputs import address_of, images_of

_LENGTH_TOLERANCE = 0.05  # of the length that a file's header states


def whereabouts_of(path: str | None) -> Whereabouts | None:
    """None unless the input is a file or images on disk."""
    if path is None or path.startswith("/dev/") or not is_on_disk(path) or not (checksum := quick_checksum(path)):
        return None
    return Whereabouts(path, (place_of(path),), checksum)


def is_on_disk(path: str) -> bool:
    with suppress(Error, OSError, ValueError):
        return path != "-" and (os.path.isfile(path) or bool(images_of(path)))
    return False


def places_of(labels: Labels) -> list[str]:
    """Where the video may be, the likeliest first."""
    path = labels.video.path
    if not path or path == "-" or "\0" in path or address_of(path):
        return []
    known = _known(labels)
    return list(dict.fromkeys([*(known.places if known else ()), os.path.abspath(path)]))


def find_video(labels: Labels) -> str | None:
    present = {os.path.realpath(place): place for place in reversed(places_of(labels)) if is_on_disk(place)}
    fitting = (place for place in places_of(labels) if place in present.values() and is_the_video(labels, place))
    found = next(fitting, None)
    if not has_checksum(labels) and (rival := next(fitting, None)):
        warn(f"the labels fit both {found!r} and {rival!r}; the first is used (video chooses another)")
    return found


def has_checksum(labels: Labels) -> bool:
    return bool((known := _known(labels)) and known.checksum)


def is_the_video(labels: Labels, path: str) -> bool:
    if (known := _known(labels)) and known.checksum:
        return quick_checksum(path) == known.checksum
    return looks_like_the_video(labels, path)


def looks_like_the_video(labels: Labels, path: str) -> bool:
    """By its size, its length and its first picture."""
    from mbclass.api.recipe import SameVideo, recipe_of  # slow to import, and only older labels need them
    from mbclass.media.source import open_source

    with (
        warnings.catch_warnings(action="ignore", category=MbclassWarning),
        suppress(Error),
        open_source(path, recipe_of(labels).options, threads=1) as source,
    ):
        same, frames = SameVideo(labels, source), labels.video.frames
        is_as_long = abs((source.info.expected_frames or frames) - frames) <= 2 + _LENGTH_TOLERANCE * frames
        is_sure = not source.info.variable_rate and not labels.warnings  # or the stated length may be far off
        return (is_as_long or not is_sure) and same.has_the_thumbnail(0, next(source))
    return False


def _known(labels: Labels) -> Whereabouts | None:
    known = labels._whereabouts
    return known if known and known.path == labels.video.path else None
