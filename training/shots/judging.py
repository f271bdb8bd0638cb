"""What a viewer would see in generated pictures, so that no label asks for the invisible."""

from collections.abc import Sequence

import cv2
import numpy as np

from benchmarks.shots.sources import Image


def _thumbnail(image: Image) -> np.ndarray:
    return cv2.resize(image, (40, 22), interpolation=cv2.INTER_AREA).astype(np.float32)


def is_visible(image: Image) -> bool:
    """Whether a viewer would call this a picture rather than black or white."""
    small = _thumbnail(image)
    return bool(np.ptp(small[5:17, 6:34]) > 25 or 50 < small.mean() < 200)


def differ(previous: Image | None, image: Image) -> bool:
    """Whether a cut between the two would be plain to see, and more than a nudge or a change of exposure."""
    if previous is None:
        return True
    old, new = _thumbnail(previous), _thumbnail(image)
    distance = np.abs(old - new).mean()
    old, new = old - old.mean(axis=(0, 1)), new - new.mean(axis=(0, 1))
    if min(old.std(), new.std()) < 2:
        return bool(distance > 15 or max(old.std(), new.std()) > 8)
    return bool(distance > 2.5 and cv2.matchTemplate(old, new[2:-2, 3:-3], cv2.TM_CCOEFF_NORMED).max() < 0.8)


def only_words_differ(previous: Image, image: Image) -> bool:
    """Whether nearly all of the picture stays as it was."""
    return bool(np.mean(np.abs(_thumbnail(previous) - _thumbnail(image)).max(axis=-1) > 6) < 0.12)


def is_jump(frames: Sequence[Image]) -> bool:
    """Whether the step in the middle of these frames changes a fair area, and stands out from the other steps."""
    steps = np.abs(np.diff([_thumbnail(frame) for frame in frames], axis=0)).max(axis=-1)
    middle = len(steps) // 2
    usual = np.delete(steps, middle, 0).mean(axis=(1, 2)).max()
    return bool(np.mean(steps[middle] > 14) > 0.035 and steps[middle].mean() > 1.8 * usual)
