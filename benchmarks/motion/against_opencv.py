"""Compensated MSE and time per frame, beside OpenCV's corners, Lucas-Kanade and RANSAC."""

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

import mbclass
from benchmarks.motion import common
from mbclass.media.source import open_source
from mbclass.model.events import Affine
from mbclass.model.picture import Plane
from mbclass.motion.camera import CameraTracker
from mbclass.motion.robust import RobustEstimator
from mbclass.records.scout import Scout

MSE_CLIPS = ["classic/bus_cif.mp4", "classic/stefan_sif.mp4", "classic/garden_sif.mp4"]
TIMED_CLIPS = ["single/bbb_720p.mp4", "single/flower_handheld_720p.264", "single/cockatoo_720p_444.mp4"]


def compensated_mse(frames: Sequence[Plane], motions: Sequence[Affine | None]) -> float:
    """Over whole frames, with edges repeated. A frame of unknown motion is left uncompensated."""
    errors = []
    for previous, current, affine in zip(frames[:-1], frames[1:], motions[1:], strict=True):
        matrix = np.reshape(affine or (1.0, 0, 0, 0, 1, 0), (2, 3))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        predicted = cv2.warpAffine(previous, matrix, current.shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)
        errors.append(np.mean((predicted.astype(float) - current) ** 2))
    return float(np.mean(errors))


def milliseconds(path: Path) -> dict[str, float]:
    """CPU time per frame of each step. The steps take turns on every frame, so they share the machine's noise."""
    spent: Counter[str] = Counter()
    with open_source(path, threads=1) as source:
        scout, estimator, tracker = Scout(source.info), RobustEstimator(source.info), CameraTracker(source.info)
        previous, count = None, 0
        for picture in source:
            marks = [time.thread_time_ns()]
            frame = scout.push(picture)
            marks.append(time.thread_time_ns())
            motion = estimator.push(frame)
            marks.append(time.thread_time_ns())
            tracker.push(frame.index, frame.time, motion, frame.class_counts, False)
            marks.append(time.thread_time_ns())
            common.opencv_motion(picture.y, (previous or picture).y)
            marks.append(time.thread_time_ns())
            spent.update(dict(zip(("scout", "estimator", "tracker", "opencv"), np.diff(marks).tolist(), strict=True)))
            previous, count = picture, count + 1
        start = time.thread_time_ns()
        tracker.flush()
        spent["tracker"] += time.thread_time_ns() - start
    return {step: total / count / 1e6 for step, total in spent.items()}


def main() -> None:
    footage = common.parser(__doc__).parse_args().footage
    common.print_header("Clip", "mbclass", "OpenCV", "Difference", "Eq. 6 to 8")
    for clip in MSE_CLIPS:
        frames = list(common.luma_of(footage / clip))
        ours = compensated_mse(frames, mbclass.analyze(footage / clip).global_motion)
        paper = compensated_mse(frames, mbclass.analyze(footage / clip, preset="paper").global_motion)
        theirs = compensated_mse(frames, common.opencv_motions(frames))
        common.print_row(Path(clip).stem, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs - 1:+.1%}", f"{paper:.1f}")

    common.print_header("Clip", "Scout", "Estimator", "Tracker", "OpenCV", "All three / OpenCV")
    for clip in TIMED_CLIPS:
        spent = milliseconds(footage / clip)
        share = (spent["scout"] + spent["estimator"] + spent["tracker"]) / spent["opencv"]
        common.print_row(Path(clip).stem, *(f"{value:.2f}" for value in spent.values()), f"{share:.1%}")


if __name__ == "__main__":
    main()
