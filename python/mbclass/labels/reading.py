"""Reading and checking a labels file."""

import re
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from mbclass.files.jsonfile import Node
from mbclass.labels.video import parse_video
from mbclass.model.events import (
    MOVE_DETAILS,
    Affine,
    CameraMove,
    Discontinuity,
    Marker,
    Move,
    ShotQuality,
    Transition,
    TransitionKind,
)
from mbclass.model.levels import THUMBNAIL_SIDE

T = TypeVar("T")

FORMAT = "mbclass-labels"
VERSION = 1


def parse_fields(root: Node) -> dict[str, Any]:
    """The keyword arguments of `Labels`."""
    if root.get("format").value != FORMAT:
        root.fail(f'is not a labels file: it lacks "format": "{FORMAT}"')
    check_version(root["version"].integer(1), root)
    video = parse_video(root["video"])
    frames, count = root["frames"], video.frames

    def column(table: Node, key: str, read: Callable[[Node], T]) -> list[T] | None:
        if table.value is None or table.get(key).value is None:
            return None
        return _column(table[key], count, read)

    times = _times(frames["time"], count)
    if times and video.duration is not None and video.duration < times[-1]:
        root["video"]["duration"].reject(f"at least the last frame's time, {times[-1]}")
    root.get("settings").refuse_nan()
    return {
        "video": video,
        "settings": root.get("settings").unless_null(Node.mapping) or {},
        "times": times,
        "class_counts": column(frames, "class_counts", _class_counts) or [None] * count,
        "global_motion": column(frames, "global_motion", _affine) or [None] * count,
        "motion_confidence": column(frames, "motion_confidence", lambda node: node.unless_null(Node.number)),
        "subject_motion": column(frames, "subject_motion", lambda node: node.unless_null(Node.number)),
        "contrast": column(frames, "contrast", lambda node: node.unless_null(Node.integer)),
        "change": column(frames, "change", lambda node: node.unless_null(Node.integer)),
        "bits": column(root.get("encode"), "bits", Node.integer),
        "frame_types": column(root.get("encode"), "type", _frame_type),
        "transitions": [parse_transition(node, count) for node in root["transitions"].items()],
        "discontinuities": root.get("discontinuities").each(lambda node: Discontinuity(*_range(node, count))),
        "camera": root.get("camera").each(lambda node: _camera_move(node, count)),
        "markers": root.get("markers").each(lambda node: Marker(node["name"].text(), *_range(node, count))),
        "quality": root.get("quality").each(lambda node: _quality(node, count)),
        "warnings": root.get("warnings").each(Node.text),
        "_fingerprint": dict(root.get("fingerprint").each(_thumbnail)),
    }


def parse_transition(node: Node, frames: int | None) -> Transition:
    kind = node["kind"].choice(get_args(TransitionKind))
    start, end = _range(node, frames)
    if kind == "cut" and start != end:
        node.fail(f"is a cut, so start ({start}) and end ({end}) must both be the first frame of the new shot")
    return Transition(kind, start, end, node.get("confidence").unless_null(Node.number))


def check_version(version: int, root: Node) -> None:
    if version > VERSION:
        root.fail(f"has version {version}, but this mbclass reads up to version {VERSION}; upgrade mbclass")


def _column(node: Node, count: int, read: Callable[[Node], T]) -> list[T]:
    items = node.items()
    if len(node.value) != count:
        node.fail(f"has {len(node.value)} items, but video.frames is {count}")
    return [read(item) for item in items]


def _times(node: Node, count: int) -> list[float]:
    latest = 0.0

    def read(item: Node) -> float:
        nonlocal latest
        if item.number() < latest:
            item.reject(f"at least {latest}, since times start at 0 and never go back")
        latest = item.number()
        return latest

    return _column(node, count, read)


def _thumbnail(node: Node) -> tuple[float, bytes]:
    digits = 2 * THUMBNAIL_SIDE**2
    if not re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", node["luma"].text()):
        node["luma"].reject(f"{digits} hexadecimal digits")
    return node["time"].number(), bytes.fromhex(node["luma"].text())


def _frame_type(node: Node) -> str:
    if not node.text().isalpha():
        node.reject('a frame type such as "P"')
    return node.text()


def _class_counts(node: Node) -> tuple[int, ...] | None:
    if node.value is None:
        return None
    if not isinstance(node.value, list) or len(node.value) < 3:
        node.reject("null or a list with the counts of classes 1, 2 and 3")
    return tuple(item.integer() for item in node.items())


def _affine(node: Node) -> Affine | None:
    if node.value is None:
        return None
    if not isinstance(node.value, list) or len(node.value) != 6:
        node.reject("null or a list of 6 numbers")
    a, b, c, d, e, f = (item.number() for item in node.items())
    return a, b, c, d, e, f


def _range(node: Node, frames: int | None) -> tuple[int, int]:
    start, end = node["start"].integer(), node["end"].integer()
    if end < start:
        node.fail(f"ends ({end}) before it starts ({start})")
    if frames is not None and end > frames:
        node.fail(f"ends at {end}, but the video has {frames} frames")
    return start, end


def _quality(node: Node, frames: int) -> ShotQuality:
    output, height, size = (node[name].integer() for name in ("output", "height", "bytes"))
    encodes, *means = (node.get(name).unless_null(Node.number) for name in ("encodes", "crf", "vmaf", "psnr", "ssim"))
    start, end = _range(node, frames)
    return ShotQuality(output, height, start, end, size, encodes or 1, *means)


def _camera_move(node: Node, frames: int) -> CameraMove:
    move = node["move"].choice(get_args(Move))
    start, end = _range(node, frames)
    numbers = {name: node.get(name).unless_null(Node.number) for name in ("speed", *MOVE_DETAILS)}
    return CameraMove(move, start, end, **numbers)
