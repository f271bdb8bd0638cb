"""The part of a report that comes from the video: pictures, and the classes and vectors over them."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mbclass.api.recipe import SameVideo, recipe_of
from mbclass.api.running import replay
from mbclass.errors import MbclassWarning
from mbclass.files.staging import StrPath
from mbclass.labels import Labels
from mbclass.media.filter.rgb import RgbConverter
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.picture import VideoInfo
from mbclass.report.packing import pack_jpeg, pack_macroblocks
from mbclass.report.selection import Selection

SAMPLE_SIDE, SAMPLE_BYTES = 640, 20_000
THUMBNAIL_SIDE, THUMBNAIL_BYTES = 240, 8_000
ALL_THUMBNAIL_BYTES = 3_000_000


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


def gather_pictures(
    labels: Labels, video: StrPath, selection: Selection, filters: str | None, progress: bool
) -> Pictures:
    recipe = recipe_of(labels, InputOptions(filters=filters))
    thumbnail_bytes = min(THUMBNAIL_BYTES, ALL_THUMBNAIL_BYTES // max(len(selection.thumbnails), 1))

    with (
        open_source(video, recipe.options) as source,
        replay(source, recipe.coding, recipe.analysis, progress) as frames,
    ):
        info = source.info
        same = SameVideo(labels, source)
        pictures = Pictures(float(info.width * info.pixel_aspect / info.height))
        converter = RgbConverter(info.width, info.height, info.colour)
        for frame in frames:
            assert frame.picture is not None
            same.see(frame)
            if frame.index in selection.samples:
                jpeg = pack_jpeg(converter.to_rgb(frame.picture, _fitted(info, SAMPLE_SIDE)), SAMPLE_BYTES)
                sample = {"frame": frame.index, "jpeg": jpeg, "counts": labels.class_counts[frame.index]}
                pictures.samples.append(sample | pack_macroblocks(frame.macroblocks))
                luma = frame.picture.y[::4, ::4]
                pictures.detail[frame.index] = float(np.abs(luma - np.median(luma)).mean())
            if frame.index in selection.thumbnails:
                small = converter.to_rgb(frame.picture, _fitted(info, THUMBNAIL_SIDE))
                pictures.thumbnails[frame.index] = pack_jpeg(small, thumbnail_bytes)
    same.finish()

    across, down = frame.block_size
    pictures.cell = across / info.width, down / info.height
    rows, columns = frame.macroblocks.shape
    origin = "the paper's encoder" if recipe.coding.preset == "paper" else "the scout"
    pictures.note = f"The map has the {columns}x{rows} macroblocks of {origin}."
    if not same.comparable:
        pictures.note += " Its classes are Eq. 1's, while the labels' counts follow another rule."
        return pictures
    if not same.exact:
        pictures.note += " It was worked out again from the video, and differs from the labels' counts."
    if same.suspect:
        pictures.warnings.append("the video's classes are far from the labels' counts; is it the labelled video?")
        warnings.warn(pictures.warnings[-1], MbclassWarning, stacklevel=3)
    return pictures


def _fitted(info: VideoInfo, side: int) -> tuple[int, int]:
    """The displayed shape, with its longer side at most `side`."""
    width = float(info.width * info.pixel_aspect)
    scale = min(1, side / max(width, info.height))
    return max(2, round(width * scale)), max(2, round(info.height * scale))
