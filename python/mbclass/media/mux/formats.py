"""The containers that can be written, and what each of them holds."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.files.staging import StrPath


@dataclass(frozen=True, kw_only=True)
class Format:
    """Where a collection is None, it holds whatever FFmpeg's muxer takes."""

    name: str
    """FFmpeg's."""
    suffixes: tuple[str, ...]
    is_raw: bool = False
    timescale: int | None = None
    """Ticks a second, unless each file chooses its own."""
    codecs: Collection[str] | None = None
    """FFmpeg would put more into some containers, but players would not read it."""
    text_codec: str = "mov_text"
    file_tags: Collection[str] | None = ()
    stream_tags: Collection[str] | None = ("language", "title", "creation_time", "timecode")
    preroll: float = 0.1
    """Seconds of audio before a cut that a decoder needs to settle, if the container can hide them."""
    least_step: int = 1
    """Ticks from one packet of a stream to the next."""
    has_attachments: bool = False


_CODECS = ("aac", "mp3", "mp2", "ac3", "eac3", "dts", "alac", "mov_text")
_PCM = [f"pcm_{sample}{order}" for sample in ("s16", "s24", "s32", "f32", "f64") for order in ("le", "be")]
_TAGS = {"title", "artist", "album", "date", "comment", "genre", "copyright", "location", "creation_time", "timecode"}
_ITUNES = {"album_artist", "composer", "grouping", "lyrics", "description", "synopsis", "show", "episode_id", "network"}
_ITUNES_NUMBERS = {"episode_sort", "season_number", "media_type", "hd_video", "gapless_playback", "compilation"}

FORMATS = (
    Format(
        name="mp4",
        suffixes=(".mp4", ".m4v"),
        codecs=(*_CODECS, "flac", "opus"),
        file_tags=_TAGS | _ITUNES | _ITUNES_NUMBERS | {"keywords", "track", "disc"},
    ),
    Format(
        name="mov",
        suffixes=(".mov",),
        codecs=(*_CODECS, *_PCM, "pcm_u8", "pcm_alaw", "pcm_mulaw"),
        file_tags=_TAGS | {"make", "model", "keywords"},
    ),
    Format(
        name="matroska",
        suffixes=(".mkv",),
        timescale=1000,
        text_codec="subrip",
        file_tags=None,
        stream_tags=None,
        preroll=0,
        least_step=0,
        has_attachments=True,
    ),
    Format(name="h264", suffixes=(".264", ".h264"), is_raw=True, stream_tags=()),
)


def format_of(path: StrPath) -> Format:
    """Raises UsageError unless the name ends in the suffix of a format that can be written."""
    formats = {suffix: format for format in FORMATS for suffix in format.suffixes}
    if (suffix := Path(path).suffix.lower()) not in formats:
        raise UsageError(f"cannot tell which format to write to {os.fspath(path)!r}: use one of {', '.join(formats)}")
    return formats[suffix]
