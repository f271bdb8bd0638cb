"""Samples a shot's full-size pictures, for the predictor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbclass._core.quality import block_spectra
from mbclass.model.frame import Macroblocks
from mbclass.model.picture import Plane

_FRAMES_APART, _FEWEST_FRAMES, _MOST_FRAMES = 8, 3, 12
_FEWEST_BLOCKS, _ONE_BLOCK_IN = 200, 6  # of a frame
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and never fall into step with the picture


@dataclass(frozen=True)
class Sample:
    spectra: NDArray[np.float32]
    """Of the blocks of all the sampled frames, as `block_spectra` gives them."""
    motion: NDArray[np.float32]
    """For each frame but the first, the mean absolute change of luma, much as VMAF measures it."""
    pixels: int
    fps: float


def sampled_frames(length: int) -> list[int]:
    """The first frame's records compare it with another shot, so it is sampled only if it is alone."""
    count = min(max(length // _FRAMES_APART, _FEWEST_FRAMES), _MOST_FRAMES)
    return [min(1 + int((n + 0.5) * (length - 1) / count), length - 1) for n in range(count)]


def sample(lumas: Sequence[Plane], records: Sequence[Macroblocks], fps: float) -> Sample:
    """`records` are the scout's."""
    spectra = [
        block_spectra(lumas[index], lumas[max(index - 1, 0)], _blocks(lumas[index].shape, records[index], turn))
        for turn, index in enumerate(sampled_frames(len(lumas)))
    ]
    return Sample(np.concatenate(spectra), _motion(lumas), lumas[0].size, fps)


def _blocks(shape: tuple[int, ...], records: Macroblocks, turn: int) -> NDArray[np.int16]:
    """Macroblocks from all over the picture, and others at each turn, with the scout's vectors in their pixels."""
    size, grid = np.array(shape), np.array(records.shape)
    rows, columns = size // 16
    count = max(_FEWEST_BLOCKS, rows * columns // _ONE_BLOCK_IN)
    steps = np.arange(count)
    shares = np.stack([(steps + 0.5) / count, (steps + turn * count) * _GOLDEN % 1], 1)
    corners = 16 * (shares * (rows, columns)).astype(int)
    vectors = records["mv"][tuple(((corners + 8) * grid // size).T)] * (size / grid / 64)[::-1]
    return np.hstack([corners[:, ::-1], vectors.round()]).astype(np.int16)


def _motion(lumas: Sequence[Plane]) -> NDArray[np.float32]:
    """At about a thousand places, where the mean of four pixels stands in for VMAF's blur."""
    height, width = lumas[0].shape
    step = round((height * width / 1000) ** 0.5)
    corners = [(slice(y, height - 2 + y, step), slice(x, width - 2 + x, step)) for y in (0, 2) for x in (0, 2)]
    blurred = np.array([[luma[corner] for corner in corners] for luma in lumas]).mean(1, np.float32)
    changes: NDArray[Any] = np.abs(np.diff(blurred, axis=0)).mean((1, 2))
    return changes if changes.size else np.zeros(1, np.float32)
