"""What a file's headers say of the clocks that other programs count in."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import av
from av.stream import Stream
from av.video.stream import VideoStream

from mbclass.media.io.opening import InputFile
from mbclass.media.pyav import fraction

_SAME_PROGRAMME = 600  # seconds between the starts of two streams, at most


@dataclass(frozen=True, slots=True)
class Origin:
    start: Fraction | None
    """Where FFmpeg and players count from, in seconds on the file's own clock."""
    lead_in: Fraction
    """Seconds that the file stores before `start`, and that its edit lists hide."""
    audio_channels: tuple[int, ...]
    """Of each audio stream."""

    @classmethod
    def of(cls, file: InputFile, video: VideoStream, lowest_pts: int | None, broadcast: bool) -> Self:
        """`lowest_pts` is that of the video's earliest packet, shown or not."""
        container, audio = file.container, file.container.streams.audio
        start = None if container.start_time is None else Fraction(container.start_time, av.time_base)
        if broadcast and video.start_time is not None:
            # Here FFmpeg heeds only the streams that it uses, since each programme has a clock of its own.
            own = _seconds(video, video.start_time)
            others = [_seconds(stream, stream.start_time) for stream in audio if stream.start_time is not None]
            start = min(time for time in (own, *others) if own - time < _SAME_PROGRAMME)
        stored = []
        if file.format == "mov":
            stored = [_seconds(s, s.index_entries[0].timestamp) for s in audio if len(s.index_entries)]
            stored += [] if lowest_pts is None else [_seconds(video, lowest_pts)]
        lead_in = max(start - min(stored), Fraction(0)) if start is not None and stored else Fraction(0)
        channels = (stream.codec_context.channels for stream in audio if stream.codec_context)
        return cls(start, lead_in, tuple(filter(None, channels)))


def _seconds(stream: Stream, timestamp: int) -> Fraction:
    return timestamp * fraction(stream.time_base)
