"""Global motion from each frame to the one before, whichever frames the stream predicts them from."""

import numpy as np
from numpy.typing import NDArray

from mbclass._core.bitstream import fit_links
from mbclass.bitstream.records import coded_frame
from mbclass.model.events import Affine
from mbclass.model.frame import Motion, Observed
from mbclass.model.picture import VideoInfo
from mbclass.motion.paper import paper_motion
from mbclass.motion.subject import SubjectMeter

Matrix = NDArray[np.float64]
Links = dict[int, tuple[Matrix, float]]
"""By the index of a frame: the motion to it, and the share of the picture that supports that."""

_DETOUR_DISCOUNT = 0.8  # a route through a third frame adds up the errors of two fits
_MEMORY = 17  # frames: the longest run of B-frames, and its anchor
_LEAST_AREA_RATIO = 0.25  # no camera shrinks or grows the picture more than this between references


class LinkedEstimator:
    """Fits each frame to its references, then takes the best route from it to the frame before.

    The route is direct if either is predicted from the other, or else leads through a reference that they share.
    Without one, as at an IDR frame, the motion is unknown. Vectors are never divided by their distance, since that
    would smooth away shake.
    """

    def __init__(self, info: VideoInfo) -> None:
        self._orientation = orientation = info.orientation
        turn = np.eye(3)[[1, 0, 2] if orientation.transpose else [0, 1, 2]]
        for axis, (flipped, size) in enumerate([(orientation.flip_x, info.width), (orientation.flip_y, info.height)]):
            if flipped:
                turn[axis] = (size - 1) * turn[2] - turn[axis]
        self._to_displayed, self._to_coded = turn, np.linalg.inv(turn)
        self._previous: Links = {}
        self._subject = SubjectMeter(info, orientation.transpose)

    def __call__(self, frame: Observed) -> Motion:
        links: Links = {frame.index: (np.eye(3), 1.0)}
        cameras: dict[int, Affine] = {}
        for distance, (a, b, c, d, e, f), support in fit_links(frame.macroblocks, coded_frame(frame).luma):
            if _LEAST_AREA_RATIO < a * e - b * d < 1 / _LEAST_AREA_RATIO:
                links[frame.index - distance] = np.array([[a, b, c], [d, e, f], [0, 0, 1]]), support
                cameras[distance] = a, b, c, d, e, f
        previous, self._previous = self._previous, links

        def merit(via: int) -> float:
            direct = via in (frame.index, frame.index - 1)
            return min(links[via][1], previous[via][1]) * (1 if direct else _DETOUR_DISCOUNT)

        via = max(sorted(links.keys() & previous.keys()), key=merit, default=None)
        if via is None:
            return Motion()
        step, confidence = np.linalg.solve(previous[via][0], links[via][0]), merit(via)
        # The next frame may refer only to frames that this one reaches through the one before.
        for index, (motion, support) in previous.items():
            if index not in links and index > frame.index - _MEMORY:
                links[index] = motion @ step, _DETOUR_DISCOUNT * min(support, confidence)
        a, b, c, d, e, f = (self._to_displayed @ step @ self._to_coded)[:2].ravel().tolist()
        mask = paper_motion(frame).foreground
        foreground = None if mask is None else self._orientation.displayed(mask)
        return Motion((a, b, c, d, e, f), confidence, foreground, self._subject.measure(frame, cameras))
