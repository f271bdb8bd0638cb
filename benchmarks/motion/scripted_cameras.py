"""Named moves and discontinuities on real pictures filmed by scripted cameras, and under FFmpeg's digital moves."""

from collections.abc import Sequence

import cv2

import mbclass
from benchmarks.motion import common
from benchmarks.motion.digital_moves import scripted_clips
from benchmarks.motion.filming import Prop, film
from benchmarks.motion.scripts import Score, random_script, score, velocities

SIZE = (640, 360)
FIRST_SEED = {"development": 0, "held-out": 3000}  # seeds below 3000 were seen while tuning


def print_scores(name: str, scores: Sequence[Score]) -> None:
    total = sum(scores, Score())
    found = common.share([(clip.found, clip.changes) for clip in scores])
    common.print_row(name, total.frames, f"{total.named / total.frames:.1%}", found, total.false)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--set", choices=list(common.BACKGROUNDS), default="held-out")
    parser.add_argument("--scripts", type=int, default=12)
    parser.add_argument("--digital", type=int, default=42)
    options = parser.parse_args()
    stills = [*common.BACKGROUNDS[options.set], common.OBJECTS[options.set]]
    *scenes, texture = (
        cv2.resize(still.load(options.footage), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for still in stills
    )

    common.print_header("Case", "Frames", "Right move", "Changes found", "False")
    for name, prop, preset in [
        ("no object", None, "medium"),
        ("object 25%", Prop(texture, 0.25, speed=3), "medium"),
        ("no object, `--preset paper`", None, "paper"),
    ]:
        scores = []
        for seed in range(FIRST_SEED[options.set], FIRST_SEED[options.set] + options.scripts):
            script = random_script(seed, width=SIZE[0])
            frames = film(scenes[seed % len(scenes)], velocities(script, seed), SIZE, prop, warp=common.warp_cubic)
            labels = mbclass.analyze(common.compressed(frames, SIZE), preset=preset)
            scores.append(score(script, labels.camera, labels.discontinuities))
        print_scores(name, scores)

    clips = list(scripted_clips(options.footage, options.digital, held_out=options.set == "held-out"))
    for tool in sorted({clip.tool for clip in clips}):
        found = ((clip.script, clip.analysed()) for clip in clips if clip.tool == tool)
        print_scores(tool, [score(script, labels.camera, labels.discontinuities) for script, labels in found])


if __name__ == "__main__":
    main()
