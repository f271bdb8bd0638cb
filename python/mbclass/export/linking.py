"""Chooses the file that a timeline leads to."""

import os
from copy import copy
from dataclasses import replace

from mbclass.api.locating import find_video, has_checksum, is_on_disk, is_the_video, looks_like_the_video, places_of
from mbclass.errors import InputError, warn
from mbclass.files.staging import StrPath, check_path
from mbclass.labels import Labels

_NOWHERE = "/not-found"  # an editor offers to relink a clip whose address is dead


def linked(labels: Labels, video: StrPath | None) -> Labels:
    """A copy whose `video.path` leads to it from any folder."""
    path = _found(labels) if video is None else _given(labels, video)
    labels = copy(labels)
    labels.video = replace(labels.video, path=path)
    return labels


def _given(labels: Labels, video: StrPath) -> str:
    check_path("the video", video)
    if not is_on_disk(path := os.path.abspath(video)):
        raise InputError(f"cannot read {os.fspath(video)!r}: there is no such file, nor such images")
    if not (is_the_video(labels, path) or looks_like_the_video(labels, path)):
        warn(f"{os.fspath(video)!r} does not look like the labelled video")
    return path


def _found(labels: Labels) -> str | None:
    if found := find_video(labels):
        return found
    places = places_of(labels)
    if not (has_checksum(labels) or any(map(is_on_disk, places))):
        return labels.video.path
    warn(f"the labelled video, {labels.video.path!r}, has moved or changed; relink the clips, or give it as video")
    vacant = (place for place in places if not is_on_disk(place))
    return next(vacant, os.path.join(_NOWHERE, os.path.basename(places[0])))
