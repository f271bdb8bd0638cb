"""Measures what tells a blank or a frozen shot, on cells that are large enough to average noise away."""

import math
from functools import partial

from mbclass._core.levels import contrast_and_change
from mbclass._core.scale import Scaler
from mbclass.engine.basis import Basis
from mbclass.engine.findings import Findings
from mbclass.model.application import Application
from mbclass.model.frame import Observed
from mbclass.model.levels import LEAST_CHANGE
from mbclass.model.picture import Plane, VideoInfo

_LONG_SIDE, _SHORT_SIDE = 40, 22  # cells
_ENOUGH_ROWS = 176
_SETTLING_SECONDS = 0.3


class Levels(Application):
    """Notes each frame's contrast and change.

    Change is from the last frame that changed, since a slow drift hides in the noise between neighbours.
    """

    def __init__(self, info: VideoInfo, basis: Basis, found: Findings) -> None:
        self._luma, self._found = partial(basis.luma, info), found
        self._scaler: Scaler | None = None
        self._reference: Plane | None = None
        self._settled_at = math.inf

    def push(self, frame: Observed) -> None:
        cells = self._cells(self._luma(frame))
        reference = self._reference
        contrast, change = contrast_and_change(cells, cells if reference is None else reference)
        self._found["contrast"].append(contrast)
        self._found["change"].append(None if reference is None else change)
        if reference is None or change >= LEAST_CHANGE:
            self._reference, self._settled_at = cells, frame.time + _SETTLING_SECONDS
        elif frame.time >= self._settled_at:
            # Once, or what a dissolve had left to do would add to all the noise that follows.
            self._reference, self._settled_at = cells, math.inf

    def _cells(self, luma: Plane) -> Plane:
        rows = luma[:: max(1, len(luma) // _ENOUGH_ROWS)]
        if self._scaler is None:
            size = (_SHORT_SIDE, _LONG_SIDE) if luma.shape[0] > luma.shape[1] else (_LONG_SIDE, _SHORT_SIDE)
            self._scaler = Scaler(rows.shape[1], rows.shape[0], *size)
        return self._scaler.scale(rows)
