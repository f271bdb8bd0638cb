"""The scout: a small, fast IPPP encode that gives every frame comparable records, at any size and preset."""

from dataclasses import dataclass, replace

import numpy as np

from mbclass._core.scale import Scaler
from mbclass.model.frame import Macroblocks, Observed, observed
from mbclass.model.picture import Picture, Plane, VideoInfo
from mbclass.records.classify import reclassify
from mbclass.records.x264 import X264
from mbclass.settings import Analysis, Coding

# One grid for every aspect ratio, so that thresholds and learned weights mean the same everywhere.
LONG_SIDE, SHORT_SIDE = 320, 176

CODING = Coding(preset="ultrafast", qp=28, threads=1, x264="subme=1:me=hex:keyint=infinite:ipratio=1")

_LEVELS = np.arange(256)
_LIMITED_LUMA = np.rint(16 + _LEVELS * 219 / 255).astype(np.uint8)
_LIMITED_CHROMA = np.rint(128 + (_LEVELS - 128) * 224 / 255).astype(np.uint8)


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class ScoutFrame(Observed):
    small: Picture
    """What the scout coded, in limited range."""
    standard: Macroblocks
    """The records with Eq. 1's classes at the default thresholds, which the learned methods were fitted to."""

    def planes_and_records(self) -> tuple[Plane, Plane, Plane, Macroblocks]:
        return self.small.y, self.small.u, self.small.v, self.standard


class Scout:
    def __init__(self, info: VideoInfo, *, residual: bool = False) -> None:
        self.width, self.height = (SHORT_SIDE, LONG_SIDE) if info.height > info.width else (LONG_SIDE, SHORT_SIDE)
        self._luma = Scaler(info.width, info.height, self.width, self.height)
        self._chroma = Scaler((info.width + 1) // 2, (info.height + 1) // 2, self.width // 2, self.height // 2)
        self._block_size = 16 * info.width / self.width, 16 * info.height / self.height
        self._full_range = info.colour.full_range
        self._x264 = X264(
            VideoInfo(self.width, self.height, info.rate, info.time_base), CODING, Analysis(residual=residual)
        )

    def push(self, picture: Picture) -> ScoutFrame:
        return self.push_many([picture])[0]

    def push_many(self, pictures: list[Picture]) -> list[ScoutFrame]:
        shrunk = self._shrink(pictures)
        return [
            observed(
                coded, ScoutFrame, picture=picture, block_size=self._block_size, small=small, standard=coded.macroblocks
            )
            # The scout's settings have no delay.
            for picture, small, coded in zip(pictures, shrunk, self._x264.push_many(shrunk), strict=True)
        ]

    def close(self) -> None:
        self._x264.close()

    def _shrink(self, pictures: list[Picture]) -> list[Picture]:
        y = self._luma.scale([picture.y for picture in pictures])
        u = self._chroma.scale([picture.u for picture in pictures])
        v = self._chroma.scale([picture.v for picture in pictures])
        if self._full_range:
            y, u, v = _LIMITED_LUMA.take(y), _LIMITED_CHROMA.take(u), _LIMITED_CHROMA.take(v)
        return list(map(Picture, y, u, v, (picture.pts for picture in pictures)))


class ScoutRecords:
    """The scout with the user's classes."""

    def __init__(self, info: VideoInfo, analysis: Analysis) -> None:
        self._scout = Scout(info, residual=analysis.residual)
        self._analysis = analysis
        self._own_classes = analysis.classifier or (analysis.th1, analysis.th2) != (Analysis.th1, Analysis.th2)

    def push_many(self, pictures: list[Picture]) -> list[ScoutFrame]:
        frames = self._scout.push_many(pictures)
        return list(map(self._reclassified, frames)) if self._own_classes else frames

    def flush(self) -> list[ScoutFrame]:
        return []

    def close(self) -> None:
        self._scout.close()

    def _reclassified(self, frame: ScoutFrame) -> ScoutFrame:
        coded = frame.coded
        coded.macroblocks = frame.standard.copy()
        reclassify(coded, self._analysis)
        return replace(frame, macroblocks=coded.macroblocks, class_counts=coded.class_counts, _tally=coded._tally)
