"""A frame as a controller sees it before it is coded."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbclass.errors import UsageError
from mbclass.model.frame import FrameType, Macroblocks
from mbclass.model.picture import Plane


@dataclass(eq=False, repr=False, kw_only=True)
class ScoutedFrame:
    """What the scout found. Its classes compare the frame with the one displayed before, whatever its type will be."""

    index: int
    """In display order, from 0."""
    time: float
    scout_macroblocks: Macroblocks
    """The scout's records, on its own grid. Read-only."""
    scout_luma: Plane
    """The small picture that the scout coded. Read-only."""
    _size: tuple[int, int]

    @cached_property
    def classes(self) -> NDArray[np.uint8]:
        """Each macroblock's class, on the encode's grid; 0 in the first frame."""
        return self.to_grid(self.scout_macroblocks["mb_class"])

    @cached_property
    def class_counts(self) -> tuple[int, ...] | None:
        """How many of `classes` are 1, 2, 3...; None in the first frame."""
        return tuple(np.bincount(self.classes.ravel(), minlength=4)[1:].tolist()) if self.index else None

    def to_grid(self, values: ArrayLike) -> NDArray[Any]:
        """Map an array whose first two axes span the picture onto the encode's grid, by each macroblock's centre."""
        array = np.asarray(values)
        if array.ndim < 2 or not array.size:
            raise UsageError(f"to_grid needs an array with rows and columns, not one of shape {array.shape}")
        height, width = self._size
        return array.take(_centres(height, array.shape[0]), 0).take(_centres(width, array.shape[1]), 1)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.index} at {self.time:.3f} s, classes {self.class_counts}>"


@dataclass(eq=False, repr=False, kw_only=True)
class UpcomingFrame(ScoutedFrame):
    """The frame to decide on. Until x264 has chosen its type, `coding_index`, `type` and `referenced` are None."""

    shot: int
    """Counts from 0. The mixed frames of a transition belong to the shot before."""
    shot_start: int
    """The index of that shot's first frame."""
    ahead: tuple[ScoutedFrame, ...]
    """The next `RateController.lookahead` frames in display order; fewer only at the end of the video."""
    coding_index: int | None = None
    type: FrameType | None = None
    referenced: bool | None = None
    """Whether other frames may be predicted from this one."""
    luma: Plane | None = None
    """The picture about to be coded, at full size; only with `pixels`. Read-only."""

    @property
    def starts_shot(self) -> bool:
        return self.shot_start == self.index


@dataclass(frozen=True, eq=False, repr=False)
class UpcomingShot:
    """A shot, or a piece of one that is divided by keyframes."""

    frames: tuple[UpcomingFrame, ...]
    """In display order, each with its `luma`. They include the mixed frames of a transition that follows."""
    start: int
    end: int
    """The shot's own frames end here. It equals `start` if all are mixed."""
    ends_shot: bool
    """False if the shot goes on in another piece."""

    def __repr__(self) -> str:
        return f"<UpcomingShot of frames {self.start} to {self.end}>"


@lru_cache(maxsize=64)
def _centres(pixels: int, cells: int) -> NDArray[np.intp]:
    """Which of `cells` equal parts of a side holds the centre of each macroblock's visible part."""
    starts = np.arange(0, pixels, 16)
    return (starts + np.minimum(starts + 16, pixels)) * cells // (2 * pixels)
