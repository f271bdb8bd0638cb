"""A Final Cut Pro project with one clip per shot, and markers."""

from urllib.parse import quote
from xml.etree.ElementTree import Element

from mbclass.export.markup import add, document
from mbclass.export.scenes import audio_tracks, video_name, video_url
from mbclass.export.timebase import Timeline, is_editable, nearest_timecode_rate
from mbclass.labels import Labels

_VERSION = "1.7"  # later ones move an asset's address to where OpenTimelineIO does not look


def render(labels: Labels) -> str:
    timeline, video, name = Timeline(labels, is_editable), labels.video, video_name(labels)
    first, last = timeline.clips[0][0], timeline.clips[-1][1]
    zero, counting = timeline.timecode.frame, "DF" if timeline.timecode.drop else "NDF"

    def time(ticks: int) -> str:
        return f"{ticks * timeline.rate.denominator}/{timeline.rate.numerator}s"

    root = Element("fcpxml", version=_VERSION)
    resources = add(root, "resources")
    shape = {"width": video.width, "height": video.height}
    shape |= {"paspH": video.pixel_aspect.numerator, "paspV": video.pixel_aspect.denominator}
    add(resources, "format", id=(edited := "r1"), frameDuration=time(1), **shape)
    # A project cannot be slower than film. At a multiple of the file's rate, every cut is still on a frame.
    if (usual := nearest_timecode_rate(timeline.rate)) > timeline.rate and not usual % timeline.rate:
        add(resources, "format", id=(edited := "r3"), frameDuration=f"{1 / usual}s", **shape)
    tracks = audio_tracks(labels)
    audio = {"hasAudio": 1, "audioSources": len(tracks), "audioChannels": sum(tracks)} if tracks else {}
    extent = {"start": time(zero), "duration": time(last)}
    # An address is required. One that leads nowhere gives a clip that can be relinked.
    url = video_url(labels) or quote(name)
    add(resources, "asset", id="r2", name=name, src=url, format="r1", hasVideo=1, **extent, **audio)

    project = add(add(add(root, "library"), "event", name=name), "project", name=name)
    sequence = add(project, "sequence", format=edited, duration=time(last - first), tcStart="0s", tcFormat=counting)
    spine = add(sequence, "spine")
    for number, ((start, end), markers) in enumerate(zip(timeline.clips, timeline.markers(), strict=True), 1):
        place = {"offset": time(start - first), "start": time(zero + start), "duration": time(end - start)}
        clip = add(spine, "asset-clip", name=f"Shot {number}", ref="r2", tcFormat=counting, **place)
        for text, begins, ends in markers:
            add(clip, "marker", start=time(zero + begins), duration=time(max(ends - begins, 1)), value=text)
    return document(root)
