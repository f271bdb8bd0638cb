import numpy as np
from numpy.typing import NDArray

def block_spectra(luma: NDArray[np.uint8], before: NDArray[np.uint8], blocks: NDArray[np.int16]) -> NDArray[np.float32]:
    """For each row of x, y, dx and dy: the picture and the residual, by energy and magnitude, by band."""
