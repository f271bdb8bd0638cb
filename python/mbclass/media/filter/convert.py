"""Conversions between NumPy arrays, PyAV frames and pictures."""

from dataclasses import replace
from typing import Any

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from mbclass.errors import InputError, UsageError, check_memory, reason
from mbclass.media.filter.flatten import Flattener
from mbclass.media.limits import check_size
from mbclass.model.picture import UNSPECIFIED, Colour, Picture, Plane

NATIVE_FORMATS = ("yuv420p", "yuvj420p")
ARRAY_FORMATS = ("gray", "yuv420p", "rgb24", "bgr24")

_BT709, _BT601, _BT2020 = 1, 6, 9
_SCALER_MATRICES = {
    _BT709: Colorspace.ITU709,
    4: Colorspace.FCC,
    5: Colorspace.ITU601,
    _BT601: Colorspace.ITU601,
    7: Colorspace.SMPTE240M,
    _BT2020: Colorspace.BT2020,
}
_RESERVED = (0, 3)
_FOR_RGB = Interpolation.BICUBIC | Interpolation.ACCURATE_RND  # keeps BGR off a coarser short cut


def to_picture(frame: Any, width: int, height: int, pts: int = 0) -> Picture:
    """Turn any accepted kind of frame of the given size into a picture. It is a copy, so the frame may be reused."""
    if isinstance(frame, av.VideoFrame):
        if (frame.width, frame.height) != (width, height):
            raise UsageError(f"expected a {width}x{height} frame, not {frame.width}x{frame.height}")
        frame = Flattener()(frame)
        if frame.format.name in NATIVE_FORMATS:
            y, u, v = (plane_view(plane).copy() for plane in frame.planes)
        else:
            y, u, v = map(plane_view, to_yuv420(frame, width, height, colour_of(frame), VideoReformatter()).planes)
        return Picture(y, u, v, pts)
    if _is_bytes(frame) and frame.shape == (height, width, 3):
        return to_picture(_packed_frame(frame, "rgb24"), width, height, pts)
    y, u, v = (plane.copy(order="C") for plane in _split(frame, width, height))
    return Picture(y, u, v, pts)


def colour_after_conversion(frame: Any) -> Colour:
    """The tags of what `to_picture` makes of a frame that it accepts."""
    if isinstance(frame, av.VideoFrame):
        return colour_of(Flattener()(frame))
    return rgb_colour(frame.shape[1], frame.shape[0]) if _is_bytes(frame) and frame.ndim == 3 else Colour()


def to_frame(item: Any, size: tuple[int, int] | None, pixel_format: str | None) -> av.VideoFrame:
    """Copy an array, or planes, into a PyAV frame, so that the caller may reuse its buffer."""
    width, height = size or _guess_size(item, pixel_format)
    check_size(width, height)
    if _is_bytes(item) and item.shape == (height, width, 3):
        return _packed_frame(item, "bgr24" if pixel_format == "bgr24" else "rgb24")
    planes = _split(item, width, height)
    frame = av.VideoFrame(width, height, "yuv420p")
    for target, plane in zip(frame.planes, planes, strict=True):
        plane_view(target)[:] = plane
    return frame


def plane_view(plane: VideoPlane) -> Plane:
    """An array over an 8-bit plane that keeps its frame alive."""
    stride = plane.line_size
    view: Plane = np.ndarray((plane.height, plane.width), np.uint8, plane, 0, (abs(stride), 1))  # type: ignore[call-overload,arg-type,unused-ignore]
    return view if stride > 0 else view[::-1].copy()


def rgb_colour(width: int, height: int) -> Colour:
    """The tags of RGB once converted: the matrix that players assume at this size even if the tag is lost."""
    return Colour(matrix=_BT709 if width >= 1280 or height > 576 else _BT601)


def colour_of(frame: av.VideoFrame) -> Colour:
    """The tags that the frame has once it is 4:2:0."""
    primaries, transfer, matrix = (
        UNSPECIFIED if code in _RESERVED else int(code)
        for code in (frame.color_primaries, frame.color_trc, frame.colorspace)
    )
    if is_rgb(frame):
        colour = Colour(matrix=_BT2020) if primaries == _BT2020 else rgb_colour(frame.width, frame.height)
        return replace(colour, primaries=primaries, transfer=transfer)
    full_range = frame.color_range == ColorRange.JPEG or frame.format.name.startswith("yuvj")
    if _is_grey(frame):
        full_range = frame.color_range != ColorRange.MPEG
    return Colour(primaries, transfer, matrix, full_range)


def is_rgb(frame: av.VideoFrame) -> bool:
    return frame.format.is_rgb or frame.format.has_palette or frame.format.name.startswith("xyz")


def to_yuv420(frame: av.VideoFrame, width: int, height: int, colour: Colour, scaler: VideoReformatter) -> av.VideoFrame:
    """Convert to 8-bit 4:2:0 of the given size, matrix and range."""
    own = colour_of(frame)
    source_full, target_full = own.full_range or is_rgb(frame), colour.full_range
    if _is_grey(frame) and source_full == target_full:
        source_full = target_full = True  # the scaler takes all grey for full range; this leaves the levels alone
    # Where a matrix is unknown to the scaler, naming the same one on both sides leaves the colours alone.
    target_matrix = _SCALER_MATRICES.get(colour.matrix)
    source_matrix = _SCALER_MATRICES.get(own.matrix, target_matrix)
    if target_matrix is None:
        source_matrix = target_matrix = Colorspace.ITU601
    try:
        return scaler.reformat(
            frame,
            width,
            height,
            "yuv420p",
            src_colorspace=source_matrix,
            dst_colorspace=target_matrix,
            src_color_range=ColorRange.JPEG if source_full else ColorRange.MPEG,
            dst_color_range=ColorRange.JPEG if target_full else ColorRange.MPEG,
            interpolation=_FOR_RGB if is_rgb(frame) else Interpolation.BICUBIC,
            threads=1,
        )
    except av.FFmpegError as error:
        check_memory()
        raise InputError(f"cannot convert {frame.format.name} pictures to 4:2:0: {reason(error)}") from error


def centred(frame: av.VideoFrame, width: int, height: int, full_range: bool) -> av.VideoFrame:
    """A 4:2:0 frame in the middle of a larger, black one."""
    whole = av.VideoFrame(width, height, "yuv420p")
    left, top = (width - frame.width) // 4 * 2, (height - frame.height) // 8 * 4  # fields and chroma stay in place
    blacks = (0 if full_range else 16, 128, 128)
    for target, plane, black, step in zip(whole.planes, frame.planes, blacks, (1, 2, 2), strict=True):
        view = plane_view(target)
        view[:] = black
        view[top // step :, left // step :][: plane.height, : plane.width] = plane_view(plane)
    return whole


def _is_grey(frame: av.VideoFrame) -> bool:
    return frame.format.name.startswith(("gray", "ya", "mono"))


def _is_bytes(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.dtype == np.uint8


def _packed_frame(array: Plane, pixel_format: str) -> av.VideoFrame:
    height, width, _ = array.shape
    frame = av.VideoFrame(width, height, pixel_format)
    plane: Any = frame.planes[0]
    np.ndarray(array.shape, np.uint8, plane, 0, (plane.line_size, 3, 1))[:] = array
    return frame


def _as_planes(frame: Any) -> Any:
    return (frame.y, frame.u, frame.v) if isinstance(frame, Picture) else frame


def _split(frame: Any, width: int, height: int) -> tuple[Plane, ...]:
    """The Y, U and V planes of an I420 array, a grey array, a triple of planes or a picture."""
    frame = _as_planes(frame)
    luma, chroma = (height, width), ((height + 1) // 2, (width + 1) // 2)
    stacked = (height * 3 // 2, width) if width % 2 == height % 2 == 0 else None
    if isinstance(frame, tuple | list):
        if [plane.shape if _is_bytes(plane) else None for plane in frame] == [luma, chroma, chroma]:
            return tuple(np.asarray(plane) for plane in frame)
    elif _is_bytes(frame) and frame.shape == luma:
        neutral = np.full(chroma, 128, np.uint8)
        return np.asarray(frame), neutral, neutral
    elif _is_bytes(frame) and frame.shape == stacked:
        array = np.asarray(frame)
        return array[:height], *array[height:].reshape(2, *chroma)
    raise UsageError(
        f"a {width}x{height} frame must be an av.VideoFrame or uint8 arrays of shape "
        f"{f'{stacked} for YUV 4:2:0, ' if stacked else ''}{luma} for grey, {(*luma, 3)} for RGB, "
        f"or planes {luma}, {chroma}, {chroma}; got {_describe(frame)}"
    )


def _guess_size(item: Any, pixel_format: str | None) -> tuple[int, int]:
    item = _as_planes(item)
    array = item[0] if isinstance(item, tuple | list) and item else item
    if not isinstance(array, np.ndarray) or array.ndim not in (2, 3):
        raise UsageError(
            "a frame must be an av.VideoFrame, a uint8 array of shape (height, width) or (height, width, 3), "
            f"or (y, u, v) planes; got {_describe(item)}"
        )
    rows, width = array.shape[:2]
    return width, rows * 2 // 3 if pixel_format == "yuv420p" and array is item and array.ndim == 2 else rows


def _describe(frame: Any, nested: bool = False) -> str:
    if isinstance(frame, np.ndarray):
        return f"{frame.dtype} {frame.shape}"
    if isinstance(frame, tuple | list) and 0 < len(frame) <= 4 and not nested:
        return ", ".join(_describe(plane, nested=True) for plane in frame)
    return type(frame).__name__
