"""Drawing one frame's macroblocks over its picture."""

from collections.abc import Collection
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from mbclass.errors import UsageError
from mbclass.media.filter.convert import colour_of, to_frame, to_picture
from mbclass.media.filter.rgb import RgbConverter
from mbclass.model.frame import Macroblocks
from mbclass.model.picture import Plane
from mbclass.settings import CLASS_COLOURS, FOREGROUND_COLOUR, LAYERS, VECTOR_SCALE, checked_layers

BlockSize = tuple[float, float]

_TINT_OF_256 = 110
_QUARTER_PIXELS_PER_BLOCK = 64
_LONGEST_LINE = 256  # points; longer vectors come out dotted
_SIDE_PER_STROKE = 540  # strokes thicken by a pixel for each of these in the picture's short side


def _rgb(colour: str) -> Plane:
    return np.frombuffer(bytes.fromhex(colour[1:]), np.uint8)


_TINTS = np.array([_rgb(CLASS_COLOURS[(number - 1) % len(CLASS_COLOURS)]) for number in range(256)], np.uint16)


def draw_overlay(
    picture: Any,
    macroblocks: Macroblocks,
    foreground: NDArray[np.bool_] | None = None,
    *,
    layers: Collection[str] = LAYERS,
    vector_scale: float = VECTOR_SCALE,
) -> Plane:
    """Return a new `(height, width, 3)` RGB array with tints for classes, lines for vectors and an outlined mask.

    `picture` is an `av.VideoFrame`, or uint8 arrays: `(height, width, 3)` RGB, `(height, width)` grey or `(y, u, v)`.
    `macroblocks` is one frame's records and `foreground` a mask such as `frame.motion.foreground`. A grid that is not
    the picture's own, such as the scout's, is stretched over it. Vectors are drawn `vector_scale` times their length.
    """
    layers = checked_layers(layers, vector_scale)
    fields = macroblocks.dtype.names if isinstance(macroblocks, np.ndarray) else None
    if not {"mb_class", "mv"} <= set(fields or ()) or macroblocks.ndim != 2 or not macroblocks.size:
        raise UsageError("macroblocks must be one frame's (rows, columns) records, with the fields mb_class and mv")
    if foreground is not None:
        foreground = np.asarray(foreground)
        if foreground.dtype != bool or foreground.ndim != 2 or not foreground.size:
            raise UsageError(f"foreground must be a 2-D array of booleans, not {foreground.dtype} {foreground.shape}")
    canvas = _rgb_copy(picture)
    paint(canvas, macroblocks, foreground, _guess_block(canvas, macroblocks.shape), layers, vector_scale)
    return canvas


def paint(
    canvas: Plane,
    macroblocks: Macroblocks,
    foreground: NDArray[np.bool_] | None,
    block: BlockSize,
    layers: Collection[str],
    vector_scale: float,
) -> None:
    stroke = max(1, round(min(canvas.shape[:2]) / _SIDE_PER_STROKE))
    if "classes" in layers:
        _tint(canvas, macroblocks["mb_class"].astype(np.uint8), block)
    if "foreground" in layers and foreground is not None:
        own = block if foreground.shape == macroblocks.shape else _guess_block(canvas, foreground.shape)
        _outline(canvas, _enlarge(foreground, canvas, own), stroke + 1)
    if "vectors" in layers:
        _draw_vectors(canvas, macroblocks["mv"] * (vector_scale / _QUARTER_PIXELS_PER_BLOCK), block, stroke)


def _rgb_copy(picture: Any) -> Plane:
    frame = picture if isinstance(picture, av.VideoFrame) else to_frame(picture, None, None)
    if frame.format.name == "rgb24":
        return frame.to_ndarray().astype(np.uint8)
    if isinstance(picture, np.ndarray):
        return np.repeat(picture[..., None], 3, axis=2)
    size = frame.width, frame.height
    return RgbConverter(*size, colour_of(frame)).to_rgb(to_picture(frame, *size))


def _guess_block(canvas: Plane, grid: tuple[int, ...]) -> BlockSize:
    """A picture's own grid overhangs its edges, unless they are multiples of 16."""
    (height, width), (rows, columns) = canvas.shape[:2], grid
    return (16, 16) if grid == ((height + 15) // 16, (width + 15) // 16) else (width / columns, height / rows)


def _enlarge(grid: NDArray[Any], canvas: Plane, block: BlockSize) -> NDArray[Any]:
    """The value of the block under each pixel's centre."""
    columns = ((np.arange(canvas.shape[1]) + 0.5) / block[0]).astype(int)
    rows = ((np.arange(canvas.shape[0]) + 0.5) / block[1]).astype(int)
    return grid.take(columns, axis=1).take(rows, axis=0)


def _tint(canvas: Plane, classes: Plane, block: BlockSize) -> None:
    """The picture turns grey under the tint, since its own colours would pass for classes."""
    red, green, blue = (canvas[..., channel].astype(np.uint16) for channel in range(3))
    grey = ((red + 2 * green + blue) >> 2) * (256 - _TINT_OF_256)
    classified = _enlarge(classes > 0, canvas, block)
    for channel in range(3):
        tint = _enlarge(_TINTS[classes, channel] * _TINT_OF_256, canvas, block)
        np.copyto(canvas[..., channel], (grey + tint) >> 8, where=classified)


def _outline(canvas: Plane, mask: NDArray[np.bool_], width: int) -> None:
    """Outline the mask and hatch it sparsely, so that its inside can be told from its outside."""
    padded, span = np.pad(mask, width), 2 * width
    height, across = mask.shape
    inside = padded[:height, :across] & padded[:height, span:] & padded[span:, :across] & padded[span:, span:]
    period = 6 * width
    hatched = (np.arange(height) % period)[:, None] == -np.arange(across) % period
    canvas[mask & (hatched | ~inside)] = _rgb(FOREGROUND_COLOUR)


def _draw_vectors(canvas: Plane, vectors: NDArray[np.floating], block: BlockSize, stroke: int) -> None:
    """`vectors` are in blocks. Each is a dot at its block's centre, and a line towards its reference."""
    rows, columns = np.nonzero(vectors.any(axis=2))
    if not rows.size:
        return
    centres = (np.stack([columns, rows], axis=1) + 0.5) * block
    reaches = vectors[rows, columns] * block
    counts = np.minimum(np.abs(reaches).max(axis=1).astype(int) + 2, _LONGEST_LINE)
    owners = np.repeat(np.arange(rows.size), counts)
    steps = np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]
    points = centres[owners] + reaches[owners] * (steps / (counts - 1)[owners])[:, None]
    _stamp(canvas, points + stroke, stroke, 0)  # a shadow, for bright pictures
    _stamp(canvas, points, stroke, 255)
    _stamp(canvas, centres, stroke + 2, 255)


def _stamp(canvas: Plane, points: NDArray[np.floating], size: int, level: int) -> None:
    corners = np.floor(points).astype(int) - size // 2
    for offset in np.ndindex(size, size):
        x, y = (corners + offset).T
        within = (x >= 0) & (x < canvas.shape[1]) & (y >= 0) & (y < canvas.shape[0])
        canvas[y[within], x[within]] = level
