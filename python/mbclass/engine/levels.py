"""Measures what tells a blank or a frozen shot, on cells that are large enough to average noise away."""

import math
from functools import partial

import numpy as np

from mbclass._core.levels import contrast_and_change
from mbclass._core.scale import Scaler
from mbclass.engine.basis import Basis
from mbclass.engine.findings import Findings
from mbclass.model.frame import Observed
from mbclass.model.levels import LEAST_CHANGE, THUMBNAIL_SIDE
from mbclass.model.picture import Plane, VideoInfo

_LONG_SIDE, _SHORT_SIDE = 40, 22  # cells
_ENOUGH_ROWS = 176
_SETTLING_SECONDS = 0.3
_THUMBNAIL_SECONDS = 1


def thumbnail_of(luma: Plane) -> Plane:
    small: Plane = Scaler(luma.shape[1], luma.shape[0], THUMBNAIL_SIDE, THUMBNAIL_SIDE).scale([luma])[0]
    return small


class Levels:
    """Notes each frame's contrast and change, and now and then a thumbnail for the fingerprint.

    Change is from the last frame that changed, since a slow drift hides in the noise between neighbours.
    """

    def __init__(self, info: VideoInfo, basis: Basis, found: Findings) -> None:
        self._luma, self._found = partial(basis.luma, info), found
        self._upright, self._thumbnail_due = info.orientation.displayed, 0.0
        self._scaler: Scaler | None = None
        self._reference: Plane | None = None
        self._settled_at = math.inf

    def note(self, frames: list[Observed]) -> None:
        contrasts, changes = zip(*map(self._measure, frames, self._cells(frames)), strict=True)
        self._found.contrast.extend(list(contrasts))
        self._found.change.extend(list(changes))

    def _measure(self, frame: Observed, cells: Plane) -> tuple[int, int | None]:
        if frame.time >= self._thumbnail_due:
            self._thumbnail_due = frame.time + _THUMBNAIL_SECONDS
            thumbnail = thumbnail_of(np.ascontiguousarray(self._upright(self._luma(frame))))
            self._found.fingerprint[round(frame.time, 6)] = thumbnail.tobytes()
        reference = self._reference
        contrast, change = contrast_and_change(cells, cells if reference is None else reference)
        if reference is None or change >= LEAST_CHANGE:
            self._reference, self._settled_at = cells, frame.time + _SETTLING_SECONDS
        elif frame.time >= self._settled_at:
            # Once, or what a dissolve had left to do would add to all the noise that follows.
            self._reference, self._settled_at = cells, math.inf
        return contrast, None if reference is None else change

    def _cells(self, frames: list[Observed]) -> Plane:
        lumas = list(map(self._luma, frames))
        height, width = lumas[0].shape
        step = max(1, height // _ENOUGH_ROWS)
        if self._scaler is None:
            size = (_SHORT_SIDE, _LONG_SIDE) if height > width else (_LONG_SIDE, _SHORT_SIDE)
            self._scaler = Scaler(width, len(range(0, height, step)), *size)
        return self._scaler.scale([luma[::step] for luma in lumas])
