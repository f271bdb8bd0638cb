"""How well `subject_motion` ranks real shots, against OpenCV's dense flow less the camera."""

import json
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
from scipy.stats import spearmanr

import mbclass
from benchmarks.motion import common
from benchmarks.motion.excerpts import Excerpt, excerpts
from benchmarks.motion.scripts import Floats
from mbclass.labels.tables import shot_rows
from mbclass.media.pyav import open_input
from mbclass.model.picture import Plane

FLOW_SIDE = 320
LEAST_MOTION = 0.5
_DIS = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
FLOWS: dict[str, Callable[[Plane, Plane], Floats]] = {
    "Farnebäck": lambda first, second: cv2.calcOpticalFlowFarneback(first, second, None, 0.5, 3, 15, 3, 5, 1.2, 0),
    "DIS": lambda first, second: _DIS.calc(first, second, None),
}
BASES: dict[str, dict[str, Any]] = {"scout": {}, "paper": {"preset": "paper"}, "bitstream": {"from_bitstream": True}}


def less_the_camera(flow: Floats) -> float:
    """The mean length of what an affine fit by RANSAC leaves of the flow, in diagonals."""
    height, width = flow.shape[:2]
    places = np.dstack(np.meshgrid(np.arange(width), np.arange(height))).astype(np.float32)
    starts, ends = (points[4::8, 4::8].reshape(-1, 2) for points in (places, places + flow))
    camera, _ = cv2.estimateAffine2D(starts, ends, method=cv2.RANSAC, ransacReprojThreshold=0.5, maxIters=200)
    left = flow if camera is None else places + flow - cv2.transform(places, camera)
    return float(np.hypot(left[..., 0], left[..., 1]).mean() / np.hypot(width, height))


def by_opencv(excerpt: Excerpt) -> dict[str, float]:
    """In percent of the diagonal a second, by each flow."""
    cached = excerpt.path.with_suffix(".json")
    if not cached.exists():
        with open_input(str(excerpt.path)) as container:
            video = container.streams.video[0]
            codec = video.codec_context
            rate, scale = float(video.guessed_rate), FLOW_SIDE / max(codec.width, codec.height)
        frames = [
            cv2.resize(luma, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            for luma in common.luma_of(excerpt.path)
        ]
        speeds = {
            name: 100 * rate * float(np.mean([less_the_camera(flow(*pair)) for pair in pairwise(frames)]))
            for name, flow in FLOWS.items()
        }
        cached.write_text(json.dumps(speeds))
    return dict(json.loads(cached.read_text()))


def ours(excerpt: Excerpt, basis: str) -> float | None:
    labels = mbclass.analyze(excerpt.path, analysis=mbclass.Analysis(detect=["motion"]), **BASES[basis])
    speed: float | None = shot_rows(labels)[0]["subject_motion"]
    return speed


def darkened(excerpt: Excerpt) -> float | None:
    """The scout's figure at a quarter of the brightness, over that as shot. None for a shot in which little moves."""
    frames = list(common.luma_of(excerpt.path))
    usual, dark = (
        shot_rows(mbclass.analyze(pictures, analysis=mbclass.Analysis(detect=["motion"])))[0]["subject_motion"] or 0.0
        for pictures in (frames, [frame // 4 + 12 for frame in frames])
    )
    return dark / usual if usual > LEAST_MOTION else None


def interval(first: Floats, second: Floats, sources: list[str]) -> str:
    """Of the correlation, at 95%. Whole sources are resampled, since their shots are alike."""
    groups = [np.flatnonzero(np.array(sources) == source) for source in sorted(set(sources))]
    draws = np.random.default_rng(0).integers(len(groups), size=(1000, len(groups)))
    picks = (np.concatenate([groups[group] for group in draw]) for draw in draws)
    low, high = np.percentile([spearmanr(first[pick], second[pick]).statistic for pick in picks], [2.5, 97.5])
    return f"{low:.2f} to {high:.2f}"


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--side", choices=["development", "held-out"], default="held-out")
    parser.add_argument("--bases", nargs="+", choices=BASES, default=list(BASES))
    arguments = parser.parse_args()
    shots = [shot for shot in excerpts(arguments.footage) if shot.held_out == (arguments.side == "held-out")]
    sources, references = [shot.source for shot in shots], [by_opencv(shot) for shot in shots]
    farneback, dis = (np.array([speeds[name] for speeds in references]) for name in FLOWS)
    print(f"{len(shots)} {arguments.side} shots from {len(set(sources))} sources")
    print(f"The two flows' own rank correlation is {spearmanr(farneback, dis).statistic:.3f}")

    common.print_header("Basis", "Unknown", "With Farnebäck", "95% interval", "With DIS", "Median ratio to Farnebäck")
    for basis in arguments.bases:
        found = [ours(shot, basis) for shot in shots]
        speeds = np.array([speed or 0.0 for speed in found])  # an unknown shot is scored too, as a still one
        first, second = (f"{spearmanr(speeds, reference).statistic:.3f}" for reference in (farneback, dis))
        ratio = f"{np.median(speeds / np.maximum(farneback, 1e-6)):.2f}"
        common.print_row(basis, found.count(None), first, interval(speeds, farneback, sources), second, ratio)

    ratios = [(shot.source, kept) for shot in shots if (kept := darkened(shot)) is not None]
    common.print_header("At a quarter of the brightness: median ratio", "Within a factor of 1.5")
    alike = common.share_by((source, 1 / 1.5 < kept < 1.5) for source, kept in ratios)
    common.print_row(f"{np.median([kept for _, kept in ratios]):.2f}", alike)


if __name__ == "__main__":
    main()
