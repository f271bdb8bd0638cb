"""The scout: a small, fast IPPP encode that gives every frame comparable records, at any size and preset."""

from dataclasses import dataclass

import numpy as np

from mbclass._core.scale import Scaler
from mbclass.model.frame import Frame, FrameRecords
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.x264 import X264
from mbclass.settings import Analysis, Coding

# One grid for every aspect ratio, so that thresholds and learned weights mean the same everywhere.
LONG_SIDE, SHORT_SIDE = 320, 176

CODING = Coding(preset="ultrafast", qp=28, threads=1, x264="subme=1:me=hex:keyint=infinite:ipratio=1")

_LEVELS = np.arange(256)
_LIMITED_LUMA = np.rint(16 + _LEVELS * 219 / 255).astype(np.uint8)
_LIMITED_CHROMA = np.rint(128 + (_LEVELS - 128) * 224 / 255).astype(np.uint8)


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class ScoutFrame(FrameRecords):
    """Its classes are always Eq. 1's at the default thresholds, which the learned methods were fitted to."""

    small: Picture
    """What the scout coded, in limited range."""
    source: Picture
    coded: Frame


class Scout:
    def __init__(self, info: VideoInfo, *, residual: bool = False) -> None:
        self.width, self.height = (SHORT_SIDE, LONG_SIDE) if info.height > info.width else (LONG_SIDE, SHORT_SIDE)
        self._luma = Scaler(info.width, info.height, self.width, self.height)
        self._chroma = Scaler((info.width + 1) // 2, (info.height + 1) // 2, self.width // 2, self.height // 2)
        self._full_range = info.colour.full_range
        self._x264 = X264(
            VideoInfo(self.width, self.height, info.rate, info.time_base), CODING, Analysis(residual=residual)
        )

    def push(self, picture: Picture) -> ScoutFrame:
        return self._code(picture, self._shrink(picture))

    def push_many(self, pictures: list[Picture]) -> list[ScoutFrame]:
        shrunk = [self._shrink(picture) for picture in pictures]
        return [self._code(picture, small) for picture, small in zip(pictures, shrunk, strict=True)]

    def close(self) -> None:
        self._x264.close()

    def _code(self, picture: Picture, small: Picture) -> ScoutFrame:
        coded = self._x264.push(small)
        assert coded is not None, "the scout's settings have no delay"
        return ScoutFrame(
            index=coded.index,
            time=coded.time,
            macroblocks=coded.macroblocks,
            class_counts=coded.class_counts,
            small=small,
            source=picture,
            coded=coded,
        )

    def _shrink(self, picture: Picture) -> Picture:
        y, u, v = self._luma.scale(picture.y), self._chroma.scale(picture.u), self._chroma.scale(picture.v)
        if self._full_range:
            y, u, v = _LIMITED_LUMA.take(y), _LIMITED_CHROMA.take(u), _LIMITED_CHROMA.take(v)
        return Picture(y, u, v, picture.pts)
