"""Real single shots, split for training and testing, and their frames a little above the scout's size."""

from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import footage as real
from mbclass.media.pyav import open_input

Image = NDArray[np.uint8]
"""RGB unless a name says otherwise."""

CACHED_WIDTH, CACHED_HEIGHT = 448, 252

# The unit tests cut these together, so they stay out of training.
DEVELOPMENT = ("soccer_cif", "silent_cif", "shaky_sculpture", "insect_bw")

_FRAMES_OF_ONE_SHOT = 500


def clips(footage: Path, split: str) -> list[Path]:
    """The single shots of "training", "development" or "test"."""
    paths = real.clips(footage, "classic", "single", held_out=split == "test")
    return [path for path in paths if (path.stem in DEVELOPMENT) == (split == "development")]


def frames_of(clip: Path, whole: bool = False) -> Image:
    """A portrait clip lies on its side, as the detector sees it."""
    frames = []
    with open_input(str(clip)) as container:
        for frame in islice(container.decode(video=0), None if whole else _FRAMES_OF_ONE_SHOT):
            upright = frame.height > frame.width
            width, height = (CACHED_HEIGHT, CACHED_WIDTH) if upright else (CACHED_WIDTH, CACHED_HEIGHT)
            image = frame.to_ndarray(width=width, height=height, format="rgb24", interpolation="AREA", threads=1)
            frames.append(image.swapaxes(0, 1) if upright else image)
    return np.ascontiguousarray(frames)
