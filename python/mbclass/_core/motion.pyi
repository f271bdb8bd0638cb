import numpy as np
from numpy.typing import NDArray

from mbclass.model.events import Affine

class Estimator:
    def __init__(self, model: str, pixel_aspect: float) -> None: ...
    def push(
        self, frames: list[tuple[NDArray[np.void], NDArray[np.uint8], NDArray[np.uint8]]], /
    ) -> list[tuple[Affine, float, NDArray[np.bool_], float] | None]: ...

def mean_stray(
    macroblocks: NDArray[np.void],
    cameras: dict[int, Affine],
    block: tuple[float, float],
    pixel: tuple[float, float],
) -> float | None: ...
def patch_sums(
    picture: NDArray[np.uint8], other: NDArray[np.uint8], phase: tuple[int, int], plain: bool
) -> list[int]: ...
def running_median(values: NDArray[np.float64], taps: int, stride: int) -> NDArray[np.float64]: ...
def cheapest_states(costs: NDArray[np.float64], before: int | None) -> list[int]: ...
