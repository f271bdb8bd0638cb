"""HLS: FFmpeg's MPEG-TS segments, under a master playlist that states what they measure.

FFmpeg is told to list only its latest segment, since it would keep 12 KB for each. The playlists join its entries.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Disposition

from mbclass.media.mux.packaging import URL, Package, Segment

_ENTRY = re.compile(r"^#EXTINF:([\d.]+),.*\n(.+)", re.MULTILINE)
_SPS = re.compile(rb"\x00\x00\x01[\x27\x47\x67](...)", re.DOTALL)  # its profile, constraints and level
# RFC 6381's names, by FFmpeg's for the profile or the codec.
_AUDIO = {"HE-AAC": "mp4a.40.5", "HE-AACv2": "mp4a.40.29", "mp3": "mp4a.40.34", "ac3": "ac-3", "eac3": "ec-3"}


class _Audio(NamedTuple):
    codec: str
    channels: int
    language: str | None
    is_default: bool

    @classmethod
    def of(cls, stream: AudioStream) -> "_Audio":
        codec, language = stream.codec_context, stream.metadata.get("language", "")
        name = _AUDIO.get(codec.profile or "") or _AUDIO.get(codec.codec.canonical_name, "mp4a.40.2")
        tag = language if re.fullmatch(r"[A-Za-z0-9-]+", language) else None
        return cls(name, codec.channels, tag, bool(stream.disposition & Disposition.default))


class Hls(Package):
    _ending = r"(-\d{5,}\.ts|\.m3u8)"

    def describe(self, output: OutputContainer) -> None:
        self._audio = [_Audio.of(stream) for stream in output.streams.audio]
        self._rates: dict[int, tuple[float, float]] = {}  # by the number of a stream that is on disk
        streams = [f"v:{n}" for n in range(len(self._videos))] + [f"a:{n}" for n in range(len(self._audio))]
        options = {
            "var_stream_map": " ".join(streams),
            "hls_time": f"{float(self._segment):.3f}",
            "hls_segment_filename": f"{URL}{self.prefix}%v-%05d.ts",
            "hls_list_size": "1",
            "start_number": "1",
        }
        output.container_options.update(options)
        self._playlists: dict[str, list[Segment]] = {f"{self.prefix}{n}.m3u8": [] for n in range(len(streams))}

    def _url(self) -> str:
        return f"{URL}{self.prefix}%v.m3u8"

    def _listed_earlier(self) -> set[str]:
        playlists = re.findall(rf"{re.escape(self.prefix)}\d+\.m3u8", self._read(self._path.name))
        return {*playlists, *(name for playlist in playlists for _, name in _ENTRY.findall(self._read(playlist)))}

    def _receive(self, name: str, data: bytes) -> None:
        super()._receive(name, data)
        for seconds, file in _ENTRY.findall(data.decode()) if name in self._playlists else ():
            if self._sizes.get(file):  # a stream without a packet gets an empty segment
                self._playlists[name].append(Segment(file, float(seconds)))

    def _publish(self) -> None:
        if not all(list(self._playlists.values())[: len(self._videos)]):
            return
        for number, (name, segments) in enumerate(self._playlists.items()):
            if (latest := self._made.pop(name, None)) and segments:
                longest = max(1, *(int(segment.seconds + 0.5) for segment in segments))
                self._rates[number] = self._bitrates(segments, longest)
                self._put_segments([segment.name for segment in segments])
                self._put(name, _text(_media(segments, longest, has_ended=b"#EXT-X-ENDLIST" in latest)))
        self._put(self._path.name, _text(self._master(list(self._playlists))))

    def _master(self, playlists: list[str]) -> Iterator[str]:
        tracks = {n: audio for n, audio in enumerate(self._audio, len(self._videos)) if n in self._rates}
        default = max(tracks, key=lambda number: tracks[number].is_default, default=None)
        for place, (number, audio) in enumerate(tracks.items(), 1):
            language = f',LANGUAGE="{audio.language}"' if audio.language else ""
            yield (
                f'#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="Audio {place}"{language},'
                f"DEFAULT={'YES' if number == default else 'NO'},AUTOSELECT=YES,"
                f'CHANNELS="{audio.channels}",URI="{playlists[number]}"'
            )
        for number, video in enumerate(self._videos):
            peak, average = (
                math.ceil(own + max((self._rates[track][which] for track in tracks), default=0))
                for which, own in enumerate(self._rates[number])
            )
            shown, sps = video.shown, _SPS.findall(video.headers)[0]
            codecs = ",".join(dict.fromkeys([f"avc1.{sps.hex()}", *(audio.codec for audio in tracks.values())]))
            group = ',AUDIO="audio"' if tracks else ""
            yield (
                f'#EXT-X-STREAM-INF:BANDWIDTH={peak},AVERAGE-BANDWIDTH={average},CODECS="{codecs}",'
                f"RESOLUTION={shown.width}x{shown.height},"
                f"FRAME-RATE={float(shown.nominal_rate or shown.rate):.3f}{group}"
            )
            yield playlists[number]


def _media(segments: list[Segment], longest: int, has_ended: bool) -> Iterator[str]:
    yield from (f"#EXT-X-TARGETDURATION:{longest}", "#EXT-X-PLAYLIST-TYPE:EVENT")
    yield from (f"#EXTINF:{segment.seconds:.6f},\n{segment.name}" for segment in segments)
    if has_ended:
        yield "#EXT-X-ENDLIST"


def _text(lines: Iterator[str]) -> bytes:
    return "\n".join(["#EXTM3U", "#EXT-X-VERSION:3", "#EXT-X-INDEPENDENT-SEGMENTS", *lines, ""]).encode()
