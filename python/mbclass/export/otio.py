"""An OpenTimelineIO timeline with one clip per shot, and markers: the labels' own, and the gradual transitions."""

from typing import Any

from mbclass.errors import Error, encodable
from mbclass.export.scenes import video_name, video_url
from mbclass.export.timebase import Timeline
from mbclass.labels import Labels


def render(labels: Labels) -> str:
    try:
        from opentimelineio import adapters, opentime, schema
    except ImportError as error:
        raise Error("the otio format needs OpenTimelineIO: pip install opentimelineio") from error

    timeline, url = Timeline(labels), video_url(labels)
    clips, rate = timeline.clips, float(timeline.rate)

    def source_range(start: int, end: int) -> Any:
        first, length = timeline.timecode.frame + start, end - start
        return opentime.TimeRange(opentime.RationalTime(first, rate), opentime.RationalTime(length, rate))

    def medium() -> Any:
        length = source_range(0, clips[-1][1]) if timeline.reaches_the_end else None
        return schema.ExternalReference(url, length) if url else schema.MissingReference(available_range=length)

    track = schema.Track("Shots", kind=schema.TrackKind.Video)
    for number, (ticks, markers) in enumerate(zip(clips, timeline.markers(), strict=True), 1):
        clip = schema.Clip(f"Shot {number}", medium(), source_range(*ticks))
        for name, start, end in markers:
            spelled = encodable(name).replace("\0", r"\x00")  # OpenTimelineIO would end the name there
            clip.markers.append(schema.Marker(spelled, source_range(start, end)))
        track.append(clip)
    text: str = adapters.otio_json.write_to_string(schema.Timeline(video_name(labels), [track]))
    return text + "\n"
