"""Whether `frozen` survives compression, and spares real shots. It scores the held-out excerpts."""

from pathlib import Path

import av

import mbclass
from benchmarks.motion import common
from benchmarks.motion.excerpts import CACHE, excerpts
from benchmarks.motion.subject import by_opencv
from benchmarks.recoding import recoded
from mbclass.labels.tables import shot_rows
from mbclass.media.pyav import open_input

MOTION = mbclass.Analysis(detect=["motion"])


def still_is_frozen(clip: Path, crf: int) -> bool:
    """Its first picture for 30 frames, with a keyframe every 12."""
    with open_input(str(clip)) as container:
        first = next(container.decode(video=0))
    options = {"preset": "veryfast", "crf": str(crf), "g": "12"}
    planes = recoded([first.to_ndarray()] * 30, (first.width, first.height), 30, options)
    frames = [av.VideoFrame.from_ndarray(picture, format="yuv420p") for picture in planes]
    return bool(shot_rows(mbclass.analyze(frames, analysis=MOTION))[0]["frozen"])


def main() -> None:
    footage = common.parser(__doc__).parse_args().footage
    shots = [shot for shot in excerpts(footage) if shot.held_out]
    common.print_header("Real shots called frozen", "Farnebäck's subject motion")
    for shot in shots:
        if shot_rows(mbclass.analyze(shot.path, analysis=MOTION))[0]["frozen"]:
            common.print_row(shot.path.relative_to(CACHE), f"{by_opencv(shot)['Farnebäck']:.2f}")
    stills = shots[::3]
    common.print_header("CRF", f"Frozen, of {len(stills)} stills")
    for crf in (23, 30, 36):
        common.print_row(crf, sum(still_is_frozen(shot.path, crf) for shot in stills))


if __name__ == "__main__":
    main()
