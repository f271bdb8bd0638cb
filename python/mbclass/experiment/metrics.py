"""The user's own measures of quality, which score each decoded frame against its source."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import av

from mbclass.errors import Error, UsageError, call_user
from mbclass.files.plugins import file_of, find_function, with_absolute_path
from mbclass.media.filter.convert import plane_view
from mbclass.media.filter.rgb import RgbConverter
from mbclass.media.source import Source
from mbclass.model.picture import Picture, Plane
from mbclass.model.sharing import read_only

Scorer = Callable[..., Any]
"""A function of the source and the decoded picture, or a class whose instances are such."""
Metrics = str | Scorer | Iterable[str | Scorer] | Mapping[str, str | Scorer]


@dataclass(frozen=True)
class Shown:
    """A picture as a metric gets it. The planes are read-only."""

    y: Plane
    u: Plane
    v: Plane
    index: int
    clip: str
    _converter: RgbConverter = field(repr=False)

    def rgb(self) -> Plane:
        return self._converter.to_rgb(Picture(self.y, self.u, self.v))


@dataclass(frozen=True)
class UserMetric:
    name: str
    code: str | Scorer
    """Only one that is given as text can be sent to another process, or be known to be unchanged."""

    def make(self) -> Scorer:
        """For one encode."""
        found, arguments = find_function(self.code, "metric") if isinstance(self.code, str) else (self.code, {})
        if isinstance(found, type):
            self._check_call(found, **arguments)
            found, arguments = call_user(partial(found, **arguments)), {}
        self._check_call(found, "source", "decoded", **arguments)
        return partial(found, **arguments)

    def _check_call(self, function: Scorer, /, *arguments: object, **keywords: object) -> None:
        try:
            inspect.signature(function).bind(*arguments, **keywords)
        except TypeError as error:
            how = "called with the source and the decoded picture" if arguments else "made"
            raise UsageError(f"the metric {self.name!r} cannot be {how}: {error}") from None
        except ValueError:
            pass  # compiled code may have no signature


def user_metrics(metrics: Metrics) -> list[UserMetric]:
    found: dict[str, UserMetric] = {}
    listed = metrics if isinstance(metrics, Iterable) and not isinstance(metrics, str) else [metrics]
    for given, code in metrics.items() if isinstance(metrics, Mapping) else ((None, item) for item in listed):
        if isinstance(code, str) and (file := file_of(code)):
            name, code = code.removeprefix(f"{file}:"), str(with_absolute_path(code))
        elif callable(code):
            name = getattr(code, "__name__", type(code).__name__)
        else:
            raise UsageError(f"a metric must be FILE.py:NAME, then any :key=value, not {code!r}")
        if (name := name if given is None else str(given)) in found:
            raise UsageError(f"two metrics are named {name!r}")
        found[name] = UserMetric(name, code)
    return list(found.values())


def column_of(name: str) -> str:
    """The prefix keeps users' names apart from ours."""
    return f"metric_{name}"


def score(
    metrics: Sequence[UserMetric], access_units: Iterable[bytes], source: Source, clip: str
) -> dict[str, list[float | None]]:
    """Each metric's score of each frame, in display order."""
    scorers = {metric.name: metric.make() for metric in metrics}
    scores: dict[str, list[float | None]] = {name: [] for name in scorers}
    converter = RgbConverter(source.info.width, source.info.height, source.info.colour)

    def shown(picture: Picture, index: int) -> Shown:
        return Shown(read_only(picture.y), read_only(picture.u), read_only(picture.v), index, clip, converter)

    for index, (original, decoded) in enumerate(compared(access_units, source)):
        for name, scorer in scorers.items():
            value = call_user(scorer, shown(original, index), shown(decoded, index))
            scores[name].append(_checked(value, f"the metric {name!r} on frame {index} of {clip}"))
    return scores


def compared(access_units: Iterable[bytes], source: Source) -> Iterator[tuple[Picture, Picture]]:
    """Each picture of the source, with the stream's."""
    width, height = source.info.width, source.info.height
    for original, decoded in zip(source, _decoded(access_units), strict=True):
        if decoded.y.shape[0] < height or decoded.y.shape[1] < width:
            raise UsageError("a metric such as VMAF needs the whole picture, and x264's options crop it")
        yield original, replace(decoded, y=decoded.y[:height, :width])  # an odd size is coded one pixel larger


def _checked(value: Any, where: str) -> float | None:
    if value is None:
        return None
    try:
        number = math.nan if isinstance(value, str) or getattr(value, "shape", None) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        given = value if isinstance(value, float) else type(value).__name__
        raise Error(f"{where} must give a finite number or None, not {given}")
    return number


def _decoded(access_units: Iterable[bytes]) -> Iterator[Picture]:
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    for packet in (*map(av.Packet, access_units), None):
        for frame in decoder.decode(packet):
            y, u, v = map(plane_view, frame.planes)
            yield Picture(y, u, v)
