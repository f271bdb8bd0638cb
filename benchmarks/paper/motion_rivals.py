"""Our reading of the global motion methods that the paper compares with. Each has one setting to tune.

A method takes a frame's records, its luma and the previous luma, and returns a 2x3 matrix from the one to the other.
"""

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.paper.common import Floats, Pictures
from mbclass._core.classes import fit_paper_motion

IDENTITY = np.eye(3)[:2]
_MOST_ITERATIONS = 32

cv2.setNumThreads(1)


def warp(picture: np.ndarray, matrix: Floats) -> np.ndarray:
    """The float32 `picture` sampled where `matrix` sends each pixel; NaN where that is outside it."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(picture, matrix, picture.shape[1::-1], flags=flags, borderValue=(np.nan,) * 4)


def _vectors(records: np.ndarray) -> tuple[Floats, Floats]:
    """The inter macroblocks' centres as (x, y, 1), and their vectors in pixels."""
    rows, columns = np.nonzero(~records["intra"])
    return np.column_stack([16 * columns + 7.5, 16 * rows + 7.5, np.ones(len(rows))]), records["mv"][rows, columns] / 4


def _fit(centres: Floats, vectors: Floats) -> Floats:
    return IDENTITY + np.linalg.lstsq(centres, vectors)[0].T if len(centres) >= 3 else IDENTITY


def least_squares(records: np.ndarray, now: Pictures, before: Pictures, setting: float) -> Floats:
    """LS-6: every vector counts."""
    return _fit(*_vectors(records))


def by_classes(records: np.ndarray, now: Pictures, before: Pictures, th_f_share: float) -> Floats:
    """Eq. 6 to 8, from the library."""
    affine, _ = fit_paper_motion(records, th_f_share * records.size)
    return np.reshape(affine, (2, 3)) if affine else IDENTITY


def histogram(records: np.ndarray, now: Pictures, before: Pictures, rejected: float) -> Floats:
    """MSU: start from the peak of the vectors' histogram, then refit without the share that fits worst."""
    centres, vectors = _vectors(records)
    if len(vectors) < 3:
        return IDENTITY
    bins, counts = np.unique(vectors.round() @ (1, 1j), return_counts=True)
    peak = bins[counts.argmax()]
    matrix = np.array([[1, 0, peak.real], [0, 1, peak.imag]])
    for _ in range(_MOST_ITERATIONS):
        errors = np.abs(centres @ (matrix - IDENTITY).T - vectors).sum(axis=1)
        kept = errors <= np.quantile(errors, 1 - rejected)
        matrix, earlier = _fit(centres[kept], vectors[kept]), matrix
        if np.allclose(matrix, earlier, atol=1e-4):
            break
    return matrix


def region_growing(records: np.ndarray, now: Pictures, before: Pictures, tolerance: float) -> Floats:
    """P-Seg: grow regions over neighbours whose vectors differ by at most `tolerance` pixels; fit the largest."""
    field = np.where(records["intra"][..., None], np.nan, records["mv"] / 4).reshape(-1, 2)
    number = np.arange(records.size).reshape(records.shape)
    pairs = np.hstack([[number[:, :-1].ravel(), number[:, 1:].ravel()], [number[:-1].ravel(), number[1:].ravel()]])
    joined = pairs[:, np.abs(field[pairs[0]] - field[pairs[1]]).sum(axis=1) <= tolerance]
    _, regions = connected_components(
        coo_array((np.ones(joined.shape[1]), joined), (records.size,) * 2), directed=False
    )
    background = (regions == np.bincount(regions).argmax())[~records["intra"].ravel()]
    centres, vectors = _vectors(records)
    return _fit(centres[background], vectors[background])


def _three_step_search(now: np.ndarray, before: np.ndarray) -> Floats:
    best = IDENTITY
    for step in (4, 2, 1):
        tried = [best + np.array([[0, 0, x], [0, 0, y]]) for x in (0, -step, step) for y in (0, -step, step)]
        best = min(tried, key=lambda matrix: np.nanmean(np.abs(warp(before, matrix) - now)))
    return best


def _descend(now: np.ndarray, before: np.ndarray, matrix: Floats, rejected: float) -> Floats:
    """Gauss-Newton on a quadratic that is truncated where the first iteration's worst errors begin."""
    height, width = now.shape
    layers = np.dstack([before, *np.gradient(before)[::-1]])
    y, x = np.indices(now.shape, np.float32).reshape(2, -1)
    place, limit = np.stack([x / width, y / height, np.ones_like(x)]), None
    for _ in range(_MOST_ITERATIONS):
        moved = warp(layers, matrix).reshape(-1, 3).T
        error = now.ravel() - moved[0]
        if limit is None:
            limit = np.nanquantile(np.abs(error[::7]), 1 - rejected)
        kept = np.abs(error) <= limit
        jacobian = (np.where(kept, moved[1:], 0)[:, None] * place).reshape(6, -1)
        step = np.linalg.lstsq(jacobian @ jacobian.T, jacobian @ np.where(kept, error, 0))[0].reshape(2, 3)
        matrix = matrix + step / (width, height, 1)
        if np.abs(step).max() < 0.01:
            break
    return matrix


def pyramid(records: np.ndarray, now: Pictures, before: Pictures, rejected: float) -> Floats:
    """The MPEG-4 verification model: from pixels, coarse to fine over three levels."""
    levels = [(now.astype(np.float32), before.astype(np.float32))]
    for _ in range(2):
        levels.append((cv2.pyrDown(levels[-1][0]), cv2.pyrDown(levels[-1][1])))
    matrix = _three_step_search(*levels[2])
    for level in (2, 1, 0):
        matrix = _descend(*levels[level], matrix, rejected) * (1, 1, 2 if level else 1)
    return matrix
