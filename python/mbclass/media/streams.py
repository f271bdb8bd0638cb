"""What a source tells the muxers of all that it has besides the pictures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from av.stream import Stream

from mbclass.media.pyav import Packet
from mbclass.model.timecode import Timecode

if TYPE_CHECKING:
    from av.container.core import Chapter


class StreamInfo(NamedTuple):
    number: int
    stream: Stream
    label: str
    """How messages refer to it."""
    unit: Fraction | None
    """The time base of its packets; None if none will come."""
    begins: float | None
    """Seconds from the input's first frame, if the input did not announce it at its start."""
    first_packets: Sequence[Packet] = ()
    """Some that have been read, to look at before they come. They are on the input's clock."""


class Retimed(NamedTuple):
    """A packet of audio or subtitles on the clock of the pictures."""

    number: int
    packet: Packet
    shift: Fraction
    """What was added to its PTS, before rounding, so that a further shift does not round twice."""


@dataclass(frozen=True, kw_only=True)
class Contents:
    """Times are in seconds."""

    streams: Sequence[StreamInfo] = ()
    tags: Mapping[str, str] = field(default_factory=dict)
    video_tags: Mapping[str, str] = field(default_factory=dict)
    chapters: Sequence["Chapter"] = ()
    origin: Fraction = Fraction(0)
    """When the input's first frame is, on the clock of the chapters."""
    offset: Fraction = Fraction(0)
    """From that frame to the first picture."""
    timecode: Timecode | None = None
    """That of the input's first frame."""
    pace: Fraction = Fraction(1)
    """Seconds of the recording in one of the pictures' clock."""
    lead: Fraction | None = None
    """By how much the audio starts before the first picture; None if it is to be cut there."""
    is_part: bool = False
    is_open_ended: bool = False
    """Its streams may change their format. As for a part, all packets come before the muxer begins."""
    video_is_retimed: bool = False
    keeps_tags: bool = True
