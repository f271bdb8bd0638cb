"""Global motion that ignores foreground objects, bars, logos and flat areas."""

from typing import Literal, get_args

from mbclass._core.motion import Estimator
from mbclass.errors import UsageError
from mbclass.model.frame import Motion
from mbclass.model.picture import Plane, VideoInfo
from mbclass.motion.subject import SubjectMeter
from mbclass.records.scout import ScoutFrame

MotionModel = Literal["translation", "similarity", "affine"]


class RobustEstimator:
    """Estimates each frame's motion to the one before, with no delay.

    The scout's macroblocks vote for the background, and patches of the source picture then measure it.
    """

    def __init__(self, info: VideoInfo, model: MotionModel = "affine") -> None:
        if model not in get_args(MotionModel):
            raise UsageError(f"unknown motion model {model!r}; choose from {', '.join(get_args(MotionModel))}")
        self._estimator = Estimator(model, float(info.pixel_aspect))
        self._subject = SubjectMeter(info)
        self._previous: tuple[Plane, Plane] | None = None

    def push_many(self, frames: list[ScoutFrame]) -> list[Motion]:
        return list(map(self.push, frames))

    def push(self, frame: ScoutFrame) -> Motion:
        """Every field is None on the first frame, across a cut, and where there is too little texture."""
        assert frame.picture is not None
        small, source = frame.small.y, frame.picture.y
        previous, self._previous = self._previous, (small, source)
        estimate = previous and self._estimator.push(frame.standard, small, previous[0], source, previous[1])
        if not estimate:
            return Motion()
        affine, _, foreground = estimate
        return Motion(*estimate, self._subject.measure(frame, {1: affine}, foreground))
