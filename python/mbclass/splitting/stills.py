"""Chooses sharp, well-spread pictures of a clip whose length is not known until it ends."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mbclass.media.filter.rgb import RgbConverter, encode_jpeg, to_jpeg_frame
from mbclass.model.picture import Picture, VideoInfo

_RUNS_PER_STILL = 4  # at least; up to twice as many are held
_MARGIN = 0.2  # of a still's part of the clip, at each end, so that two stills are never neighbours
_QUANTISER = 2


class _Candidate(NamedTuple):
    sharpness: float
    position: int
    picture: Picture


class Stills:
    """Keeps the sharpest picture of each run of frames. When there are too many runs, they are joined in pairs."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._best: list[_Candidate] = []
        self._frames, self._run = 0, 1

    def push(self, picture: Picture) -> None:
        if not self._count:
            return
        if self._frames == 2 * _RUNS_PER_STILL * self._count * self._run:
            self._best = [max(pair, key=_rank) for pair in zip(self._best[::2], self._best[1::2], strict=True)]
            self._run *= 2
        candidate = _Candidate(_sharpness(picture), self._frames, picture)
        if self._frames % self._run:
            candidate = max(self._best.pop(), candidate, key=_rank)
        self._best.append(candidate)
        self._frames += 1

    def chosen(self) -> list[Picture]:
        """One from each equal part of the clip. A clip with fewer frames gives them all."""
        if self._frames <= self._count:
            return [candidate.picture for candidate in self._best]
        pictures, length = [], self._frames / self._count
        for part in range(self._count):
            places = [(abs((one.position + 0.5) / length - part - 0.5), one) for one in self._best]
            limit = max(0.5 - _MARGIN, min(distance for distance, _ in places))
            pictures.append(max((one for distance, one in places if distance <= limit), key=_rank).picture)
        return pictures

    def jpegs(self, info: VideoInfo) -> Iterator[bytes]:
        """In the displayed shape."""
        converter = RgbConverter(info.width, info.height, info.colour)
        size = max(1, round(info.width * info.pixel_aspect)), info.height
        return (encode_jpeg(to_jpeg_frame(converter.to_rgb(picture, size)), _QUANTISER) for picture in self.chosen())


def _rank(candidate: _Candidate) -> float:
    return candidate.sharpness


def _sharpness(picture: Picture) -> float:
    """The energy of the differences between neighbours, across and down, at a lattice of places."""
    step = max(2, min(picture.y.shape) // 120)
    here, right, below = picture.y[:-1:step, :-1:step], picture.y[:-1:step, 1::step], picture.y[1::step, :-1:step]
    return sum(float(np.square(here.astype(np.float32) - other).sum()) for other in (right, below))
