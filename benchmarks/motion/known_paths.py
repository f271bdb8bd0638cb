"""Corner error on real pictures filmed along known camera paths at 720p, as an object grows and motion speeds up."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

import mbclass
from benchmarks.motion import common
from benchmarks.motion.filming import Prop, film
from benchmarks.motion.scripts import Floats, corner_error, motion_of
from mbclass.model.events import Affine
from mbclass.model.picture import Plane


@dataclass(frozen=True)
class Case:
    name: str
    share: float = 0.0
    speed: float = 6.0
    object_speed: float = 6.0
    weave: float = 1.0
    blurred: bool = False
    compressed: bool = False


CASES = [
    Case("no object"),
    Case("no object, CRF 23", compressed=True),
    Case("object 25%", share=0.25),
    Case("object 25%, CRF 23", share=0.25, compressed=True),
    *(Case(f"object {share:.0%}", share=share) for share in (0.35, 0.45, 0.55, 0.65)),
    Case("object 25%, followed by the camera", share=0.25, object_speed=0),
    *(
        Case(f"object 25%, creeping at {speed} px", share=0.25, speed=speed, object_speed=0, weave=0.05)
        for speed in (1, 0.3)
    ),
    *(Case(f"{speed} px a frame", speed=speed) for speed in (128, 384, 512)),
    *(Case(f"{speed} px a frame, blurred", speed=speed, blurred=True) for speed in (32, 128)),
]


def camera_path(frames: int, speed: float, seed: int, weave: float = 1.0) -> Floats:
    """A pan at full speed from the first frame, which weaves, zooms and rolls as it goes."""
    phases = np.arange(frames)[:, None] / (9, 7, 6, 8) + np.random.default_rng(seed).uniform(0, 2 * np.pi, 4)
    return weave * np.sin(phases) * (2, 3, 0.3, 0.2) + np.array([speed, 0, 0, 0])


def footage_of(case: Case, scene: Plane, texture: Plane, path: Floats) -> list[Plane]:
    if case.blurred:
        scene = cv2.blur(scene, (round(case.speed / 2) | 1, 1))  # the shutter is open for half of each frame
    prop = Prop(texture, case.share, case.object_speed) if case.share else None
    frames = film(scene, path, common.HD, prop, warp=common.warp_cubic)
    return list(common.compressed(frames) if case.compressed else frames)


def errors_of(motions: Sequence[Affine | None], path: Floats) -> list[float]:
    return [
        corner_error(affine, motion_of(velocity, *common.HD), *common.HD) if affine else np.nan
        for affine, velocity in zip(motions[1:], path[1:], strict=True)
    ]


def summary(errors: Floats) -> str:
    """The mean error of the answers given, and the share of frames without one."""
    unknown = np.isnan(errors)
    if unknown.all():
        return "all unknown"
    return f"{errors[~unknown].mean():.3f}" + (f" ({unknown.mean():.0%} unknown)" if unknown.any() else "")


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--set", choices=list(common.BACKGROUNDS), default="held-out")
    parser.add_argument("--frames", type=int, default=40)
    options = parser.parse_args()
    scenes = [still.load(options.footage) for still in common.BACKGROUNDS[options.set]]
    texture = common.OBJECTS[options.set].load(options.footage)

    common.print_header("Case", "mbclass", "Worst picture", "Frames over 1 px", "OpenCV")
    for case in CASES:
        ours, theirs = [], []
        for seed, scene in enumerate(scenes):
            path = camera_path(options.frames, case.speed, seed, case.weave)
            frames = footage_of(case, scene, texture, path)
            ours.append(errors_of(mbclass.analyze(frames).global_motion, path))
            theirs.append(errors_of(common.opencv_motions(frames), path))
        errors = np.array(ours)
        worst = max(errors, key=lambda row: np.nansum(row) / max(np.isfinite(row).sum(), 1))
        common.print_row(
            case.name, summary(errors), summary(worst), f"{np.mean(errors > 1):.0%}", summary(np.array(theirs))
        )


if __name__ == "__main__":
    main()
