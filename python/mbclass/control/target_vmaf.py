"""The same VMAF in every shot."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from mbclass.control.controller import Setup, ShotController
from mbclass.control.frames import UpcomingShot
from mbclass.errors import UsageError
from mbclass.model.frame import Frame
from mbclass.quality.features import PRESETS
from mbclass.quality.predictor import TARGETS, Curve, Predictor
from mbclass.quality.sampling import sample
from mbclass.settings import X264_PRESETS, check_target

LOWEST_CRF, HIGHEST_CRF = 10, 42
"""Below the first, bytes go into noise. Above the second, banding shows, to which VMAF is blind."""
_TOLERANCE = 0.9
_LEAST_STEP = 0.3  # of CRF
_WORTH_TWICE_THE_BYTES = 0.3  # of VMAF
_LARGEST_CORRECTION = 4  # of CRF


class TargetVmaf(ShotController):
    """Predicts the CRF at which a shot's mean VMAF is `target`, and codes a miss again up to `retries` times.

    `retries` defaults to 1. With 0, nothing is measured.
    """

    def __init__(self, target: float, retries: int | None = None) -> None:
        check_target(target, retries)
        self._target, self._retries = target, 1 if retries is None else retries
        self.measure = ("vmaf",) if self._retries else ()
        self._predictor = Predictor.load()

    def start(self, setup: Setup) -> None:
        if setup.preset not in X264_PRESETS:
            raise UsageError(f"a target VMAF needs one of x264's presets, not {setup.preset!r}")
        self._fps, self._correction = float(setup.fps), 0.0
        self._preset = min(PRESETS, key=lambda name: abs(X264_PRESETS.index(name) - X264_PRESETS.index(setup.preset)))
        if not self._retries and (self._preset != setup.preset or not TARGETS[0] <= self._target <= TARGETS[1]):
            fitted = f"{PRESETS[0]} to {PRESETS[-1]}, and targets from {TARGETS[0]} to {TARGETS[1]}"
            setup.warn(f"VMAF is predicted for the presets {fitted}; without retries this encode may be far off")

    def plan_shot(self, shot: UpcomingShot) -> float:
        frames = shot.frames[: shot.end - shot.start] or shot.frames
        lumas: list[Any] = [frame.luma for frame in frames]
        fps = (len(frames) - 1) / (frames[-1].time - frames[0].time) if len(frames) > 1 else self._fps
        self._curve = self._predictor.curve(sample(lumas, [one.scout_macroblocks for one in frames], fps), self._preset)
        self._predicted = self._curve.crf_for(self._target)
        self._tried: dict[float, tuple[float, int]] = {}
        # The predictor errs much the same way throughout a shot, and partly so throughout a video.
        return _bounded(self._predicted + self._correction * (0.5 if frames[0].starts_shot else 0.9))

    def review_shot(self, shot: UpcomingShot, frames: Sequence[Frame]) -> float | None:
        if not self._retries:
            return None
        own = [frame for frame in frames if frame.index < shot.end] or frames
        crf, score = frames[0].crf or 0, fmean(frame.vmaf or 0 for frame in own)
        self._tried[crf] = score, sum(len(frame.data) for frame in frames)
        better = _bounded(self._measured_curve().crf_for(self._target))
        if LOWEST_CRF < better < HIGHEST_CRF:
            self._correction = max(-_LARGEST_CORRECTION, min(better - self._predicted, _LARGEST_CORRECTION))
        is_new = all(abs(better - other) >= _LEAST_STEP for other in self._tried)
        if abs(score - self._target) > _TOLERANCE and is_new and len(self._tried) <= self._retries:
            return better
        return min(self._tried, key=self._cost)

    def _measured_curve(self) -> Curve:
        """Through the nearest attempt, and the next nearest, if possible from the target's other side."""
        points = [(crf, score) for crf, (score, _) in self._tried.items()]
        nearest, *others = sorted(points, key=lambda point: abs(point[1] - self._target))
        others.sort(key=lambda point: (point[1] > self._target) == (nearest[1] > self._target))
        return self._curve.through([nearest, *others[:1]])

    def _cost(self, crf: float) -> float:
        score, size = self._tried[crf]
        return abs(score - self._target) + _WORTH_TWICE_THE_BYTES * math.log2(size)


def _bounded(crf: float) -> float:
    return round(max(LOWEST_CRF, min(crf, HIGHEST_CRF)), 1)
