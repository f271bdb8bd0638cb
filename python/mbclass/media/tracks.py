"""The ways an audio or subtitle stream reaches the output: copied, or converted."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, cast

import av
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream
from av.subtitles.stream import SubtitleStream

from mbclass.errors import check_memory
from mbclass.media.demuxing import Packet
from mbclass.media.pyav import AAC_OPTIONS, fraction

_AAC_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 64000, 88200, 96000)
_AAC_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")
_AAC_BITS_PER_CHANNEL = 96_000
_MILLISECOND = Fraction(1, 1000)


class Track:
    """Takes the input's packets, already on the output's clock, and gives packets for the muxer."""

    stream: Stream
    errors = 0

    def convert(self, packet: Packet) -> Iterator[Packet]:
        yield packet

    def flush(self) -> Iterator[Packet]:
        yield from ()


class CopiedTrack(Track):
    def __init__(self, output: OutputContainer, original: Stream) -> None:
        self.stream = output.add_stream_from_template(original)


class AacTrack(Track):
    def __init__(self, output: OutputContainer, original: AudioStream) -> None:
        self._decoder = original.codec_context
        self._rate = self._decoder.rate if self._decoder.rate in _AAC_RATES else 48000
        channels = min(self._decoder.channels, len(_AAC_LAYOUTS))
        self._layout = _AAC_LAYOUTS[channels - 1]
        self.stream = self._encoder = output.add_stream(
            "aac",
            self._rate,
            options=AAC_OPTIONS,
            layout=self._layout,
            bit_rate=channels * min(_AAC_BITS_PER_CHANNEL, 3 * self._rate),
            time_base=Fraction(1, self._rate),
        )
        self._kind: tuple[str, str, int] | None = None
        self._resampler: av.AudioResampler | None = None
        self._position: int | None = None  # in samples: where the next one goes

    def convert(self, packet: Packet) -> Iterator[Packet]:
        assert packet.pts is not None
        due = round(packet.pts * fraction(packet.time_base) * self._rate)
        if self._position is None:
            self._position = due
        # Players run samples together, so a hole must be filled for what follows it to stay in sync.
        while due - self._position > self._rate // 10:
            yield from self._encode(self._silence(min(due - self._position, self._rate)))
        yield from self._decode(packet)

    def flush(self) -> Iterator[Packet]:
        if self._position is not None:
            yield from self._decode(None)
            yield from self._resample(None)
            yield from self._encoder.encode(None)

    def _decode(self, packet: "Packet | None") -> Iterator[Packet]:
        try:
            frames = self._decoder.decode(packet)
        except av.FFmpegError:
            check_memory()
            self.errors += 1
            return
        for frame in frames:
            kind = (frame.format.name, frame.layout.name, frame.sample_rate)
            if kind != self._kind:
                yield from self._resample(None)
                self._kind, self._resampler = kind, av.AudioResampler("fltp", self._layout, self._rate)
            frame.pts = None
            yield from self._resample(frame)

    def _resample(self, frame: av.AudioFrame | None) -> Iterator[Packet]:
        for resampled in self._resampler.resample(frame) if self._resampler else ():
            yield from self._encode(resampled)

    def _encode(self, frame: av.AudioFrame) -> list[Packet]:
        assert self._position is not None
        frame.pts, frame.time_base = self._position, Fraction(1, self._rate)
        self._position += frame.samples
        return self._encoder.encode(frame)

    def _silence(self, samples: int) -> av.AudioFrame:
        frame = av.AudioFrame("fltp", self._layout, samples)
        frame.sample_rate = self._rate
        for plane in frame.planes:
            plane.update(bytes(plane.buffer_size))
        return frame


class TextTrack(Track):
    """Text subtitles in another text format."""

    def __init__(self, output: OutputContainer, original: SubtitleStream, codec: str) -> None:
        self._decoder = original.codec_context
        self._decoder.open(strict=False)
        self.stream = stream = cast(Any, output.add_stream(codec, time_base=_MILLISECOND))
        stream.time_base = _MILLISECOND
        self._encoder = stream.codec_context
        self._encoder.subtitle_header = self._decoder.subtitle_header

    def convert(self, packet: Packet) -> Iterator[Packet]:
        try:
            cue = self._decoder.decode2(packet)
            if cue is None or not len(cue):
                return
            converted = self._encoder.encode_subtitle(cue)
        except av.FFmpegError:
            check_memory()
            self.errors += 1
            return
        converted.time_base, converted.duration = fraction(packet.time_base), packet.duration
        converted.pts = converted.dts = packet.pts
        yield converted
