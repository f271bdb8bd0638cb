"""Global motion that ignores foreground objects, bars, logos and flat areas."""

from mbclass._core.motion import Estimator
from mbclass.model.frame import Macroblocks, Motion
from mbclass.model.picture import Plane, VideoInfo
from mbclass.motion.velocity import diagonal
from mbclass.records.scout import ScoutFrame

_Arrays = tuple[Macroblocks, Plane, Plane]


class RobustEstimator:
    """Estimates each frame's motion to the one before, with no delay.

    The scout's macroblocks vote for the background, and patches of the source picture then measure it.
    """

    def __init__(self, info: VideoInfo, model: str = "affine") -> None:
        self._estimator = Estimator(model, float(info.pixel_aspect))
        self._diagonal = diagonal(info)
        self._previous: list[_Arrays] = []

    def push_many(self, frames: list[ScoutFrame]) -> list[Motion]:
        """Every field is None on the first frame, across a cut, and where there is too little texture."""
        arrays = self._previous + list(map(_arrays, frames))
        motions = [] if self._previous else [Motion() for _ in frames[:1]]
        self._previous = arrays[-1:]
        for found in self._estimator.push(arrays):
            motions.append(Motion(*found[:3], found[3] / self._diagonal) if found else Motion())
        return motions

    def push(self, frame: ScoutFrame) -> Motion:
        return self.push_many([frame])[0]


def _arrays(frame: ScoutFrame) -> _Arrays:
    assert frame.picture is not None
    return frame.standard, frame.small.y, frame.picture.y
