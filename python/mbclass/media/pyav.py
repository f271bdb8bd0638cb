"""What PyAV lacks, and the differences between its versions 18 and 19. No other module knows which is installed."""

import io
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any, Protocol, TypeAlias

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream

Packet: TypeAlias = "av.Packet[Any]"

_MAJOR = int(av.__version__.split(".")[0])
# PyAV 18 raises at a tag that is not UTF-8 unless it is told this. PyAV 19 always does this, and refuses to be told.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if _MAJOR < 19 else {}
_MOST_STREAMS = 999  # of an input; one fewer than FFmpeg allows, for `StreamCounter`

# In PyAV 19.1 both "nmr", its default, and "twoloop" can loop for ever at a tone after silence.
AAC_OPTIONS = {"aac_coder": "twoloop" if _MAJOR < 19 else "fast"}


class Ratio(Protocol):
    """A time base, rate or aspect ratio: a Fraction from PyAV 18, an AVRational from PyAV 19."""

    @property
    def numerator(self) -> int: ...

    @property
    def denominator(self) -> int: ...


def fraction(ratio: Ratio | None) -> Fraction:
    """A ratio that PyAV returned, as a Fraction; 0 if it is unset. Every ratio read from PyAV passes through here.

    An AVRational lacks most of Fraction's methods, and arithmetic between two of them rounds to 32 bits.
    Unset is None in PyAV 18, and a zero above or below the line in PyAV 19.
    """
    return Fraction(ratio.numerator, ratio.denominator) if ratio else Fraction(0)


def open_input(file: Any, **arguments: Any) -> InputContainer:
    """`av.open` for reading. The bytes of a tag that are not UTF-8 arrive as surrogate escapes."""
    arguments["container_options"] = {"max_streams": str(_MOST_STREAMS), **arguments.get("container_options", {})}
    container: InputContainer = av.open(file, "r", **arguments, **_ANY_TAGS)
    return container


def demux(container: InputContainer) -> Iterator["av.Packet[Any]"]:
    """The packets of the streams that were known when the container was opened."""
    # After the last packet, PyAV 18 also tries to flush the streams that began later, of which it has no record.
    with suppress(IndexError):
        yield from container.demux()


def stream_of(packet: "av.Packet[Any]") -> Stream:
    """A demuxed packet always has one, though PyAV 19's types allow None."""
    stream: Stream | None = packet.stream
    assert stream is not None
    return stream


def own_decoder(stream: Stream) -> Any:
    """Like the stream's own, whose threads would live for as long as anything refers to the stream or a packet."""
    with av.open(io.BytesIO(), "w", format="null") as output:
        codec: Any = output.add_stream_from_template(stream, opaque=True).codec_context
    own: Any = stream.codec_context
    codec.codec_tag = own.codec_tag
    if stream.type != "video":  # these decoders time what they give
        codec.options["pkt_timebase"] = str(fraction(stream.time_base))
    return codec


def resampler(format: av.AudioFormat, layout: av.AudioLayout, rate: int) -> av.AudioResampler:
    """Without threads, which only the garbage collector would end."""
    return av.AudioResampler(format, layout, rate, threads=1)


class StreamCounter:
    """Tells whether FFmpeg has met a stream since the container was opened. It is safe to ask during a read.

    PyAV shows the true number of streams only by naming the first index that it cannot demux, before it reads.
    """

    def __init__(self, container: InputContainer) -> None:
        self._container, self._known = container, len(container.streams)

    def has_grown(self) -> bool:
        spare = _spare_output().streams
        try:
            next(self._container.demux(spare[self._known], spare[_MOST_STREAMS]))  # no input has the second
        except ValueError as error:
            return f" {self._known} " not in str(error)
        raise AssertionError("PyAV demuxed a stream that does not exist")


@cache
def _spare_output() -> OutputContainer:
    """It has a stream of every index."""
    output = av.open(io.BytesIO(), "w", format="nut")
    for _ in range(_MOST_STREAMS + 1):
        output.add_data_stream()
    return output


def packet_of(data: bytes, pts: int | None, dts: int | None, duration: int | None, keyframe: bool) -> Packet:
    """With its own copy of the data."""
    packet = av.Packet(len(data))
    packet.update(data)
    packet.pts, packet.dts, packet.duration, packet.is_keyframe = pts, dts, duration, keyframe
    return packet


def copy_packet(packet: Packet) -> Packet:
    """A muxer empties the packets that it is given."""
    copy = packet_of(bytes(packet), packet.pts, packet.dts, packet.duration, packet.is_keyframe)
    for side_data in packet.iter_sidedata():
        copy.set_sidedata(side_data)
    return copy


class Descriptions:
    """FFmpeg tells of a stream's new sample description once, on one packet. This saves it from being lost with it."""

    def __init__(self) -> None:
        self._bearer: Packet | None = None

    def drop(self, packet: Packet) -> None:
        if packet.has_sidedata("new_extradata"):
            self._bearer = packet

    def keep(self, packet: Packet) -> Packet:
        if self._bearer is not None and not packet.has_sidedata("new_extradata"):
            packet.set_sidedata(self._bearer.get_sidedata("new_extradata"))
        self._bearer = None
        return packet


def readable(text: str) -> str:
    """Text whose bytes were not UTF-8 is taken as Windows-1252, the usual superset of Latin-1."""
    data = text.encode("utf-8", "surrogateescape")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
