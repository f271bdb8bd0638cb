import numpy as np
from numpy.typing import NDArray

def contrast_and_change(cells: NDArray[np.uint8], reference: NDArray[np.uint8]) -> tuple[int, int]: ...
