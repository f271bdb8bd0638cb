"""HLS: FFmpeg's MPEG-TS segments and media playlists, under a master playlist that states what they measure."""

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
            "hls_playlist_type": "event",
            "hls_flags": "independent_segments",
            "start_number": "1",
        }
        output.container_options.update(options)

    def _url(self) -> str:
        return f"{URL}{self.prefix}%v.m3u8"

    def _listed_earlier(self) -> set[str]:
        playlists = re.findall(rf"{re.escape(self.prefix)}\d+\.m3u8", self._read(self._path.name))
        return {*playlists, *(name for playlist in playlists for _, name in _ENTRY.findall(self._read(playlist)))}

    def _publish(self) -> None:
        playlists = [f"{self.prefix}{number}.m3u8" for number in range(len(self._videos) + len(self._audio))]
        if not all(name in self._sizes for name in playlists[: len(self._videos)]):
            return
        for number, name in enumerate(playlists):
            text = self._made.pop(name, b"")
            # A stream without a packet gets an empty segment.
            listed = [Segment(file, float(seconds)) for seconds, file in _ENTRY.findall(text.decode())]
            if any(self._sizes.get(segment.name) for segment in listed):
                self._put_segments([segment.name for segment in listed])
                self._put(name, text)
                longest = max(segment.seconds for segment in listed)
                self._rates[number] = self._bitrates(listed, round(longest) or float(self._segment))
        self._put(self._path.name, "".join(f"{line}\n" for line in self._master(playlists)).encode())

    def _master(self, playlists: list[str]) -> Iterator[str]:
        yield from ("#EXTM3U", "#EXT-X-VERSION:6", "#EXT-X-INDEPENDENT-SEGMENTS")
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
