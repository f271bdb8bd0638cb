"""The scout: a small, fast IPPP encode that gives every frame comparable records, at any size and preset."""

from dataclasses import dataclass

import numpy as np

from mbclass._core.classes import classify
from mbclass._core.scale import Scaler
from mbclass.model.flow import Flow
from mbclass.model.frame import Frame, Macroblocks, Observed, observed, recount
from mbclass.model.picture import Picture, Plane, VideoInfo
from mbclass.records.classify import apply_classifier
from mbclass.records.x264 import X264
from mbclass.settings import Analysis, Coding

# One grid for every aspect ratio, so that thresholds and learned weights mean the same everywhere.
LONG_SIDE, SHORT_SIDE = 320, 176

CODING = Coding(preset="ultrafast", qp=28, threads=1, x264="subme=1:me=hex:keyint=infinite:ipratio=1")

_STANDARD = Analysis()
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
    """Its frames have the user's classes."""

    def __init__(self, info: VideoInfo, analysis: Analysis = _STANDARD) -> None:
        self._info, self._analysis = info, analysis
        self._own_thresholds = (analysis.th1, analysis.th2) != (_STANDARD.th1, _STANDARD.th2)
        self.width, self.height = (SHORT_SIDE, LONG_SIDE) if info.height > info.width else (LONG_SIDE, SHORT_SIDE)
        self._luma = Scaler(info.width, info.height, self.width, self.height)
        self._chroma = Scaler((info.width + 1) // 2, (info.height + 1) // 2, self.width // 2, self.height // 2)
        self._block_size = 16 * info.width / self.width, 16 * info.height / self.height
        self._full_range = info.colour.full_range
        self._x264 = X264(
            VideoInfo(self.width, self.height, info.rate, info.time_base), CODING, Analysis(residual=analysis.residual)
        )

    def push(self, picture: Picture) -> ScoutFrame:
        return self.push_many([picture])[0]

    def push_many(self, pictures: list[Picture]) -> list[ScoutFrame]:
        shrunk = self._shrink(pictures)
        # The scout's settings have no delay.
        return [self._observe(*each) for each in zip(pictures, shrunk, self._x264.push_many(shrunk), strict=True)]

    def flush(self) -> list[ScoutFrame]:
        return []

    def close(self) -> None:
        self._x264.close()

    def _observe(self, picture: Picture, small: Picture, coded: Frame) -> ScoutFrame:
        standard, analysis = coded.macroblocks, self._analysis
        if self._own_thresholds or analysis.classifier is not None:
            coded.macroblocks = standard.copy()
        if self._own_thresholds and coded.class_counts is not None:
            coded.macroblocks["mb_class"] = classify(standard, analysis.th1, analysis.th2)
            recount(coded)
        apply_classifier(coded, analysis)
        coded._flow = Flow.of(coded.macroblocks, self._info)  # in the video's pixels, not in the scout's
        return observed(coded, ScoutFrame, picture=picture, block_size=self._block_size, small=small, standard=standard)

    def _shrink(self, pictures: list[Picture]) -> list[Picture]:
        y = self._luma.scale([picture.y for picture in pictures])
        u = self._chroma.scale([picture.u for picture in pictures])
        v = self._chroma.scale([picture.v for picture in pictures])
        if self._full_range:
            y, u, v = _LIMITED_LUMA.take(y), _LIMITED_CHROMA.take(u), _LIMITED_CHROMA.take(v)
        return list(map(Picture, y, u, v, (picture.pts for picture in pictures)))
