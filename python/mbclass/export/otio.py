"""An OpenTimelineIO timeline with one clip per shot, and markers: the labels' own, and the gradual transitions."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from mbclass.errors import Error, encodable
from mbclass.export.scenes import video_name, video_url
from mbclass.export.timebase import Timeline
from mbclass.labels import Labels
from mbclass.media.io.inputs import images_of

_NUMBERED = re.compile(r"(.*?)([0-9]+)([^0-9]*)", re.DOTALL)


class _Run(NamedTuple):
    """Images whose numbers follow each other. Its names are parts of addresses."""

    start: int
    end: int
    folder: str
    prefix: str
    number: str
    """The first one's; empty if the name has none."""
    suffix: str

    def following(self) -> str:
        return f"{int(self.number) + self.end - self.start:0{len(self.number)}}"


def render(labels: Labels) -> str:
    try:
        from opentimelineio import adapters, opentime, schema
    except ImportError as error:
        raise Error("the otio format needs OpenTimelineIO: pip install opentimelineio") from error

    runs = _runs_of(images_of(labels.video.path) if labels.video.path else [])
    timeline, url = Timeline(labels, is_even=bool(runs)), video_url(labels)
    clips, rate = timeline.clips, float(timeline.rate)

    def source_range(start: int, end: int) -> Any:
        first, length = timeline.timecode.frame + start, end - start
        return opentime.TimeRange(opentime.RationalTime(first, rate), opentime.RationalTime(length, rate))

    def medium(run: _Run | None) -> Any:
        if run is None:
            length = source_range(0, clips[-1][1]) if timeline.reaches_the_end else None
            return schema.ExternalReference(url, length) if url else schema.MissingReference(available_range=length)
        length = source_range(run.start, run.end)
        if not run.number:
            return schema.ExternalReference(run.folder + run.prefix, length)
        numbering = {"start_frame": int(run.number), "frame_zero_padding": len(run.number), "rate": rate}
        return schema.ImageSequenceReference(run.folder, run.prefix, run.suffix, available_range=length, **numbering)

    track = schema.Track("Shots", kind=schema.TrackKind.Video)
    for number, ((first, last), markers) in enumerate(zip(clips, timeline.markers(), strict=True), 1):
        # A shot is several clips where the images' names do not count on.
        for run in [run for run in runs if run.start < last and first < run.end] or (None,):
            begins, ends = (max(first, run.start), min(last, run.end)) if run else (first, last)
            clip = schema.Clip(f"Shot {number}", medium(run), source_range(begins, ends))
            for name, start, end in (marker for marker in markers if begins <= min(marker[1], last - 1) < ends):
                spelled = encodable(name).replace("\0", r"\x00")  # OpenTimelineIO would end the name there
                clip.markers.append(schema.Marker(spelled, source_range(start, end)))
            track.append(clip)
    text: str = adapters.otio_json.write_to_string(schema.Timeline(video_name(labels), [track]))
    return text + "\n"


def _runs_of(images: list[Path]) -> list[_Run]:
    runs: list[_Run] = []
    for index, image in enumerate(images):
        parts = _NUMBERED.fullmatch(image.stem)
        before, number, after = parts.groups() if parts else (image.name, "", "")
        prefix, suffix = (quote(os.fsencode(text)) for text in (before, after + image.suffix))
        run = runs[-1] if runs else None
        if run and run.number and (prefix, number, suffix) == (run.prefix, run.following(), run.suffix):
            runs[-1] = run._replace(end=index + 1)
            continue
        runs.append(_Run(index, index + 1, image.parent.absolute().as_uri().rstrip("/") + "/", prefix, number, suffix))
    return runs
