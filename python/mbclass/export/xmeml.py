"""A sequence in the XML of Final Cut Pro 7, which Premiere imports: one clip per shot, with its audio, and markers."""

from dataclasses import replace
from fractions import Fraction
from xml.etree.ElementTree import Element

from mbclass.errors import warn
from mbclass.export.markup import add, add_values, document
from mbclass.export.scenes import audio_tracks, video_name, video_url
from mbclass.export.timebase import Timeline, is_editable
from mbclass.labels import Labels, Video
from mbclass.model.timecode import Timecode

_MOST_CHANNELS = 64  # every track links to every other, so the text grows as their square
# The format has names for pixel shapes, not numbers. The flag stretches 4:3 to 16:9.
_PIXEL_SHAPES = {
    Fraction(1): ("square", False),
    Fraction(10, 11): ("NTSC-601", False),
    Fraction(40, 33): ("NTSC-601", True),
    Fraction(12, 11): ("PAL-601", False),
    Fraction(16, 11): ("PAL-601", True),
    Fraction(4, 3): ("HD-(1440x1080)", False),
    Fraction(3, 2): ("HD-(1280x1080)", False),
}


def render(labels: Labels) -> str:
    timeline = Timeline(labels, is_editable)
    rate, first, last = timeline.rate, timeline.clips[0][0], timeline.clips[-1][1]
    root = Element("xmeml", version="4")
    sequence = add(root, "sequence", id="sequence")
    add_values(sequence, {"name": video_name(labels), "duration": last - first})
    _add_rate(sequence, rate)
    _add_timecode(sequence, replace(timeline.timecode, frame=0), rate)
    media = add(sequence, "media")
    parents = {"video": add(media, "video")}
    _add_picture(add(parents["video"], "format"), labels.video, rate)
    # Each channel of the audio is a track of its own.
    if (channels := sum(audio_tracks(labels))) > _MOST_CHANNELS:
        warn(f"only the first {_MOST_CHANNELS} of the {channels} audio channels are on the timeline")
    tracks = [("video", 1), *(("audio", n + 1) for n in range(min(channels, _MOST_CHANNELS)))]
    if len(tracks) > 1:
        parents["audio"] = add(media, "audio")

    for kind, index in tracks:
        track = add(parents[kind], "track")
        for number, ((start, end), markers) in enumerate(zip(timeline.clips, timeline.markers(), strict=True), 1):
            item = add(track, "clipitem", id=f"{kind}-{index}-{number}")
            add_values(item, {"name": f"Shot {number}", "duration": last})
            _add_rate(item, rate)
            # "in" and "out" count from the file's first frame, whatever its timecode, and so do markers.
            add_values(item, {"start": start - first, "end": end - first, "in": start, "out": end})
            file = add(item, "file", id="source")
            if (kind, number) == ("video", 1):  # the others refer to it by its id
                _describe_file(file, labels, timeline)
            add_values(add(item, "sourcetrack"), {"mediatype": kind, "trackindex": index})
            for name, begins, ends in markers if kind == "video" else ():
                add_values(add(item, "marker"), {"name": name, "in": begins, "out": ends if ends > begins else -1})
            _link(item, tracks, number)
    return document(root)


def _link(item: Element, tracks: list[tuple[str, int]], number: int) -> None:
    """Makes a shot's picture and audio move together."""
    for kind, index in tracks if len(tracks) > 1 else ():
        link = {"linkclipref": f"{kind}-{index}-{number}", "mediatype": kind, "trackindex": index, "clipindex": number}
        add_values(add(item, "link"), link)


def _describe_file(file: Element, labels: Labels, timeline: Timeline) -> None:
    add(file, "name", video_name(labels))
    if url := video_url(labels):
        add(file, "pathurl", url)
    _add_rate(file, timeline.rate)
    add(file, "duration", timeline.clips[-1][1])
    _add_timecode(file, timeline.timecode, timeline.rate)
    media = add(file, "media")
    _add_picture(add(media, "video"), labels.video, timeline.rate)
    for channels in audio_tracks(labels):
        add(add(media, "audio"), "channelcount", channels)


def _add_picture(parent: Element, video: Video, rate: Fraction) -> None:
    shape, wide = _PIXEL_SHAPES[min(_PIXEL_SHAPES, key=lambda known: abs(known - video.pixel_aspect))]
    picture = add(parent, "samplecharacteristics")
    _add_rate(picture, rate)
    add_values(picture, {"width": video.width, "height": video.height})
    add_values(picture, {"anamorphic": _flag(wide), "pixelaspectratio": shape})


def _add_rate(parent: Element, rate: Fraction) -> None:
    add_values(add(parent, "rate"), {"timebase": round(rate), "ntsc": _flag(rate.denominator == 1001)})


def _add_timecode(parent: Element, start: Timecode, rate: Fraction) -> None:
    timecode = add(parent, "timecode")
    _add_rate(timecode, rate)
    add_values(timecode, {"string": start, "frame": start.frame, "displayformat": "DF" if start.drop else "NDF"})


def _flag(value: bool) -> str:
    return "TRUE" if value else "FALSE"
