"""Plots the camera's velocity, moves and discontinuities above pictures from each clip, to check them by eye."""

from fractions import Fraction
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mbclass
from benchmarks.motion import common
from mbclass.model.picture import VideoInfo
from mbclass.motion.velocity import camera_steps, diagonal

CLIPS = ["classic/stefan_sif.mp4", "classic/foreman_cif.mp4", "classic/coastguard_cif.mp4"]
PICTURES = 16


def plot(clip: Path) -> Figure:
    labels = mbclass.analyze(clip)
    info = VideoInfo(labels.video.width, labels.video.height, Fraction(30), Fraction(1, 30))
    affines = np.array([affine or [np.nan] * 6 for affine in labels.global_motion])
    figure = Figure(figsize=(16, 8), layout="constrained")
    axes, strip = figure.subplots(2, height_ratios=(1, 1))
    axes.plot(camera_steps(affines, info) * diagonal(info), label=["right", "down", "zoom in", "roll"], linewidth=1)
    for move in labels.camera:
        axes.axvline(move.start - 0.5, color="black", linewidth=0.5)
        axes.text(move.start, 0.98, move.move, rotation=90, va="top", transform=axes.get_xaxis_transform())
    for change in labels.discontinuities:
        axes.axvspan(change.start - 0.5, change.end - 0.5, color="orange", alpha=0.25, linewidth=0)
    axes.set(title=clip.name, xlabel="frame", ylabel="pixels a frame", xlim=(0, labels.video.frames))
    axes.legend(loc="lower left", ncols=4)

    chosen = np.linspace(0, labels.video.frames - 1, PICTURES).astype(int).tolist()
    pictures = [luma for index, luma in enumerate(common.luma_of(clip)) if index in chosen]
    strip.imshow(np.block([pictures[: PICTURES // 2], pictures[PICTURES // 2 :]]), cmap="gray")
    for place, index in enumerate(chosen):
        row, column = divmod(place, PICTURES // 2)
        strip.text(column * info.width + 4, row * info.height + 4, str(index), color="yellow", va="top")
    strip.set_axis_off()
    return figure


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("clips", nargs="*", default=CLIPS, help="relative to the footage")
    parser.add_argument("-o", "--output", type=Path, default=Path("out"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    for clip in options.clips:
        target = options.output / f"{Path(clip).stem}.png"
        plot(options.footage / clip).savefig(target)
        print(target)


if __name__ == "__main__":
    main()
