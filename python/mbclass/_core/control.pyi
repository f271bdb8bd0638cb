from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float32]

# For each 8x8 block: the intra error, the error of the best prediction, and its vector's x and y in blocks.
def measure_blocks(
    luma: NDArray[np.uint8], previous: NDArray[np.uint8] | None, macroblocks: NDArray[np.void], /
) -> _Floats: ...

# From each frame's blocks and shares, and the last frame's weights, to every frame's weights.
def propagate(frames: Sequence[tuple[_Floats, _Floats]], last: _Floats, distortion: float, /) -> _Floats: ...
