"""Dense motion, worked out from macroblock records only when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbclass._core.flow import block_steps, extend
from mbclass.errors import UsageError
from mbclass.model.picture import VideoInfo

Field = NDArray[np.float32]

_BLOCK = 8
_KEPT_FRAMES = 8  # of those before a run of B-frames; few routes lead through older ones


@dataclass(slots=True)
class Flow:
    """One frame's."""

    steps: Callable[[], Field]
    """Gives the motion of each 8x8 block, as coded."""
    video: VideoInfo
    stretched: bool = False
    """The blocks span a scaled picture. Otherwise they are in the video's pixels, and may overhang its edges."""

    @classmethod
    def of(cls, records: NDArray[np.void], video: VideoInfo | None = None) -> Self:
        """From a frame's own records alone, stretched over the video if there is one."""
        rows, columns = records.shape
        video = video or VideoInfo(16 * columns, 16 * rows, Fraction(1), Fraction(1))
        return cls(partial(block_steps, {0: records}), video, stretched=True)

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the other frames that `steps` draws on."""
        return Flow, (partial(np.copy, self.steps()), self.video, self.stretched)

    def dense(self) -> Field:
        return self._spread(self.steps())

    def summed(self, earlier: ArrayLike, restart: bool) -> Field:
        shape = self.video.height, self.video.width, 2
        try:
            before = np.broadcast_to(np.asarray(earlier, np.float32), shape)
        except (TypeError, ValueError):
            raise UsageError(f"onto must be 0 or the sum for the frame before, of shape {shape}") from None
        if restart:
            return np.zeros(shape, np.float32)
        steps = self.steps()
        unknown = np.isnan(steps[..., 0])
        if unknown.any():
            steps[unknown] = 0 if unknown.all() else np.median(steps[~unknown], axis=0)
        extend(total := self._spread(steps), before)
        return total

    def _spread(self, steps: Field) -> Field:
        turn = self.video.orientation
        if turn.transpose:
            steps = steps.swapaxes(0, 1)[..., ::-1]
        for axis, size, flipped in ((1, self.video.width, turn.flip_x), (0, self.video.height, turn.flip_y)):
            scale = size / (_BLOCK * steps.shape[axis]) if self.stretched else 1
            blocks = ((np.arange(size) + 0.5) / (_BLOCK * scale)).astype(np.intp)
            steps[..., 1 - axis] *= -scale if flipped else scale
            steps = steps.take(blocks[::-1] if flipped else blocks, axis)
        return steps


class EncodeFlows:
    """Gives each frame of an encode, in coding order, a flow that also draws on the B-frames that are coded next."""

    def __init__(self, video: VideoInfo, references: int, b_frames: int) -> None:
        self._video, self._kept = video, min(references + 2 * b_frames, _KEPT_FRAMES)
        self._group: dict[int, NDArray[np.void]] = {}

    def push(self, index: int, frame_type: str, records: NDArray[np.void]) -> Flow:
        if frame_type != "B":
            self._group = dict(sorted(self._group.items())[-self._kept :])
        self._group[index] = records
        return Flow(partial(_steps_in, self._group, index), self._video)


def _steps_in(group: dict[int, NDArray[np.void]], index: int) -> Field:
    return block_steps({index - other: records for other, records in group.copy().items()})
