"""The differences between PyAV 18 and 19. No other module knows which of them is installed."""

import io
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, Protocol

import av
from av.container import InputContainer
from av.stream import Stream

_MAJOR = int(av.__version__.split(".")[0])
# PyAV 18 raises at a tag that is not UTF-8 unless it is told this. PyAV 19 always does this, and refuses to be told.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if _MAJOR < 19 else {}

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


class StreamCounter:
    """Tells whether FFmpeg has met a stream since the container was opened. It is safe to ask during a read.

    PyAV shows the true number of streams only by refusing to demux a higher index, which it checks before it reads.
    """

    def __init__(self, container: InputContainer) -> None:
        self._container = container
        self._spare = av.open(io.BytesIO(), "w", format="nut")
        self._next = [self._spare.add_data_stream() for _ in range(len(container.streams) + 1)][-1]
        with av.open(io.BytesIO(b"WEBVTT\n"), "r", format="webvtt") as closed:
            self._unusable = closed.streams[0]  # it makes PyAV stop after the check, whatever the outcome

    def has_grown(self) -> bool:
        try:
            next(self._container.demux(self._next, self._unusable))
        except ValueError:
            return False
        except AssertionError:
            pass
        return True
