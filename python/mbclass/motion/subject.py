"""What moves once the camera is taken out: how far the records' vectors stray from the global motion."""

from mbclass._core.motion import mean_stray
from mbclass.model.events import Affine
from mbclass.model.frame import Observed
from mbclass.model.picture import VideoInfo
from mbclass.motion.velocity import diagonal


class SubjectMeter:
    def __init__(self, info: VideoInfo, transposed: bool = False) -> None:
        """`transposed` says that the records' rows are displayed as columns."""
        aspect = float(info.pixel_aspect)
        self._pixel = (1.0, aspect) if transposed else (aspect, 1.0)
        self._diagonal = diagonal(info)

    def measure(self, frame: Observed, cameras: dict[int, Affine]) -> float | None:
        """The mean distance over the picture, in diagonals a frame; None if no block has a vector.

        `cameras` has the global motion to each reference, by how many frames back that lies.
        """
        pixels = mean_stray(frame.macroblocks, cameras, frame.block_size, self._pixel)
        return None if pixels is None else pixels / self._diagonal
