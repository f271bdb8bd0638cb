"""Carries tags and chapters from an input to an output."""

import re
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from mbclass.media.mux.formats import Format
from mbclass.media.pyav import fraction, readable

if TYPE_CHECKING:
    from av.container.core import Chapter

# These describe the old file or the old encode.
_STALE = re.compile(
    r"major_brand|minor_version|compatible_brands|vendor_id|handler_name|rotate|alpha_mode|variant_bitrate"
    r"|(encoder|duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_CHAPTER_UNIT = Fraction(1, 1000)


class TagCopier:
    """Copies the tags that a muxer can store, and collects the names of the others in `dropped`."""

    def __init__(self, format: Format, trimmed: bool, timecode: str | None) -> None:
        """If the output is `trimmed` at its start, `timecode` replaces the input's."""
        self._format, self._trimmed, self._timecode = format, trimmed, timecode
        self.dropped: list[str] = []

    def of_file(self, tags: Mapping[str, str]) -> dict[str, str]:
        return self._copy(tags, self._format.file_tags)

    def of_stream(self, tags: Mapping[str, str]) -> dict[str, str]:
        # MP4 calls a track's title its name.
        renamed = {"title" if key == "name" else key: value for key, value in tags.items()}
        return self._copy(renamed, self._format.stream_tags)

    def _copy(self, tags: Mapping[str, str], storable: Collection[str] | None) -> dict[str, str]:
        copied = {}
        for key, value in ((readable(key), readable(value)) for key, value in tags.items()):
            if _STALE.fullmatch(key) or (key, value) == ("language", "und"):
                continue
            current = self._timecode if self._trimmed and key.lower() == "timecode" else value
            if current is not None and (storable is None or key.lower() in storable):
                copied[key] = current
            elif key not in self.dropped:
                self.dropped.append(key)
        return copied


def moved_chapters(original: Iterable["Chapter"], shift: Fraction, end: Fraction | None) -> "list[Chapter]":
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
                    "metadata": {readable(key): readable(value) for key, value in chapter["metadata"].items()},
                }
            )
    return chapters
