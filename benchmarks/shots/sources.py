"""The single-shot clips, split by source, and a cache of their frames a little above the scout's size."""

from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mbclass.media.pyav import open_input

Image = NDArray[np.uint8]
"""RGB unless a name says otherwise."""

ROOT = Path(__file__).resolve().parents[2]
FOOTAGE = ROOT.parent / "shared" / "footage"
CACHED_WIDTH, CACHED_HEIGHT = 448, 252
CACHED_FRAMES = 500

DEVELOPMENT = ("soccer_cif", "silent_cif", "shaky_sculpture", "insect_bw")
# bbb_720p comes from the same film as two of the edited clips, so it must stay out of training.
TEST = (
    "bbb_720p",
    "chaplin_bw",
    "coastguard_cif",
    "flower_timelapse",
    "hall_cif",
    "highway_cif",
    "husky_cif",
    "roll_texture_portrait",
    "static_bottles",
    "stefan_sif",
)


def clips(footage: Path, split: str) -> list[Path]:
    """The clips of "training", "development" or "test"."""
    paths = sorted(path for folder in ("classic", "single") for path in (footage / folder).iterdir())
    return [path for path in paths if _split_of(path.stem) == split]


def _split_of(name: str) -> str:
    return "test" if name in TEST else "development" if name in DEVELOPMENT else "training"


def cached_frames(clip: Path, cache: Path) -> Image:
    """The clip's first frames as a memory-mapped array, decoded on first use."""
    path = cache / "frames" / f"{clip.stem}.npy"
    if not path.exists():
        with open_input(str(clip)) as container:
            frames = [
                frame.to_ndarray(width=CACHED_WIDTH, height=CACHED_HEIGHT, format="rgb24", interpolation="AREA")
                for frame in islice(container.decode(video=0), CACHED_FRAMES)
            ]
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_suffix(".part.npy")
        np.save(scratch, np.stack(frames))
        scratch.replace(path)
    return np.asarray(np.load(path, mmap_mode="r"))
