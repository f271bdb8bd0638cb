import numpy as np
from numpy.typing import NDArray

from mbclass.model.events import Affine

class Estimator:
    def __init__(self, model: str, pixel_aspect: float) -> None: ...
    def push(
        self,
        macroblocks: NDArray[np.void],
        small: NDArray[np.uint8],
        previous_small: NDArray[np.uint8],
        source: NDArray[np.uint8],
        previous_source: NDArray[np.uint8],
    ) -> tuple[Affine, float, NDArray[np.bool_]] | None: ...

def mean_stray(
    macroblocks: NDArray[np.void],
    cameras: dict[int, Affine],
    block: tuple[float, float],
    pixel: tuple[float, float],
    foreground: NDArray[np.bool_] | None,
) -> float | None: ...
