"""How the estimator and the tracker behave on real clips: across cuts, and before cameras that stand still."""

from pathlib import Path

import mbclass
from benchmarks.motion import common
from mbclass.labels.truth import load_truth
from mbclass.media.source import open_source
from mbclass.motion.robust import RobustEstimator
from mbclass.records.scout import Scout

STILL_CAMERAS = [
    *(f"classic/{name}_cif.mp4" for name in ("akiyo", "bowing", "container", "hall", "mother_daughter", "silent")),
    *(f"single/static_{name}.mp4" for name in ("bottles", "carpark", "people")),
]


def known_frames(clip: Path) -> list[bool]:
    """By the estimator alone, with no shot detector to tell it of cuts."""
    with open_source(clip) as source:
        scout, estimator = Scout(source.info), RobustEstimator(source.info)
        return [estimator.push(scout.push(picture)).affine is not None for picture in source]


def main() -> None:
    footage = common.parser(__doc__).parse_args().footage
    common.print_header("Clip", "Cuts", "Unknown at cuts", "Unknown in shots")
    for clip in sorted(path for path in (footage / "edited").iterdir() if path.suffix != ".json"):
        changes, known = load_truth(clip.with_suffix(".json")).transitions, known_frames(clip)
        cuts = [known[change.end] for change in changes if change.kind == "cut"]
        between = {0}.union(*(range(change.start, change.end + 1) for change in changes))
        shots = [answered for index, answered in enumerate(known) if index not in between]
        common.print_row(clip.stem, len(cuts), cuts.count(False), f"{shots.count(False)} of {len(shots)}")

    common.print_header("Clip", "Frames", "Unknown", "Static", "Another move", "Discontinuities")
    for name in STILL_CAMERAS:
        labels = mbclass.analyze(footage / name)
        static = sum(move.end - move.start for move in labels.camera if move.move == "static")
        moving = sum(move.end - move.start for move in labels.camera) - static
        unknown = labels.global_motion[1:].count(None)
        common.print_row(Path(name).stem, labels.video.frames, unknown, static, moving, len(labels.discontinuities))


if __name__ == "__main__":
    main()
