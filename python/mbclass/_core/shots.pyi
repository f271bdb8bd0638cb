from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Plane: TypeAlias = NDArray[np.uint8]

class Features:
    def __init__(self, plainly: bool = False) -> None: ...
    def push(
        self, frames: Sequence[tuple[_Plane, _Plane, _Plane, NDArray[np.void]]], /
    ) -> tuple[NDArray[np.float32], list[bool]]:
        """A row of features for each frame, and whether it is blank."""

class Network:
    def __init__(
        self, layers: Sequence[tuple[NDArray[np.float32], NDArray[np.float32]]], dilations: Sequence[int], /
    ) -> None: ...
    @property
    def lookahead(self) -> int: ...
    def push(self, features: NDArray[np.float32], /) -> list[list[float]]:
        """Takes a row for each frame, and gives the logits of the frames `lookahead` earlier."""
    def flush(self) -> list[list[float]]: ...
