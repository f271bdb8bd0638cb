from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Features:
    def push(
        self, y: NDArray[np.uint8], u: NDArray[np.uint8], v: NDArray[np.uint8], macroblocks: NDArray[np.void], /
    ) -> tuple[NDArray[np.float32], bool]: ...

class Network:
    def __init__(
        self, layers: Sequence[tuple[NDArray[np.float32], NDArray[np.float32]]], dilations: Sequence[int], /
    ) -> None: ...
    @property
    def lookahead(self) -> int: ...
    def push(self, features: NDArray[np.float32] | None, /) -> list[float] | None: ...
