"""An OpenTimelineIO timeline with one clip per shot, and markers: the labels' own, and the gradual transitions."""

import os
from bisect import bisect_right
from dataclasses import astuple
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mbclass.errors import Error
from mbclass.export.scenes import video_name
from mbclass.export.timebase import Timeline
from mbclass.labels import Labels


def render(labels: Labels) -> str:
    try:
        from opentimelineio import adapters, opentime, schema
    except ImportError as error:
        raise Error("the otio format needs OpenTimelineIO: pip install opentimelineio") from error

    timeline = Timeline(labels)
    clips, rate = timeline.clips(), float(timeline.rate)

    def source_range(start: int, end: int) -> Any:
        first, length = timeline.offset + start, end - start
        return opentime.TimeRange(opentime.RationalTime(first, rate), opentime.RationalTime(length, rate))

    def medium() -> Any:
        length = None if _stops_early(labels) else source_range(-timeline.offset, clips[-1][1])
        if labels.video.path in (None, "-"):
            return schema.MissingReference(available_range=length)
        return schema.ExternalReference(_url(str(labels.video.path)), length)

    track = schema.Track("Shots", kind=schema.TrackKind.Video)
    for number, clip in enumerate(clips, 1):
        track.append(schema.Clip(f"Shot {number}", medium(), source_range(*clip)))
    spans = [(change.kind, change.start, change.end) for change in labels.transitions if change.start < change.end]
    for name, first, last in [*spans, *map(astuple, labels.markers)]:
        start, end = timeline.tick(first), timeline.tick(last)
        owner = track[bisect_right(clips, start, key=lambda clip: clip[0]) - 1]
        owner.markers.append(schema.Marker(name, source_range(start, end)))
    text: str = adapters.otio_json.write_to_string(schema.Timeline(video_name(labels), [track]))
    return text + "\n"


def _stops_early(labels: Labels) -> bool:
    options = labels.settings.get("input")
    return isinstance(options, dict) and options.get("end") is not None


def _url(path: str) -> str:
    if os.path.isabs(path) or os.path.exists(path):
        return Path(path).absolute().as_uri()
    return quote(os.fsencode(path))
