import numpy as np

MACROBLOCK_DTYPE: np.dtype[np.void]
