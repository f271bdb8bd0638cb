"""What the motion benchmarks share: footage, our pipeline's parts, and OpenCV as the peer."""

import argparse
import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from benchmarks.footage import FOOTAGE
from benchmarks.motion.scripts import Floats
from benchmarks.recoding import recoded
from mbclass.media.pyav import open_input
from mbclass.model.events import Affine
from mbclass.model.picture import Plane

cv2.setNumThreads(1)

HD = (1280, 720)


@dataclass(frozen=True)
class Still:
    clip: str
    frame: int

    def load(self, footage: Path) -> Plane:
        """Its luma, enlarged if need be to cover a 720p frame."""
        picture = next(itertools.islice(luma_of(footage / self.clip), self.frame, None))
        scale = max(HD[0] / picture.shape[1], HD[1] / picture.shape[0], 1)
        return np.asarray(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC))


# The estimator was tuned on the development pictures only.
BACKGROUNDS = {
    "development": [Still("single/bbb_720p.mp4", 10), Still("single/cockatoo_720p_444.mp4", 10)],
    "held-out": [
        Still("single/flower_handheld_720p.264", 10),
        Still("single/drive_1080p.264", 10),
        Still("edited/tos_1920.webm", 10),
        Still("single/shaky_sculpture.m4v", 10),
    ],
}
OBJECTS = {"development": Still("classic/harbour_4cif.mp4", 10), "held-out": Still("single/map_422.mp4", 10)}


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--footage", type=Path, default=FOOTAGE)
    return result


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def share(clips: Sequence[tuple[int, int]]) -> str:
    """From each clip's successes and trials. The 95% interval resamples whole clips, since their shots are alike."""
    counts = np.array(clips)
    right, tried = counts[np.random.default_rng(0).integers(len(counts), size=(2000, len(counts)))].sum(axis=1).T
    low, high = np.percentile(right / tried, [2.5, 97.5])
    return "{} of {} ({:.0%} to {:.0%})".format(*counts.sum(axis=0), low, high)


def share_by(verdicts: Iterable[tuple[Hashable, bool]]) -> str:
    """From each trial's clip and success."""
    clips = defaultdict(list)
    for clip, right in verdicts:
        clips[clip].append(right)
    return share([(sum(trials), len(trials)) for trials in clips.values()])


def luma_of(path: Path) -> Iterator[Plane]:
    with open_input(str(path)) as container:
        for frame in container.decode(video=0):
            yield frame.to_ndarray(format="yuv420p")[: frame.height].astype(np.uint8)


def warp_cubic(picture: Plane, matrix: Floats, width: int, height: int) -> Plane:
    # OpenCV stops mirroring a little way from the picture, so step back by whole periods.
    period, matrix = 2 * np.array(picture.shape[::-1]), matrix.copy()
    matrix[:2, 2] -= np.rint(matrix[:2] @ (width / 2, height / 2, 1) / period - 0.25) * period
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(picture, matrix[:2], (width, height), flags=flags, borderMode=cv2.BORDER_REFLECT))


def compressed(frames: Iterable[Plane], size: tuple[int, int] = HD) -> Iterator[Plane]:
    """The frames after x264 at `--preset veryfast --crf 23`."""
    grey = np.full((size[1] // 2, size[0]), 128, np.uint8)
    planes = (np.vstack([luma, grey]) for luma in frames)
    return (frame[: size[1]] for frame in recoded(planes, size, 30, {"preset": "veryfast", "crf": "23"}))


def opencv_motion(current: Plane, previous: Plane) -> Affine | None:
    """The usual recipe: up to 200 corners, pyramidal Lucas-Kanade, and an affine fit by RANSAC."""
    corners = cv2.goodFeaturesToTrack(current, maxCorners=200, qualityLevel=0.01, minDistance=current.shape[0] / 24)
    if corners is None:
        return None
    tracked, status, _ = cv2.calcOpticalFlowPyrLK(current, previous, corners, None)
    found = status.ravel() == 1
    if found.sum() < 3:
        return None
    matrix, _ = cv2.estimateAffine2D(corners[found], tracked[found], method=cv2.RANSAC, ransacReprojThreshold=1.0)
    return None if matrix is None else tuple(matrix.ravel())


def opencv_motions(frames: Sequence[Plane]) -> list[Affine | None]:
    return [None, *(opencv_motion(current, previous) for previous, current in itertools.pairwise(frames))]
