"""Carries tags and chapters from an input to an output."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from av.container import InputContainer

from mbclass.media.pyav import fraction

if TYPE_CHECKING:
    from av.container.core import Chapter

# These describe the old file or the old encode.
_STALE = re.compile(
    r"major_brand|minor_version|compatible_brands|vendor_id|handler_name|rotate|alpha_mode|variant_bitrate"
    r"|(encoder|duration|bps|number_of_\w+|_statistics_\w+)(-\w+)?",
    re.IGNORECASE,
)
_COMMON = {"title", "artist", "album", "date", "comment", "genre", "copyright", "location", "creation_time", "timecode"}
_ITUNES = {"album_artist", "composer", "grouping", "lyrics", "description", "synopsis", "show", "episode_id", "network"}
_ITUNES_NUMBERS = {"episode_sort", "season_number", "media_type", "hd_video", "gapless_playback", "compilation"}
_FILE_TAGS = {
    "mp4": _COMMON | _ITUNES | _ITUNES_NUMBERS | {"keywords", "track", "disc"},
    "mov": _COMMON | {"make", "model", "keywords"},
}
_STREAM_TAGS = {"language", "title", "creation_time", "timecode"}
_CHAPTER_UNIT = Fraction(1, 1000)


class TagCopier:
    """Copies the tags that a muxer can store, and collects the names of the others in `dropped`."""

    def __init__(self, muxer: str, trimmed: bool, timecode: str | None = None) -> None:
        """If the output is `trimmed` at its start, `timecode` replaces the input's."""
        self._muxer, self._trimmed, self._timecode = muxer, trimmed, timecode
        self.dropped: list[str] = []

    def of_file(self, tags: Mapping[str, str]) -> dict[str, str]:
        return self._copy(tags, _FILE_TAGS.get(self._muxer, set()))

    def of_stream(self, tags: Mapping[str, str]) -> dict[str, str]:
        # MP4 calls a track's title its name.
        renamed = {"title" if key == "name" else key: value for key, value in tags.items()}
        return self._copy(renamed, set() if self._muxer == "h264" else _STREAM_TAGS)

    def _copy(self, tags: Mapping[str, str], storable: set[str]) -> dict[str, str]:
        copied = {}
        for key, value in ((readable(key), readable(value)) for key, value in tags.items()):
            if _STALE.fullmatch(key) or (key, value) == ("language", "und"):
                continue
            current = self._timecode if self._trimmed and key.lower() == "timecode" else value
            if current is not None and (self._muxer == "matroska" or key.lower() in storable):
                copied[key] = current
            elif key not in self.dropped:
                self.dropped.append(key)
        return copied


def readable(text: str) -> str:
    """Text whose bytes were not UTF-8 is taken as Windows-1252, the usual superset of Latin-1."""
    data = text.encode("utf-8", "surrogateescape")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def moved_chapters(container: InputContainer, shift: Fraction, end: Fraction | None) -> "list[Chapter]":
    """The chapters with `shift` seconds added, cut to the time between 0 and `end`."""
    chapters: list[Chapter] = []
    for chapter in container.chapters():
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
