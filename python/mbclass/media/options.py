"""What to read from an input, and the facts that a raw input cannot state itself."""

import math
import operator
from dataclasses import dataclass, fields
from fractions import Fraction
from numbers import Real
from typing import Any

from mbclass.errors import UsageError, encodable
from mbclass.media.limits import MAX_RATE, MIN_RATE, check_size


@dataclass(frozen=True, slots=True)
class InputOptions:
    """Selects part of an input, or describes a raw one. Wrong values raise UsageError."""

    stream: int | None = None
    """Which video stream, counted from 0 without cover art. By default the one marked as default, else the first."""
    start: float | None = None
    """Keep frames from this time on, in seconds from the input's first frame."""
    end: float | None = None
    """Keep frames before this time."""
    crop: tuple[int, int, int, int] | None = None
    """`(x, y, width, height)` of the region to keep, in the picture as displayed."""
    size: tuple[int, int] | None = None
    """`(width, height)` of headerless video or of arrays. It does not resize."""
    fps: Fraction | float | str | None = None
    """The frame rate, such as 25 or "30000/1001". It replaces any timestamps, and is stored as a Fraction."""
    pixel_format: str | None = None
    """FFmpeg's name for the layout of headerless video (default yuv420p) or of arrays."""
    filters: str | None = None
    """A plain chain of FFmpeg's video filters, such as "bwdif,scale=-2:720". It follows the range and the crop."""
    sdr: bool = False
    """Tone-map HDR to BT.709, after the filters. Other video is left alone."""
    no_audio: bool = False
    """Leave the audio out of what is written."""
    timeout: float | None = None
    """Seconds for which an address may be silent. By default 10, or 30 for a playlist."""
    no_tags: bool = False
    """Leave all tags out of what is written: the place, the time, the camera, titles, languages and the timecode."""

    def __post_init__(self) -> None:
        for name, parse in _PARSERS.items():
            if (value := getattr(self, name)) is not None or parse is _switch:
                object.__setattr__(self, name, parse(value))
        if self.end is not None and self.end <= (self.start or 0):
            raise UsageError(f"end ({self.end:g} s) must come after start ({self.start or 0:g} s)")

    def _given(self) -> dict[str, Any]:
        return {
            field.name: value for field in fields(self) if (value := getattr(self, field.name)) is not field.default
        }


def parse_rate(value: Fraction | float | str) -> Fraction:
    """Turn 25, "30000/1001" or 29.97 into an exact rate. Decimals such as 29.97 mean the 1001-based rate."""
    try:
        rate = Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        raise UsageError(f"fps must be a number or a ratio such as 30000/1001, not {value!r}") from None
    if not MIN_RATE <= rate <= MAX_RATE:
        raise UsageError(f"fps must be between {MIN_RATE} and {MAX_RATE}, not {value}")
    if "/" not in str(value):
        for whole in (24, 30, 48, 60, 120, 240):
            if abs(rate - Fraction(whole * 1000, 1001)) < 0.005:
                return Fraction(whole * 1000, 1001)
    return rate if max(rate.numerator, rate.denominator) < 2**30 else rate.limit_denominator(10_000)


def _integers(value: Any, count: int, rule: str) -> tuple[int, ...]:
    try:
        numbers = tuple(operator.index(number) for number in value)
    except TypeError:
        numbers = ()
    if len(numbers) != count or min(numbers) < 0:
        raise UsageError(rule)
    return numbers


def _stream(value: Any) -> int:
    return _integers([value], 1, f"stream must be a whole number from 0 up, not {value!r}")[0]


def _seconds(value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise UsageError(f"start and end must be seconds from 0 up, not {value!r}")
    return float(value)


def _crop(value: Any) -> tuple[int, ...]:
    crop = _integers(value, 4, f"crop must be four whole numbers from 0 up (x, y, width, height), not {value!r}")
    check_size(*crop[2:])
    return crop


def _size(value: Any) -> tuple[int, ...]:
    size = _integers(value, 2, f"size must be two positive whole numbers (width, height), not {value!r}")
    check_size(*size)
    return size


def _pixel_format(value: Any) -> str:
    if not isinstance(value, str) or not value.replace("_", "").isalnum():
        raise UsageError(f"pixel_format must be a name such as yuv420p, not {value!r}")
    return value


def _filters(value: Any) -> str:
    if not isinstance(value, str) or "\0" in value or encodable(value) != value:
        raise UsageError(f"filters must be text such as 'scale=-2:720,fps=24', not {value!r}")
    return value


def _timeout(value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise UsageError(f"timeout must be seconds above 0, not {value!r}")
    return float(value)


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise UsageError(f"sdr, no_audio and no_tags must be True or False, not {value!r}")
    return bool(value)


_PARSERS: dict[str, Any] = {
    "stream": _stream,
    "start": _seconds,
    "end": _seconds,
    "crop": _crop,
    "size": _size,
    "fps": parse_rate,
    "pixel_format": _pixel_format,
    "filters": _filters,
    "sdr": _switch,
    "no_audio": _switch,
    "timeout": _timeout,
    "no_tags": _switch,
}
