"""The part of a report that comes from the video: pictures, and the classes and vectors over them."""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from mbclass.api.running import replay
from mbclass.errors import InputError, MbclassWarning
from mbclass.files.staging import StrPath
from mbclass.labels import Labels
from mbclass.media.source import open_source
from mbclass.model.picture import VideoInfo
from mbclass.overlay.rgb import RgbConverter
from mbclass.report.packing import pack_jpeg, pack_macroblocks
from mbclass.report.recipe import recipe_of
from mbclass.report.selection import Selection

SAMPLE_SIDE, SAMPLE_BYTES = 640, 20_000
THUMBNAIL_SIDE, THUMBNAIL_BYTES = 240, 8_000
ALL_THUMBNAIL_BYTES = 3_000_000

_SUSPECT_DISAGREEMENT = 0.15


@dataclass
class Pictures:
    aspect: float
    """Width over height, as displayed."""
    samples: list[dict[str, Any]] = field(default_factory=list)
    thumbnails: dict[int, str] = field(default_factory=dict)
    detail: dict[int, float] = field(default_factory=dict)
    """By sample: how far its luma strays from the median, on average. Small for black, and for a title on black."""
    cell: tuple[float, float] = (1, 1)
    """A macroblock's size, as shares of the picture's width and height."""
    note: str = ""
    """Says where the class maps come from."""
    warnings: list[str] = field(default_factory=list)


def gather_pictures(labels: Labels, video: StrPath, selection: Selection, progress: bool) -> Pictures:
    recipe, expected = recipe_of(labels), labels.video
    thumbnail_bytes = min(THUMBNAIL_BYTES, ALL_THUMBNAIL_BYTES // max(len(selection.thumbnails), 1))
    agreement = _Agreement()

    def mismatch(found: str, labelled: object) -> NoReturn:
        raise InputError(f"{os.fspath(video)!r} is not the labelled video: it has {found}, not {labelled}")

    with (
        open_source(video, recipe.options) as source,
        replay(source, recipe.coding, recipe.analysis, progress) as frames,
    ):
        info = source.info
        # An encode of the labelled video will do too, and it has odd sizes rounded up.
        if (_even(info.width), _even(info.height)) != (_even(expected.width), _even(expected.height)):
            mismatch(f"{info.width}x{info.height} pixels", f"{expected.width}x{expected.height}")
        pictures = Pictures(float(info.width * info.pixel_aspect / info.height))
        converter = RgbConverter(info.width, info.height, info.colour)
        for frame in frames:
            assert frame.picture is not None
            if frame.index == expected.frames:
                mismatch("more frames", f"just {expected.frames}")
            agreement.add(frame.class_counts, labels.class_counts[frame.index])
            if frame.index in selection.samples:
                jpeg = pack_jpeg(converter.to_rgb(frame.picture, _fitted(info, SAMPLE_SIDE)), SAMPLE_BYTES)
                sample = {"frame": frame.index, "jpeg": jpeg, "counts": labels.class_counts[frame.index]}
                pictures.samples.append(sample | pack_macroblocks(frame.macroblocks))
                luma = frame.picture.y[::4, ::4]
                pictures.detail[frame.index] = float(np.abs(luma - np.median(luma)).mean())
            if frame.index in selection.thumbnails:
                small = converter.to_rgb(frame.picture, _fitted(info, THUMBNAIL_SIDE))
                pictures.thumbnails[frame.index] = pack_jpeg(small, thumbnail_bytes)
    if frame.index + 1 != expected.frames:
        mismatch(f"{frame.index + 1} frames", expected.frames)

    across, down = frame.block_size
    pictures.cell = across / info.width, down / info.height
    rows, columns = frame.macroblocks.shape
    origin = "the paper's encoder" if recipe.coding.preset == "paper" else "the scout"
    pictures.note = f"The map has the {columns}x{rows} macroblocks of {origin}."
    if labels.settings.get("from_bitstream") or labels.settings.get("classifier"):
        pictures.note += " Its classes are Eq. 1's, while the labels' counts follow another rule."
        return pictures
    if not agreement.exact:
        pictures.note += " It was worked out again from the video, and differs from the labels' counts."
    if agreement.suspect:
        pictures.warnings.append("the video's classes are far from the labels' counts; is it the labelled video?")
        warnings.warn(pictures.warnings[-1], MbclassWarning, stacklevel=3)
    return pictures


def _even(size: int) -> int:
    return size + size % 2


def _fitted(info: VideoInfo, side: int) -> tuple[int, int]:
    """The displayed shape, with its longer side at most `side`."""
    width = float(info.width * info.pixel_aspect)
    scale = min(1, side / max(width, info.height))
    return max(2, round(width * scale)), max(2, round(info.height * scale))


class _Agreement:
    """Compares class counts, which tell apart two videos of one size and length."""

    def __init__(self) -> None:
        self.exact = True
        self._moved = self._compared = 0

    def add(self, found: tuple[int, ...] | None, labelled: tuple[int, ...] | None) -> None:
        if found is None or labelled is None:
            return
        self.exact &= found == labelled
        if sum(found) == sum(labelled):  # otherwise they are of different grids
            self._moved += sum(max(ours - theirs, 0) for ours, theirs in zip(found, labelled, strict=False))
            self._compared += sum(found)

    @property
    def suspect(self) -> bool:
        return self._moved > _SUSPECT_DISAGREEMENT * self._compared
