"""Finds a file's only audio on another clock than its pictures, as some recorders and servers leave it."""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from statistics import median_low

from av.stream import Stream

from mbclass.media.pyav import Packet, fraction

_APART = 10  # seconds; no muxer stores audio so far from its pictures
_TOGETHER = 2  # seconds between the starts of two streams that were meant to begin at once
_ENTRIES = 2000

Stored = list[tuple[int, Fraction]]
"""The position in the file and the time of some of a stream's first packets."""


def stored_packets(packets: Iterable[Packet], stream: Stream) -> Stored:
    unit = fraction(stream.time_base)
    return sorted((one.pos, one.pts * unit) for one in packets if one.pos is not None and one.pts is not None)


def stored_entries(stream: Stream) -> Stored:
    unit = fraction(stream.time_base)
    return sorted((entry.pos, entry.timestamp * unit) for entry in islice(stream.index_entries, _ENTRIES))


def audio_shift(video: Stored, audio: Stored, least: float = 0) -> Fraction:
    """Seconds to add to audio for it to play with the pictures that it is stored among, if over `least`; else 0."""
    places = ((bisect_right(video, (position,)), time) for position, time in audio)
    distances = [video[place - 1][1] - time for place, time in places if 0 < place < len(video)]
    if not distances:
        return Fraction(0)
    beside, starts = median_low(distances), video[0][1] - audio[0][1]
    # Audio that merely begins late is far only by its start, and in a long fragment only by its neighbours.
    if min(abs(beside), abs(starts)) <= max(_APART, least):
        return Fraction(0)
    return starts if abs(beside - starts) < _TOGETHER else beside
