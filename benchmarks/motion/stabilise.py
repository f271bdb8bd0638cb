"""Shake before and after FFmpeg's vidstabtransform, fed by our trf export and by vidstabdetect."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

import mbclass
from benchmarks.motion import common
from mbclass.export import trf

CLIPS = ["single/shaky_cone.m4v", "single/shaky_plaza_walker.m4v", "single/shaky_sculpture.m4v"]


def shake(path: Path) -> float:
    """The mean change of the corners' velocity from one frame to the next, in pixels, as OpenCV measures it.

    Only the middle of the picture is used, since stabilising uncovers the borders.
    """
    frames = [luma[luma.shape[0] // 10 :, luma.shape[1] // 10 :] for luma in common.luma_of(path)]
    height, width = (size * 8 // 9 for size in frames[0].shape)
    motions = common.opencv_motions([luma[:height, :width] for luma in frames])
    corners = np.array([[0, width, 0, width], [0, 0, height, height], [1, 1, 1, 1]])
    landings = np.array([np.reshape(affine or [np.nan] * 6, (2, 3)) @ corners for affine in motions])
    return float(np.nanmean(np.linalg.norm(np.diff(landings, axis=0), axis=1)))


def run_filter(clip: Path, video_filter: str, folder: Path) -> Path:
    command = ["ffmpeg", "-v", "error", "-y", "-i", str(clip.resolve()), "-an", "-vf", video_filter]
    # Every frame keeps its place, whatever its timestamp.
    subprocess.run([*command, "-fps_mode", "passthrough", "-c:v", "rawvideo", "out.nut"], cwd=folder, check=True)
    return folder / "out.nut"


def main() -> None:
    footage = common.parser(__doc__).parse_args().footage
    common.print_header("Clip", "Before", "From mbclass", "From vidstabdetect")
    for clip in (footage / name for name in CLIPS):
        with tempfile.TemporaryDirectory() as name:
            folder, before = Path(name), shake(clip)
            (folder / "ours.trf").write_text(trf.render(mbclass.analyze(clip)))
            run_filter(clip, "setpts=N/30/TB,vidstabdetect=result=theirs.trf", folder)
            after = [
                shake(run_filter(clip, f"setpts=N/30/TB,vidstabtransform=input={transforms}:optzoom=0", folder))
                for transforms in ("ours.trf", "theirs.trf")
            ]
        common.print_row(clip.stem, f"{before:.2f}", *(f"{value:.2f} ({value / before:.0%})" for value in after))


if __name__ == "__main__":
    main()
