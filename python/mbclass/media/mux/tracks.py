"""The ways an audio or subtitle stream reaches the output: copied, or converted."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import cast

import av
from av.audio.codeccontext import AudioCodecContext
from av.audio.stream import AudioStream
from av.container import OutputContainer
from av.stream import Stream

from mbclass.errors import check_memory
from mbclass.media.audio_formats import AAC_RATES, AudioFormat, FormatFollower, is_self_describing
from mbclass.media.mux.channels import Routing
from mbclass.media.mux.recoding import Recoder
from mbclass.media.pyav import AAC_OPTIONS, Packet, fraction, packet_of

_AAC_BITS_PER_CHANNEL = 96_000
# For each codec whose encoder can stand in within a copied track: the samples by which it delays the audio.
_DELAYS = {"aac": 1024, "ac3": 256, "eac3": 256, "mp2": 481, "mp3": 1105}

Report = Callable[[float, str], None]
"""Takes a time on the output's clock, and what happens to the track there."""


class Track:
    """Takes the input's packets, already on the output's clock, and gives packets for the muxer."""

    stream: Stream
    errors = 0

    def convert(self, packet: Packet) -> Iterator[Packet]:
        yield packet

    def until(self, time: float) -> Iterator[Packet]:
        """What is due by this time, now that it has had all packets that start by then."""
        yield from ()

    def flush(self) -> Iterator[Packet]:
        yield from ()


class CopiedTrack(Track):
    def __init__(self, output: OutputContainer, original: Stream) -> None:
        self.stream = output.add_stream_from_template(original)


class _AudioTrack(Track):
    def __init__(self, original: AudioStream, decoder: AudioCodecContext, report: Report) -> None:
        self._formats, self._report = FormatFollower(original), report
        self._decoding: tuple[AudioFormat | None, AudioCodecContext] = (None, decoder)
        self._recoder: Recoder | None = None

    def flush(self) -> Iterator[Packet]:
        if self._recoder is not None:
            recoder, self._recoder = self._recoder, None
            yield from recoder.flush()
            self.errors += recoder.errors

    def _recode(self, packet: Packet, found: AudioFormat | None) -> Iterator[Packet]:
        assert self._recoder is not None
        if found is not None and found != self._decoding[0]:
            self._decoding = found, found.decoder()
        return self._recoder.push(packet, self._decoding[1])


class AacTrack(_AudioTrack):
    def __init__(
        self,
        output: OutputContainer,
        original: AudioStream,
        decoder: AudioCodecContext,
        rate: int,
        routing: Routing,
        report: Report,
    ):
        super().__init__(original, decoder, report)
        rate = rate if rate in AAC_RATES else 48000
        self._channels, self._layout = routing.inputs, routing.layout
        self.stream = stream = output.add_stream(
            "aac",
            rate,
            options=AAC_OPTIONS,
            layout=self._layout,
            bit_rate=_bit_rate(rate, sum(source is not None for source in routing.sources)),
            time_base=Fraction(1, rate),
        )
        stream.codec_context.thread_count = 1
        self._recoder = Recoder(stream.codec_context, self._mixed_down, routing=routing)

    def convert(self, packet: Packet) -> Iterator[Packet]:
        return self._recode(packet, self._formats.see(packet))

    def _mixed_down(self, time: float, channels: int) -> None:
        if channels > self._channels:
            self._channels = channels
            self._report(time, f"grows to {channels} channels, which are mixed down to {self._layout}")


class CopiedAudioTrack(_AudioTrack):
    """Copies for as long as it can. A stretch that players would not decode is converted to the track's format."""

    def __init__(
        self,
        output: OutputContainer,
        original: AudioStream,
        own: AudioFormat | None,
        report: Report,
        *,
        is_known: bool,
        strips: bool,
    ):
        """`own` is the format of the first packets to come, and of all if it `is_known`.

        If it `strips`, what the ADTS headers say goes into the container's header instead.
        """
        super().__init__(original, original.codec_context, report)
        self.stream = stream = output.add_stream_from_template(original)
        self._own, self._end, self._is_known = own, 0.0, is_known
        self._strips = strips
        self._needs_headers = original.codec_context.name == "aac" and is_self_describing(original)
        self._reported: set[AudioFormat] = set()
        stated = stream.codec_context
        self._stated = AudioFormat("aac", stated.rate, stated.layout.name, stated.channels, stated.extradata or b"")
        if own is not None:
            codec = stream.codec_context
            codec.rate, codec.layout, codec.extradata = own.rate, own.layout, own.extradata or None
            if strips:
                codec.extradata = own.aac_configuration()

    def convert(self, packet: Packet) -> Iterator[Packet]:
        return map(self._stripped, self._copied(packet))

    def flush(self) -> Iterator[Packet]:
        return map(self._stripped, self._rest())

    def _stripped(self, packet: Packet) -> Packet:
        return _with_data(packet, self._own.bare(bytes(packet))) if self._strips and self._own else packet

    def _copied(self, packet: Packet) -> Iterator[Packet]:
        found = self._formats.see(packet)
        # A cut may begin after a new sample description, which the header does not have.
        is_unstated = found is not None and found.extradata not in (b"", self._stated.extradata)
        self._own = own = self._own or (self._stated if is_unstated and self._stated.extradata else found)
        time = _seconds(packet, 0)
        if self._needs_headers and not self._formats.is_plain:  # the muxer would fail at it
            self.errors += 1
        elif own is None or found is None or own.holds(found):
            if self._recoder is not None:
                yield from [late for late in self._rest() if _seconds(late, 0.5) < time]
            self._end = _seconds(packet, 1)
            # With that side data the muxer would declare the whole track anew.
            yield _with_data(packet, bytes(packet)) if found and packet.has_sidedata("new_extradata") else packet
        elif self._is_known:  # so this is no change but damage
            self.errors += 1
        elif self._convert_from(time, own, found):
            yield from self._after_end(self._recode(packet, found))

    def _rest(self) -> Iterator[Packet]:
        return self._after_end(super().flush())

    def _after_end(self, packets: Iterator[Packet]) -> Iterator[Packet]:
        for packet in packets:
            if self._own is not None and _seconds(packet, 0.5) > self._end:
                yield _with_data(packet, self._own.framed(bytes(packet)))

    def _convert_from(self, time: float, own: AudioFormat, found: AudioFormat) -> bool:
        """Whether the packet can be converted."""
        if self._recoder is None and (encoder := _encoder_for(own)) is not None:
            # Begin early enough that, with the encoder's delay, its frames go on from the last one copied.
            start = round(self._end * own.rate) + _DELAYS[own.codec] - 2 * encoder.frame_size
            self._recoder, self._decoding = Recoder(encoder, lambda *_: None, start), (found, found.decoder())
        if found not in self._reported:
            self._reported.add(found)
            verb = "mixed down" if found.channels > own.channels else "converted"
            result = f"is {verb} to the first" if self._recoder else "is left out, since the track cannot hold it"
            self._report(time, f"changes from {own} to {found}, which {result}")
        return self._recoder is not None


def _bit_rate(rate: int, channels: int) -> int:
    return channels * min(_AAC_BITS_PER_CHANNEL, 3 * rate)


def _encoder_for(wanted: AudioFormat) -> AudioCodecContext | None:
    if wanted.codec not in _DELAYS:
        return None
    try:
        encoder = cast(AudioCodecContext, av.CodecContext.create(wanted.codec, "w"))
        encoder.rate, encoder.layout, encoder.time_base = wanted.rate, wanted.layout, Fraction(1, wanted.rate)
        encoder.format = (encoder.codec.audio_formats or [])[0]
        encoder.bit_rate = _bit_rate(wanted.rate, wanted.channels) if wanted.codec == "aac" else 0
        encoder.options = dict(AAC_OPTIONS) if wanted.codec == "aac" else {}
        encoder.thread_count = 1
        encoder.open()
    except (ValueError, av.FFmpegError):
        check_memory()
        return None
    # FFmpeg cannot encode HE-AAC.
    return encoder if wanted.codec != "aac" or (encoder.extradata or b"")[:2] == wanted.aac_configuration() else None


def _seconds(packet: Packet, part: float) -> float:
    """The time at this part of the way through a packet."""
    return ((packet.pts or 0) + part * (packet.duration or 0)) * float(fraction(packet.time_base))


def _with_data(packet: Packet, data: bytes) -> Packet:
    copy = packet_of(data, packet.pts, None, packet.duration, True)
    copy.time_base = fraction(packet.time_base)
    return copy
