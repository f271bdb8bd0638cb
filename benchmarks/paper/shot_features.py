"""Our reading of the features that the paper compares its classes with. Each gives one row for a predicted frame."""

from collections import deque
from collections.abc import Callable

import cv2
import numpy as np

from benchmarks.paper.common import Floats, Pictures, luma
from mbclass import Frame
from mbclass.shots.svm import ClassFeatures

Row = tuple[float, ...]
Features = Callable[[Frame, Pictures], Row | None]

INTRA_PENALTY = 500  # the paper's L
_I_16X16 = 2

cv2.setNumThreads(1)


def baseline_curves(records: np.ndarray) -> dict[str, Floats]:
    """The number of intra macroblocks, Eq. 9 and Eq. 10, with vectors in pixels. Frame 0 gets zeros."""
    change = ((records["mv"] - records["prev_mv"].astype(float)) ** 2).sum(axis=-1) / 16
    change[:2] = 0  # there are no earlier vectors to differ from
    intra = records["intra"] & (records["mb_class"] > 0)
    per_block = {"intra": intra, "smoothness": change, "both": np.where(intra, INTRA_PENALTY, change)}
    return {name: values.sum(axis=(1, 2), dtype=float) for name, values in per_block.items()}


def inter_modes() -> Features:
    """The shares of the prediction modes that the paper's set-up allows, and their roots as for the classes."""

    def row(frame: Frame, picture: Pictures) -> Row | None:
        if frame.class_counts is None:
            return None
        records = frame.macroblocks
        modes = (records["skip"], records["intra"], records["type"] == _I_16X16, records["coded"] & ~records["intra"])
        shares = [np.count_nonzero(mode) / records.size for mode in modes]
        return (*shares, *(share**0.5 for share in shares))

    return row


def local_indicators() -> Features:
    """How many macroblocks changed their mean luma, or were intra or costly, and how many regions did so."""
    previous: deque[np.ndarray] = deque(maxlen=1)

    def row(frame: Frame, picture: Pictures) -> Row | None:
        records = frame.macroblocks
        means = cv2.resize(luma(picture).astype(np.float32), records.shape[::-1], interpolation=cv2.INTER_AREA)
        before = previous[0] if previous else means
        previous.append(means)
        if frame.class_counts is None:
            return None
        change = np.abs(means - before)
        indicators = np.dstack([change > 1, change > 16, records["intra"], records["bits"] > 200]).astype(np.float32)
        regions = cv2.resize(indicators, (4, 4), interpolation=cv2.INTER_AREA) > 0.5
        return (*indicators.mean(axis=(0, 1)), *regions.mean(axis=(0, 1)))

    return row


def colour_and_reliable_vectors() -> Features:
    """Distances between YUV histograms, and the share of vectors that match well and agree with their neighbours."""
    histograms: deque[np.ndarray] = deque(maxlen=6)
    previous: deque[Pictures] = deque(maxlen=1)

    def row(frame: Frame, picture: Pictures) -> Row | None:
        records, now = frame.macroblocks, luma(picture)
        planes = (now, *np.split(picture[len(now) :], 2))
        histograms.append(
            np.stack([cv2.calcHist([one], [0], None, [64], [0, 256]).ravel() / one.size for one in planes])
        )
        before = previous[0] if previous else now
        previous.append(now)
        if frame.class_counts is None:
            return None
        near, far = (np.abs(histograms[-1] - histograms[at]).sum(axis=1) / 2 for at in (-2, 0))
        flow = cv2.resize(records["mv"].astype(np.float32) / 4, now.shape[::-1], interpolation=cv2.INTER_NEAREST)
        predicted = cv2.remap(before, flow, None, cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP, None, cv2.BORDER_REPLICATE)
        error = cv2.resize(cv2.absdiff(now, predicted), records.shape[::-1], interpolation=cv2.INTER_AREA)
        agrees = ~records["intra"] & (np.abs(records["mv"] - records["pmv"]).sum(axis=-1) <= 4)
        reliable = [np.count_nonzero(agrees & (error < limit)) / records.size for limit in (4, 12)]
        return (*np.sqrt([near[0], near[1:].mean(), far[0], far[1:].mean(), reliable[0]]), *reliable)

    return row


def classes() -> Features:
    features = ClassFeatures()
    return lambda frame, picture: features(frame)


FEATURE_SETS: dict[str, Callable[[], Features]] = {
    "Inter modes": inter_modes,
    "Local indicators": local_indicators,
    "Colour and reliable vectors": colour_and_reliable_vectors,
    "Classes and intra": classes,
}
