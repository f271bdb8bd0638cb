"""Tells, from its packets, when an audio stream changes its codec, rate or layout."""

from dataclasses import dataclass
from typing import cast

import av
from av.audio.codeccontext import AudioCodecContext
from av.audio.stream import AudioStream
from av.stream import Stream

from mbclass.errors import check_memory
from mbclass.media.pyav import Packet, fraction

_SELF_DESCRIBING = ("aac", "aac_latm", "ac3", "eac3", "mp1", "mp2", "mp3", "dts")
_ANY_LAYOUT = ("ac3", "eac3", "dts")  # broadcasts switch these between stereo and 5.1, so players follow
AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)  # as ADTS numbers them
_MPEG_LAYERS = {3: "mp1", 2: "mp2", 1: "mp3"}

_Signature = tuple[str, bytes, tuple[int, ...]]  # the codec, its extradata, and what counts of a frame's header


@dataclass(frozen=True, slots=True)
class AudioFormat:
    codec: str
    rate: int
    layout: str
    channels: int
    extradata: bytes = b""
    header: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.codec} {self.layout} at {self.rate} Hz"

    def holds(self, other: "AudioFormat") -> bool:
        """Whether a track that is declared as this can take the other's packets as they are."""
        return self == other or (self.codec in _ANY_LAYOUT and (self.codec, self.rate) == (other.codec, other.rate))

    @property
    def states_layout(self) -> bool:
        """Whether `aac_configuration` is all that a decoder needs. An unusual layout is told within the packets."""
        return self.codec == "aac" and bool(self.aac_configuration()[1] & 0x78)

    def aac_configuration(self) -> bytes:
        """The two bytes that give the profile, rate and channels."""
        if not self.header:
            return self.extradata[:2]
        first, second = self.header
        return (((first >> 6) + 1) << 11 | (first >> 2 & 15) << 7 | (first & 1) << 5 | second << 3).to_bytes(2)

    def framed(self, data: bytes) -> bytes:
        """What an encoder gave, with the ADTS header that the other packets of this format have."""
        if self.codec != "aac" or not self.header:
            return data
        first, second = self.header
        return b"\xff\xf1" + (first << 32 | second << 30 | (len(data) + 7) << 13 | 0x1FFC).to_bytes(5) + data

    def bare(self, data: bytes) -> bytes:
        """An AAC packet without its ADTS header, which may end in a checksum."""
        return data[7 if data[1] & 1 else 9 :] if self.header else data

    def decoder(self) -> AudioCodecContext:
        return _decoder(self.codec, self.extradata)


def is_self_describing(stream: Stream) -> bool:
    """Whether each packet of a stream says what it is."""
    codec = stream.codec_context
    return codec is not None and codec.codec.canonical_name in _SELF_DESCRIBING and not _configuration(stream)


def _configuration(stream: Stream) -> bytes:
    """What bare AAC frames need in place of a header."""
    codec = stream.codec_context
    return (codec.extradata or b"") if codec is not None and codec.name == "aac" else b""


class FormatFollower:
    """Is shown the packets of one stream, in order."""

    def __init__(self, stream: AudioStream) -> None:
        self._has_headers, self._extradata = is_self_describing(stream), _configuration(stream)
        self.can_tell = self._has_headers or bool(self._extradata)
        self._known: dict[_Signature, AudioFormat] = {}
        self._current: AudioFormat | None = None
        self.is_plain = False
        """Whether the last packet showed its format."""

    def see(self, packet: Packet) -> AudioFormat | None:
        """The format of the last packet that had a plain one; None until there is one."""
        signature: _Signature | None = None
        if self._has_headers:
            signature = _read_header(bytes(memoryview(packet)[:10]))
        elif self._extradata:
            if packet.has_sidedata("new_extradata"):
                self._extradata = bytes(packet.get_sidedata("new_extradata"))
            signature = ("aac", self._extradata, ())
        found = signature and (self._known.get(signature) or self._learn(signature, packet))
        self._current, self.is_plain = found or self._current, found is not None
        return self._current

    def _learn(self, signature: _Signature, packet: Packet) -> AudioFormat | None:
        codec, extradata, header = signature
        decoder = _decoder(codec, extradata)
        try:
            decoder.decode(packet)
        except av.FFmpegError:  # damage, more likely than a change
            check_memory()
            return None
        if not (decoder.rate and decoder.channels):
            return None
        found = AudioFormat(codec, decoder.rate, decoder.layout.name, decoder.channels, extradata, header)
        return self._known.setdefault(signature, found)


class AacTimer:
    """Only some AAC frames of a broadcast have a PTS. FFmpeg times the rest by the first rate, even after a change."""

    def __init__(self, stream: Stream) -> None:
        self._unit = float(fraction(stream.time_base))
        self._next: float | None = None

    def correct(self, packet: Packet) -> None:
        signature = _read_header(head := bytes(memoryview(packet)[:10]))
        if signature is None or signature[0] != "aac" or (rate := head[2] >> 2 & 15) >= len(AAC_RATES):
            self._next = None
            return
        duration = 1024 * (1 + (head[6] & 3)) / AAC_RATES[rate] / self._unit
        start: float | None = packet.pts
        if abs(duration - (packet.duration or 0)) > 1:
            packet.duration = round(duration)
            if packet.pos is None and self._next is not None:
                start = self._next
                packet.pts = packet.dts = round(start)
        self._next = None if start is None else start + duration


def _decoder(codec: str, extradata: bytes) -> AudioCodecContext:
    decoder = cast(AudioCodecContext, av.CodecContext.create(codec, "r"))
    decoder.extradata = extradata or None
    return decoder


def _read_header(head: bytes) -> _Signature | None:
    if len(head) < 10:
        return None
    if head[0] == 0xFF and head[1] & 0xF6 == 0xF0:  # ADTS: profile, rate and channels
        length = int.from_bytes(head[3:6]) >> 5 & 0x1FFF
        return ("aac", b"", (head[2] & 0xFD, head[3] >> 6)) if length > 7 else None
    if head[0] == 0xFF and head[1] >= 0xE0 and (layer := _MPEG_LAYERS.get(head[1] >> 1 & 3)):  # version, rate and mono
        return layer, b"", (head[1] & 0x18, head[2] & 0x0C, head[3] >> 6 == 3)
    if head.startswith(b"\x0b\x77"):  # rate and channels
        return ("ac3", b"", (head[4] >> 6, head[6] >> 5)) if head[5] >> 3 <= 10 else ("eac3", b"", (head[4] & 0xCF,))
    if head.startswith(b"\x7f\xfe\x80\x01"):  # channels and rate
        return "dts", b"", (head[7] & 0x0F, head[8] & 0xFC)
    if head[0] == 0x56 and head[1] >= 0xE0:  # its configuration comes only now and then, and the decoder follows it
        return "aac_latm", b"", ()
    return None
