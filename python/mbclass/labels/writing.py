"""Writing a labels file: one frame or event per line, streamed so that no second copy is held."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from fractions import Fraction
from itertools import islice
from typing import TYPE_CHECKING, Any

from mbclass.files.staging import StrPath
from mbclass.labels.columns import MEASURES, stored
from mbclass.labels.reading import FORMAT, VERSION
from mbclass.model.events import CameraMove

if TYPE_CHECKING:
    from mbclass.labels import Labels

_LINES_AT_ONCE = 256


def document(labels: "Labels", path: StrPath) -> Iterator[str]:
    """`path` is where the file will be."""
    yield f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n'
    yield f'  "video": {_encode(_known(labels.video))},\n'
    if (known := labels._whereabouts) and known.checksum and known.path == labels.video.path:
        yield f'  "whereabouts": {_encode(known.stored(path))},\n'
    yield f'  "settings": {_encode(labels.settings)},\n'
    # The short lists come first, where someone who opens the file will see them.
    lists: dict[str, Iterable[object]] = {
        "warnings": labels.warnings,
        "transitions": map(_known, labels.transitions),
        "discontinuities": map(_known, labels.discontinuities),
        "camera": map(_known, labels.camera),
    }
    if labels.markers:
        lists["markers"] = map(_known, labels.markers)
    if labels.quality:
        lists["quality"] = map(_known, labels.quality)
    yield from _members(lists, "  ")
    frames: dict[str, Iterable[object] | None] = {
        "time": stored(labels, "times"),
        "class_counts": stored(labels, "class_counts"),
        "global_motion": map(_whole_or_none, stored(labels, "global_motion")),
        **{name: stored(labels, name) for name in MEASURES},
    }
    yield from _table("frames", frames)
    # Kept apart, so that "frames" is the same whether the video was encoded or only analysed.
    yield from _table("encode", {"type": labels.frame_types, "bits": stored(labels, "bits")})
    if thumbnails := [{"time": time, "luma": luma.hex()} for time, luma in labels._fingerprint.items()]:
        yield ",\n"
        yield from _members({"fingerprint": thumbnails}, "  ")
    yield "\n}\n"


def _table(name: str, columns: Mapping[str, Iterable[object] | None]) -> Iterator[str]:
    present = {key: column for key, column in columns.items() if column is not None}
    if present:
        yield f',\n  "{name}": {{\n'
        yield from _members(present, "    ")
        yield "\n  }"


def _members(lists: Mapping[str, Iterable[object]], indent: str) -> Iterator[str]:
    for position, (key, items) in enumerate(lists.items()):
        yield (",\n" if position else "") + f'{indent}"{key}": ['
        comma = ""
        lines = map(_encode, items)
        while chunk := f",\n{indent}  ".join(islice(lines, _LINES_AT_ONCE)):
            yield f"{comma}\n{indent}  {chunk}"
            comma = ","
        yield f"\n{indent}]" if comma else "]"


def _known(record: Any) -> dict[str, Any]:
    values = vars(record) if isinstance(record, CameraMove) else asdict(record)  # a move's details are not fields
    return {key: value for key, value in values.items() if value is not None}


def _whole_or_none(affine: tuple[float, ...] | None) -> tuple[float, ...] | None:
    return affine if affine is not None and all(map(math.isfinite, affine)) else None


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays
        return value.tolist()
    raise TypeError(f"labels cannot hold a {type(value).__name__}")


_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=_plain)


def _encode(value: object) -> str:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return repr(value)  # what the encoder gives, without the cost of starting it
    try:
        return _ENCODER.encode(value)
    except ValueError:  # NaN or infinity somewhere inside, which the file spells null
        return _ENCODER.encode(json.loads(json.dumps(value, default=_plain), parse_constant=lambda _: None))
