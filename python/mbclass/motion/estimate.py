"""One frame's global motion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mbclass.events import Affine


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Motion:
    affine: Affine | None = None
    """Maps a source pixel of this frame to the frame before; None where that is unknown."""
    confidence: float | None = None
    """From 0 to 1. The paper's method has none."""
    foreground: NDArray[np.bool_] | None = None
    """The blocks that do not follow the camera, on a grid that spans the picture. Under `paper`, Eq. 6's mask."""

    def __repr__(self) -> str:
        affine = "unknown" if self.affine is None else " ".join(f"{value:.4g}" for value in self.affine)
        confidence = "" if self.confidence is None else f", confidence {self.confidence:.2f}"
        return f"<Motion {affine}{confidence}>"
