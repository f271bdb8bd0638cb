"""Carries tags and chapters from an input to an output."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from typing import TYPE_CHECKING

from mbclass.media.mux.formats import Format
from mbclass.media.pyav import fraction, readable
from mbclass.media.streams import Contents
from mbclass.model.timecode import base_of, timecode_at

if TYPE_CHECKING:
    from av.container.core import Chapter

# These describe the old file or the old encode.
_STALE = re.compile(
    r"major_brand|minor_version|compatible_brands|vendor_id|handler_name|rotate|alpha_mode|variant_bitrate"
    r"|(encoder|duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_QUICKTIME = "com.apple.quicktime."
_PLAIN_NAMES = {"location.iso6709": "location", "creationdate": "date", "author": "artist"}  # of QuickTime's keys
_MOST_TIMECODE_NAMES = 255  # in a second, in MP4 and MOV
_DATES = ("creation_time", "date", f"{_QUICKTIME}creationdate")
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)([T ])(\d\d:\d\d:\d\d)(\.\d+)?(.*)")
_CHAPTER_UNIT = Fraction(1, 1000)


class TagCopier:
    """Copies the tags that a muxer can store, and collects the names of the others in `dropped`."""

    def __init__(self, format: Format, contents: Contents, rate: Fraction) -> None:
        """Times and the timecode become those of the output's first frame. `rate` is its nominal one."""
        self._format, self._contents, start = format, contents, contents.timecode
        self._timecode = timecode_at(str(start.counted_at(rate)), rate, contents.offset) if start else None
        self._is_too_fast = not format.timescale and base_of(rate) > _MOST_TIMECODE_NAMES
        self.dropped: list[str] = []

    def of_file(self) -> dict[str, str]:
        """A phone's QuickTime keys become plain tags, unless the format holds any name."""
        tags, storable = self._current(self._contents.tags), self._format.file_tags
        for key in [key for key in tags if key.lower().startswith(_QUICKTIME)]:
            name = key.lower().removeprefix(_QUICKTIME)
            if (name := _PLAIN_NAMES.get(name, name)) in (storable or ()):
                tags.setdefault(name, tags.pop(key))
        return self._stored(tags, storable)

    def of_video(self) -> dict[str, str]:
        tags = self._contents.video_tags
        if self._timecode and "timecode" not in map(str.lower, (*tags, *self._contents.tags)):
            tags = {**tags, "timecode": self._timecode}
        return self.of_stream(tags)

    def of_stream(self, tags: Mapping[str, str]) -> dict[str, str]:
        # MP4 calls a track's title its name.
        renamed = {"title" if key == "name" else key: value for key, value in tags.items()}
        return self._stored(self._current(renamed), self._format.stream_tags)

    def of_chapter(self, tags: Mapping[str, str]) -> dict[str, str]:
        return {readable(key): readable(value) for key, value in tags.items() if self._contents.keeps_tags}

    def _current(self, tags: Mapping[str, str]) -> dict[str, str | None]:
        """None stands for a value that no longer holds."""
        current: dict[str, str | None] = {}
        skipped = self._contents.offset * self._contents.pace
        for key, value in ((readable(key), readable(value)) for key, value in tags.items()):
            if not self._contents.keeps_tags or _STALE.fullmatch(key) or (key, value) == ("language", "und"):
                continue
            if key.lower() == "timecode":
                current[key] = None if self._is_too_fast else self._timecode or (None if skipped else value)
            else:
                current[key] = _later(value, skipped) if key.lower() in _DATES else value
        return current

    def _stored(self, tags: Mapping[str, str | None], storable: Collection[str] | None) -> dict[str, str]:
        stored = {}
        for key, value in tags.items():
            if value is not None and (storable is None or key.lower() in storable):
                stored[key] = value
            elif key not in self.dropped:
                self.dropped.append(key)
        return stored


def _later(time: str, seconds: Fraction) -> str:
    """In the same form and zone. Text that has no time of day stays as it is."""
    with suppress(ValueError, OverflowError):
        if parts := _TIME.fullmatch(time.partition(";")[0]):  # FFmpeg joins a header's time and a key's
            day, separator, clock, decimals, zone = parts.groups("")
            moved = datetime.fromisoformat(f"{day}T{clock}{decimals}") + timedelta(seconds=float(seconds))
            return moved.isoformat(separator, "microseconds" if decimals else "seconds") + zone
    return time


def moved_chapters(
    original: Iterable["Chapter"], shift: Fraction, end: Fraction | None, tags: TagCopier
) -> "list[Chapter]":
    """The chapters with `shift` seconds added, cut to the time between 0 and `end`."""
    chapters: list[Chapter] = []
    for chapter in original:
        unit = fraction(chapter["time_base"]) or _CHAPTER_UNIT
        start, stop = max(chapter["start"] * unit + shift, Fraction(0)), chapter["end"] * unit + shift
        stop = stop if end is None else min(stop, end)
        if stop > start or (stop == start and chapter["start"] == chapter["end"]):
            chapters.append(
                {
                    "id": len(chapters) + 1,
                    "start": round(start / _CHAPTER_UNIT),
                    "end": round(stop / _CHAPTER_UNIT),
                    "time_base": _CHAPTER_UNIT,
                    "metadata": tags.of_chapter(chapter["metadata"]),
                }
            )
    return chapters
