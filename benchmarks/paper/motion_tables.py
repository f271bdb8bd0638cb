"""Tables 3 and 4: the error left after global motion compensation, and the time taken."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean

import numpy as np

from benchmarks.motion.common import opencv_motions
from benchmarks.paper import motion_rivals as rivals
from benchmarks.paper.common import Floats, Pictures, Places, encode, luma, print_table
from mbclass.media.filter.convert import to_picture
from mbclass.model.events import Affine
from mbclass.model.picture import VideoInfo
from mbclass.motion.robust import RobustEstimator
from mbclass.records.scout import Scout

Method = Callable[[np.ndarray, Pictures, Pictures, float], Floats]

CLIPS = {"Bus": "bus_cif", "Stefan": "stefan_sif", "Garden": "garden_sif"}
TUNING_CLIPS = ("foreman_cif", "soccer_cif", "mobile_cif", "city_cif", "football_cif")
_TUNING_FRAMES, _TUNING_STEP = 200, 16
METHODS: dict[str, tuple[Method, tuple[float, ...]]] = {
    "LS-6": (rivals.least_squares, (0,)),
    "MPEG-4": (rivals.pyramid, (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)),
    "MSU": (rivals.histogram, (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)),
    "P-Seg": (rivals.region_growing, (0.25, 0.5, 1, 2, 4, 8)),
    "Eq. 6 to 8": (rivals.by_classes, (0, 0.25, 0.5, 0.75, 1)),
}


@dataclass(frozen=True)
class Pair:
    records: np.ndarray
    now: Pictures
    before: Pictures


def _error(now: Pictures, before: Pictures, matrix: Floats) -> float:
    """The luma MSE over the pixels whose source lies inside the previous picture."""
    return float(np.nanmean((rivals.warp(before.astype(np.float32), matrix) - now) ** 2))


def _pairs(pictures: Pictures) -> list[Pair]:
    planes = luma(pictures)
    return [Pair(frame.macroblocks, planes[frame.index], planes[frame.index - 1]) for frame in encode(pictures)[1:]]


def _run(method: Method, setting: float, pairs: list[Pair]) -> tuple[float, float]:
    """The mean error, and the seconds a frame."""
    start = time.process_time()
    matrices = [method(pair.records, pair.now, pair.before, setting) for pair in pairs]
    seconds = (time.process_time() - start) / len(pairs)
    return fmean(_error(pair.now, pair.before, matrix) for pair, matrix in zip(pairs, matrices, strict=True)), seconds


def _rivals(places: Places) -> list[list[object]]:
    tuning = [_pairs(places.classic(name, _TUNING_FRAMES))[::_TUNING_STEP] for name in TUNING_CLIPS]
    clips, rows = [_pairs(places.classic(name)) for name in CLIPS.values()], []
    for name, (method, settings) in METHODS.items():
        # Logarithms give each clip the same say, whatever its level of error.
        losses = [sum(np.log(_run(method, setting, pairs)[0]) for pairs in tuning) for setting in settings]
        best = settings[int(np.argmin(losses))]
        # The best in hindsight bounds what better tuning could do. MPEG-4 is too slow to try every setting.
        results = {
            one: [_run(method, one, pairs) for pairs in clips] for one in ([best] if name == "MPEG-4" else settings)
        }
        hindsight = min((fmean(error for error, _ in result), one) for one, result in results.items())
        bound = "{:.0f} at {}".format(*hindsight) if len(results) > 1 else ""
        rows.append([*_row(name, best if len(settings) > 1 else "", results[best]), bound])
    return rows


def _default(pictures: Pictures) -> tuple[float, float]:
    planes = luma(pictures)
    height, width = planes.shape[1:]
    info = VideoInfo(width, height, Fraction(30), Fraction(1, 30))
    scout, estimator = Scout(info), RobustEstimator(info)
    scouted = [scout.push(to_picture(picture, width, height, pts)) for pts, picture in enumerate(pictures)]
    start = time.process_time()
    affines = [estimator.push(frame).affine for frame in scouted]
    return _outcome(planes, affines, time.process_time() - start)


def _opencv(pictures: Pictures) -> tuple[float, float]:
    planes, start = luma(pictures), time.process_time()
    affines = opencv_motions(list(planes))
    return _outcome(planes, affines, time.process_time() - start)


def _outcome(planes: Pictures, affines: list[Affine | None], seconds: float) -> tuple[float, float]:
    """The mean error, and the seconds a frame. Unknown motion counts as none."""
    errors = [
        _error(now, before, np.reshape(affine, (2, 3)) if affine else rivals.IDENTITY)
        for now, before, affine in zip(planes[1:], planes[:-1], affines[1:], strict=True)
    ]
    return fmean(errors), seconds / len(planes)


def _row(name: str, setting: object, results: list[tuple[float, float]]) -> list[object]:
    errors, seconds = zip(*results, strict=True)
    means = f"{fmean(errors):.0f}", f"{fmean(np.sqrt(errors)):.1f}"
    return [name, setting, *(f"{error:.0f}" for error in errors), *means, f"{1000 * fmean(seconds):.2f}"]


def tables_3_and_4(places: Places) -> None:
    rows = places.remembered("motion", lambda: _rivals(places))
    for name, method in (("Our default", _default), ("OpenCV", _opencv)):
        rows.append([*_row(name, "", [method(places.classic(clip)) for clip in CLIPS.values()]), ""])
    header = ("Method", "Setting", *CLIPS, "Mean", "Mean root", "ms a frame", "Best mean in hindsight")
    print_table("Tables 3 and 4: MSE after compensation", header, rows)
