from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Scaler:
    def __init__(self, source_width: int, source_height: int, width: int, height: int, /) -> None: ...
    def scale(self, planes: Sequence[NDArray[np.uint8]], plainly: bool = False) -> NDArray[np.uint8]:
        """One plane after another, along the first axis."""
