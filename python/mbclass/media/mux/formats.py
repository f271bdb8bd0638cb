"""The containers that can be written, and what each of them holds."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mbclass.errors import UsageError
from mbclass.files.staging import StrPath
from mbclass.settings import check_choice


@dataclass(frozen=True, kw_only=True)
class Format:
    """Where a collection is None, it holds whatever FFmpeg's muxer takes."""

    name: str
    suffixes: tuple[str, ...]
    options: Mapping[str, str] = field(default_factory=dict)
    grows: bool = False
    """A file of it can be played while it is written."""
    segments: str | None = None
    """The muxer of its segments, if it is a folder of them."""
    has_durations: bool = True
    """Each frame states how long it lasts, and so must wait for the next."""
    is_raw: bool = False
    timescale: int | None = None
    """Ticks a second, unless each file chooses its own."""
    codecs: Collection[str] | None = None
    """FFmpeg would put more into some containers, but players would not read it."""
    text_codec: str | None = "mov_text"
    """None if it holds no subtitles."""
    one_audio_stream: bool = False
    has_adts: bool = False
    """Each AAC frame has a header of its own."""
    file_tags: Collection[str] | None = ()
    stream_tags: Collection[str] | None = ("language", "title", "creation_time", "timecode")
    preroll: float = 0.1
    """Seconds of audio before a cut that a decoder needs to settle, if the container can hide them."""
    least_step: int = 1
    """Ticks from one packet of a stream to the next."""
    has_attachments: bool = False
    has_chapters: bool = True

    @property
    def is_incremental(self) -> bool:
        """Its header is written once, before the packets are known."""
        return self.grows or self.segments is not None

    @property
    def muxer(self) -> str:
        """FFmpeg's name for it."""
        return "mp4" if self.name == "fmp4" else self.name


_CODECS = ("aac", "mp3", "mp2", "ac3", "eac3", "dts", "alac", "mov_text")
_PCM = [f"pcm_{sample}{order}" for sample in ("s16", "s24", "s32", "f32", "f64") for order in ("le", "be")]
_TAGS = {"title", "artist", "album", "date", "comment", "genre", "copyright", "location", "creation_time", "timecode"}
_ITUNES = {"album_artist", "composer", "grouping", "lyrics", "description", "synopsis", "show", "episode_id", "network"}
_ITUNES_NUMBERS = {"episode_sort", "season_number", "media_type", "hd_video", "gapless_playback", "compilation"}

_INDEX_FIRST = {"movflags": "faststart"}  # so that the file plays while it downloads
# The header waits for the first fragment, which tells the edit list. An index at the end would grow without bound.
_FRAGMENTS = {
    "movflags": "frag_keyframe+empty_moov+delay_moov+default_base_moof+skip_trailer",
    "frag_duration": "1000000",
}
_MPEGTS = Format(
    name="mpegts",
    suffixes=(".ts",),
    options={"max_delay": "700000"},  # as FFmpeg's program has it; at 0 a frame is due the moment that it arrives
    grows=True,
    has_durations=False,
    timescale=90_000,
    codecs=("aac", "mp3", "mp2", "ac3", "eac3", "dts", "opus"),
    has_adts=True,
    text_codec=None,
    file_tags=("service_name", "service_provider"),
    stream_tags=("language",),
    preroll=0,
    has_chapters=False,
)
_MP4 = Format(
    name="mp4",
    suffixes=(".mp4", ".m4v"),
    options=_INDEX_FIRST,
    codecs=(*_CODECS, "flac", "opus"),
    file_tags=_TAGS | _ITUNES | _ITUNES_NUMBERS | {"keywords", "track", "disc"},
)


def _fragmented(format: Format) -> Format:
    """Without the tracks that have too few packets to interleave: subtitles, chapters and the timecode."""
    return replace(
        format,
        options=_FRAGMENTS,
        grows=True,
        text_codec=None,
        file_tags={*(format.file_tags or ())} - {"timecode"},
        stream_tags={*(format.stream_tags or ())} - {"timecode"},
        has_chapters=False,
    )


FORMATS = (
    _MP4,
    Format(
        name="mov",
        suffixes=(".mov",),
        options=_INDEX_FIRST,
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
    Format(name="h264", suffixes=(".264", ".h264"), is_raw=True, stream_tags=(), has_chapters=False),
    _MPEGTS,
    Format(
        name="flv",
        suffixes=(".flv",),
        grows=True,
        has_durations=False,
        timescale=1000,
        codecs=("aac", "mp3"),
        text_codec=None,
        one_audio_stream=True,
        file_tags=_TAGS - {"timecode"},
        stream_tags=(),
        preroll=0,
        least_step=0,
        has_chapters=False,
    ),
    replace(_fragmented(_MP4), name="fmp4", suffixes=(".fmp4",)),
    replace(
        _MPEGTS,
        name="hls",
        suffixes=(".m3u8",),
        segments="mpegts",
        has_durations=True,
        codecs=("aac", "mp3", "ac3", "eac3"),
    ),
    Format(
        name="dash",
        suffixes=(".mpd",),
        segments="mp4",
        codecs=("aac", "ac3", "eac3", "flac", "opus"),
        text_codec=None,
        file_tags=("title",),
        stream_tags=("language",),
        preroll=0,
        has_chapters=False,
    ),
)
_SINGLE_FILES = tuple(format for format in FORMATS if not format.segments)


def format_of(path: StrPath, among: Sequence[Format] = _SINGLE_FILES) -> Format:
    """Raises UsageError unless the name ends in the suffix of one of the formats."""
    formats = {suffix: format for format in among for suffix in format.suffixes}
    if (suffix := Path(path).suffix.lower()) not in formats:
        raise UsageError(f"cannot tell which format to write to {os.fspath(path)!r}: use one of {', '.join(formats)}")
    return formats[suffix]


def format_for(path: StrPath, name: str | None, is_pipe: bool) -> Format:
    """The one of this name, or else of the path's suffix."""
    formats = {format.name: format for format in FORMATS}
    if name is not None:
        check_choice("the format", name, tuple(formats))
    elif is_pipe and not Path(path).suffix:
        names = ", ".join(format.name for format in _SINGLE_FILES)
        raise UsageError(f"a pipe needs its format to be given: one of {names}")
    format = format_of(path, FORMATS) if name is None else formats[name]
    if is_pipe and format.segments:
        raise UsageError(f"{format.name.upper()} is many files, which cannot go down a pipe")
    if not is_pipe:
        return format
    return _fragmented(format) if format.options == _INDEX_FIRST else replace(format, grows=True)
