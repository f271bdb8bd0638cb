"""Named moves on real shots beside plain OpenCV, and whether the confidence foretells errors. It prints only totals."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import av
import numpy as np
from numpy.typing import NDArray

import mbclass
from benchmarks.motion import common
from benchmarks.motion.labelled_shots import Shot, decoded, labelled_shots
from benchmarks.motion.scripts import Floats
from mbclass.media.source import open_source
from mbclass.model.events import CameraMove
from mbclass.model.frame import Motion
from mbclass.model.picture import VideoInfo
from mbclass.motion.camera import CameraTracker
from mbclass.motion.naming import MOVES
from mbclass.motion.robust import RobustEstimator
from mbclass.motion.velocity import STILL_SPEED, camera_steps, lengths
from mbclass.records.scout import Scout

SETS = ("tuned-on", "held-out")
CONFIDENCE_EDGES = (0, 0.2, 0.4, 0.6, 0.8, 1)
UNKNOWN = (np.nan,) * 6


@dataclass(frozen=True)
class Measured:
    """A shot's motion, frame by frame."""

    info: VideoInfo
    times: Floats
    ours: Floats
    confidence: Floats
    opencv: Floats
    class_counts: list[tuple[int, ...] | None]

    def tracked(self, affines: Floats, confidence: Floats) -> list[CameraMove]:
        tracker = CameraTracker(self.info)
        events = []
        for index, (time, affine, trust) in enumerate(zip(self.times, affines, confidence, strict=True)):
            motion = Motion() if np.isnan(affine[0]) else Motion(tuple(affine), trust)
            events += tracker.push(index, time, motion, self.class_counts[index], boundary=False)
        return [event for event in events + tracker.flush() if isinstance(event, CameraMove)]

    def opencv_alone(self) -> list[CameraMove]:
        """One move, named after the largest part of the median velocity."""
        velocity = camera_steps(self.opencv, self.info, depth=False)[1:] / np.diff(self.times)[:, None]
        known = velocity[np.isfinite(velocity[:, 0])]
        usual = np.median(known, axis=0) if len(known) else np.zeros(4)
        return [CameraMove(MOVES[np.argmax([STILL_SPEED, 0, *usual, *-usual])], 0, len(self.times))]

    def disputed(self) -> tuple[Floats, NDArray[np.bool_]]:
        """The confidence of each frame that both know, and whether the two are far apart there.

        That is by over 30% of OpenCV's motion, and by over half a pixel at 360p.
        """
        ours, theirs = camera_steps(self.ours, self.info), camera_steps(self.opencv, self.info)
        known = np.isfinite(gap := lengths(ours - theirs))
        return self.confidence[known], gap[known] > np.maximum(0.3 * lengths(theirs[known]), 0.0007)


def measure(frames: Iterable[av.VideoFrame], options: mbclass.InputOptions) -> Measured:
    with open_source(frames, options) as source:
        scout, estimator = Scout(source.info), RobustEstimator(source.info)
        rows, counts, previous = [], [], None
        for picture in source:
            motion = estimator.push(frame := scout.push(picture))
            theirs = None if previous is None else common.opencv_motion(picture.y, previous.y)
            counts.append(frame.class_counts)
            rows.append((frame.time, motion.affine or UNKNOWN, motion.confidence, theirs or UNKNOWN))
            previous = picture
        return Measured(source.info, *(np.array(column, float) for column in zip(*rows, strict=True)), counts)


def area_under_curve(confidence: Floats, wrong: NDArray[np.bool_]) -> str:
    """How often a wrong case has less confidence than a right one. Chance gives 0.5."""
    if wrong.all() or not wrong.any():
        return ""
    right = np.sort(confidence[~wrong])
    below = (right.searchsorted(confidence[wrong]) + right.searchsorted(confidence[wrong], "right")) / 2
    return f"{1 - below.mean() / len(right):.2f}"


def report(name: str, shots: list[Shot]) -> None:
    found, measured = defaultdict(list), [measure(frames, options) for _, frames, options in decoded(shots)]
    for shot, motion in zip(shots, measured, strict=True):
        found["mbclass"].append((shot, motion.tracked(motion.ours, motion.confidence)))
        found["OpenCV's motion, our naming"].append((shot, motion.tracked(motion.opencv, np.ones(len(motion.times)))))
        found["OpenCV alone"].append((shot, motion.opencv_alone()))

    common.print_header(name, "Main move right", "Steady move unbroken")
    for method, rows in found.items():
        right = common.share_by((shot.clip, shot.is_right(moves)) for shot, moves in rows)
        unbroken = common.share_by((shot.clip, shot.is_unbroken(moves)) for shot, moves in rows if shot.steady)
        common.print_row(method, right, unbroken)

    frames = [motion.disputed() for motion in measured]
    confidence, disputed = (np.concatenate(column) for column in zip(*frames, strict=True))
    common.print_header("Confidence", "Frames", "Far from OpenCV")
    for low, high in itertools.pairwise(CONFIDENCE_EDGES):
        chosen = disputed[(confidence > low) & (confidence <= high)]
        common.print_row(f"{low} to {high}", len(chosen), f"{chosen.mean():.0%}" if len(chosen) else "")
    means = np.array([np.nan_to_num(motion.confidence[1:]).mean() for motion in measured])
    misnamed = np.array([not shot.is_right(moves) for shot, moves in found["mbclass"]])
    common.print_header("Area under the ROC curve: frames far from OpenCV", "Shots with the wrong move")
    common.print_row(area_under_curve(confidence, disputed), area_under_curve(means, misnamed))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    options = parser.parse_args()
    for name in options.sets:
        report(name, labelled_shots(options.footage, held_out=name == "held-out"))


if __name__ == "__main__":
    main()
