"""What the labels keep of their source's clocks."""

from dataclasses import replace
from fractions import Fraction

from mbclass.labels import Video
from mbclass.media.file_feed import FileFeed
from mbclass.media.source import Source


def with_clocks(video: Video, source: Source) -> Video:
    """Adds what an export needs to point into the source."""
    video = replace(video, nominal_fps=source.info.nominal_rate)
    if source.options.start:
        video = replace(video, start=round(float(source.offset), 6))
    if not isinstance(feed := source.feed, FileFeed):
        return video
    return replace(
        video,
        timecode=feed.origin.timecode,
        offset=_unless_zero(feed.first_frame_offset()),
        lead_in=_unless_zero(feed.origin.lead_in),
        audio_channels=feed.origin.audio_channels or None,
    )


def _unless_zero(seconds: Fraction) -> float | None:
    # FFmpeg gives a container's start in whole microseconds.
    return round(float(seconds), 6) if seconds > 1e-6 else None
