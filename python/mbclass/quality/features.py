"""The numbers from which a shot's VMAF is predicted. Changing any needs a new version of the predictor."""

import numpy as np
from numpy.typing import NDArray

from mbclass.quality.sampling import Sample

Floats = NDArray[np.float64]

PRESETS = ("veryfast", "faster", "fast", "medium", "slow")
_MOTION_KNOTS = (1, 4, 10, 25)
_VIF_NOISE = 2  # the variance that VMAF takes the eye's own noise to have
_LOOKAHEAD = 40  # frames, for mbtree


def motion_terms(sample: Sample) -> Floats:
    """VMAF forgives more as a picture moves: a still one scores 97.4 against itself."""
    return np.array([np.minimum(sample.motion, knot).mean() for knot in _MOTION_KNOTS], float)


def features(sample: Sample, preset: str) -> Floats:
    raw = sample.motion.astype(float)
    least = np.minimum(raw, np.append(raw[1:], raw[-1]))  # of a frame's two neighbours, as VMAF takes it
    motion = [np.log1p(least).mean(), *(np.minimum(least, knot).mean() for knot in (8, 25)), np.exp(-least).mean()]
    motion += [np.log1p(raw).mean(), np.log(raw + 0.05).mean(), np.log(raw + 0.05).std()]
    frames = len(raw) + 1
    length = min(max(frames, 8), 160)
    shape = [np.log(sample.pixels), np.log(np.clip(sample.fps, 10, 100)), 1 / length, np.log(length)]
    return np.hstack([*_texture(sample, frames), motion, shape, [preset == name for name in PRESETS]])


def _texture(sample: Sample, frames: int) -> list[Floats]:
    """Each array has a row for each block, and most have a column for each band."""
    (energy, magnitude), (residual, residual_magnitude) = np.moveaxis(sample.spectra.astype(float), 0, 2)
    at_scale = _with_coarser(energy)
    variance, information = at_scale[:, 0], np.log1p(at_scale / _VIF_NOISE) + 1e-3
    density = (magnitude**2 + 1e-3) / (energy + 1e-2)  # how many coefficients share a band's energy

    # x264 raises a block's QP with its variance, and lowers it for as long as later frames reuse it.
    new = np.clip((residual_magnitude[:, 1:].sum(1) + 0.01) / (magnitude[:, 1:].sum(1) + 0.03), 0.01, 1)
    reuse = np.log2((1 - (1 - new) ** min(frames / 2 + 0.5, _LOOKAHEAD)) / new)
    offset = np.log2(256 * variance + 16) - 14.4 - 2 * reuse

    by_texture = np.column_stack(
        [
            np.log(variance + 1),
            np.log((energy[:, :3] + 0.05) / (variance[:, None] + 1)),
            np.log(density[:, :2]),
            new,
            reuse,
            offset,
            np.log((residual + 0.02) / (energy + 0.05)),
            np.log(residual[:, :3] + 0.05),
        ]
    )
    parts = [
        information.mean(0),
        np.array([(variance < level).mean() for level in (0.1, 2, 16)]),
        np.log((energy**1.5).mean(0) + 0.1),
        np.average(by_texture[:, :1], 0, information[:, 0]),
        np.average(by_texture, 0, information[:, 1]),
        np.average(np.column_stack([reuse, offset]), 0, variance + 1e-3),
    ]
    # What quantising would cost by the two measures within VMAF: information at each scale, and detail in each band.
    for qp in (30, 38):
        room = magnitude**2 / (energy + 1e-6) * 2 ** ((qp + offset[:, None] - 4) / 3) / 6
        lost = energy * room / (energy + room + 1e-9)
        lost_at_scale = _with_coarser(lost)
        kept = np.log1p((at_scale - lost_at_scale) / (_VIF_NOISE + lost_at_scale / 4))
        detail = np.cbrt(((np.abs(energy - lost) ** 1.5).mean(0) + 0.01) / ((energy**1.5).mean(0) + 0.01))
        parts += [np.log(1 - kept.sum(0) / information.sum(0) + 1e-4), np.log(1 - detail[:3] + 1e-4)]
    return parts


def _with_coarser(bands: Floats) -> Floats:
    return np.cumsum(bands[:, ::-1], 1)[:, ::-1]
