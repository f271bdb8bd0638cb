"""The files that the manual's examples speak of, each as small as its examples allow."""

import json
import shutil
from pathlib import Path

import av
import numpy as np

import mbclass
from clips import view, write_y4m
from manual.pages import ROOT
from mbclass import export
from media.clips import ffmpeg

CUT, FRAMES = 30, 45
QUICKLY = ("-c:v", "libx264", "-preset", "ultrafast", "-pix_fmt", "yuv420p")
COPIES = {
    "in.y4m": "a.y4m stefan.y4m film.y4m",
    "in.mov": "a.mov b.mov film.mov",
    "in.mp4": "a.mp4 b.mp4 film.mp4 shaky.mp4 footage/a.mp4 clips/a.mp4",
    "truth.json": "a.json clips/a.json",
}
EXPORTS = {"csv": "film.csv", "chapters": "film.txt", "qpfile": "film.qp", "trf": "film.trf"}
CODE = {
    "idea.py": "from mbclass.control import RateController\n"
    "class Idea(RateController):\n"
    "    def __init__(self, strength=1): pass\n",
    "mine.py": "import mbclass\nclass Busy(mbclass.Application):\n    def push(self, frame): return []\n",
}
# What a Python block may take for granted.
PRELUDE = """\
import mbclass, numpy as np
labels = mbclass.Labels.load("film.json")
pictures = list(np.load("pictures.npy"))
"""


def make_props(folder: Path) -> None:
    """Two panning shots, under every name."""
    pictures = [view(1 + (t >= CUT), 20 + 2 * t, 90, 96, 64) for t in range(FRAMES)]
    source = write_y4m(folder / "in.y4m", pictures)
    ffmpeg("-i", source, "-f", "lavfi", "-i", "sine=d=1.5", *QUICKLY, folder / "in.mov")
    ffmpeg("-i", source, *QUICKLY, folder / "in.mp4")
    ffmpeg("-i", source, *QUICKLY, folder / "film.mkv")
    (folder / "frames").mkdir()
    ffmpeg("-i", source, "-frames:v", 3, folder / "frames/shot_%04d.png")

    large = [view(1, 2 * t, 0, 352, 288) for t in range(3)]
    (folder / "foreman.yuv").write_bytes(b"".join(picture.tobytes() for picture in large))
    colour = [av.VideoFrame.from_ndarray(picture, format="yuv420p").to_ndarray(format="rgb24") for picture in large]
    np.save(folder / "pictures.npy", colour)

    truth = {"frames": FRAMES, "transitions": [{"kind": "cut", "start": CUT, "end": CUT}]}
    (folder / "truth.json").write_text(json.dumps(truth))
    for original, names in COPIES.items():
        for name in names.split():
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copy(folder / original, folder / name)
    labels = label(folder / "film.mkv")
    for form, name in EXPORTS.items():
        export.write(labels, form, folder / name)
    for name, text in CODE.items():
        (folder / name).write_text(text)
    shutil.copytree(ROOT / "examples", folder / "examples")


def label(film: Path) -> mbclass.Labels:
    labels = mbclass.analyze(film)
    labels.save(film.with_suffix(".json"))
    return labels


def adapt_props(folder: Path, page: str) -> None:
    """Some pages ask more of the film: two minutes, and with them either 1080 rows or a frame 1200."""
    if page == "streaming":  # it encodes much at 720p
        ffmpeg("-y", "-i", folder / "in.y4m", "-f", "lavfi", "-i", "sine", "-t", 0.1, *QUICKLY, folder / "in.mov")
    source = {"input": "s=1920x1080:r=1/10", "report": "s=64x48:r=10"}.get(page)
    if source:
        ffmpeg("-y", "-f", "lavfi", "-i", f"testsrc2={source}:d=130", *QUICKLY, folder / "film.mkv")
        label(folder / "film.mkv")
