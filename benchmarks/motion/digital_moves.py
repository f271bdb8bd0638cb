"""Abrupt pans and zooms that FFmpeg's filters lay over real shots, as an editor would.

The filters move by whole pixels, or by two, so a steady move stutters. Some shots keep playing, and some are held.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

import mbclass
from benchmarks.motion.scripts import DIRECTIONS, Floats, Leg
from mbclass.media.pyav import open_input

SIZE = 480, 272
CANVAS = 2 * SIZE[0], 2 * SIZE[1]
RATE = 30
LEGS = 5

# A clip, a frame, and whether it plays on from there, which needs a still camera.
_HELD_OUT = (
    ("classic/hall_cif.mp4", 20, True),
    ("classic/stefan_sif.mp4", 10, False),
    ("single/static_bottles.mp4", 100, True),
    ("camera/davis_camel.mp4", 10, False),
    ("edited/bikes.mp4", 10, False),
    ("single/bbb_720p.mp4", 10, False),
    ("camera/davis_boat.mp4", 10, False),
)
_TUNED_ON = (
    ("classic/silent_cif.mp4", 0, True),
    ("classic/container_cif.mp4", 0, True),
    ("classic/akiyo_cif.mp4", 0, True),
    ("classic/harbour_4cif.mp4", 10, False),
    ("classic/mobile_cif.mp4", 10, False),
    ("classic/foreman_cif.mp4", 10, False),
    ("single/cockatoo_720p_444.mp4", 10, False),
    ("single/shaky_cone.m4v", 10, False),
    ("classic/mother_daughter_cif.mp4", 0, True),
    ("classic/city_cif.mp4", 10, False),
    ("classic/bus_cif.mp4", 10, False),
)
_FIRST_HELD_OUT_SEED = 5000


class _OneShot(mbclass.Application):
    def push(self, frame: object) -> None:
        return None


@dataclass(frozen=True)
class Scripted:
    name: str
    scene: Path
    first: int
    plays: bool
    script: list[Leg]
    tool: str
    """`crop`, `zoompan`, or `smooth`, which is `zoompan` on a picture that was enlarged first."""
    crf: int

    def analysed(self) -> mbclass.Labels:
        """As the one shot that it is."""
        with TemporaryDirectory() as folder:
            self.write(path := Path(folder) / "clip.mp4")
            return mbclass.analyze(path, analysis=mbclass.Analysis(shot_method=_OneShot), threads=1)

    def write(self, path: Path) -> None:
        with av.open(path, "w") as output:
            stream = output.add_stream("libx264", RATE, {"preset": "veryfast", "crf": str(self.crf), "threads": "1"})
            stream.codec_context.width, stream.codec_context.height = SIZE
            for index, frame in enumerate(self._filmed()):
                frame.pts, frame.time_base, frame.pict_type = index, Fraction(1, RATE), av.video.frame.PictureType.NONE
                output.mux(stream.encode(frame))
            output.mux(stream.encode(None))

    def _filmed(self) -> Iterator[av.VideoFrame]:
        scale = 2 if self.tool == "smooth" else 1
        width, height = (scale * side for side in CANVAS)
        graph = av.filter.Graph()
        graph.link_nodes(
            graph.add_buffer(width=width, height=height, format="yuv420p", time_base=Fraction(1, RATE)),
            graph.add(*_filter(self.script, self.tool, scale)),
            graph.add("buffersink"),
        ).configure()
        with open_input(str(self.scene)) as container:
            frames = islice(container.decode(video=0), self.first, None)
            for index in range(sum(leg.frames for leg in self.script)):
                if self.plays or index == 0:
                    canvas = next(frames).reformat(width, height, "yuv420p", interpolation="BICUBIC")
                canvas.pts, canvas.time_base = index, Fraction(1, RATE)
                graph.push(canvas)
                yield graph.pull()


def scripted_clips(footage: Path, count: int, *, held_out: bool) -> Iterator[Scripted]:
    scenes, first_seed = (_HELD_OUT, _FIRST_HELD_OUT_SEED) if held_out else (_TUNED_ON, 0)
    for seed in range(first_seed, first_seed + count):
        clip, first, plays = scenes[seed % len(scenes)]
        tool, random = ("crop", "zoompan", "smooth")[seed % 3], np.random.default_rng(seed)
        script, crf = _script(random, zooms=tool != "crop"), int(random.choice([18, 23, 28]))
        yield Scripted(f"{clip} by {tool} {seed}", footage / clip, first, plays, script, tool, crf)


def _script(random: np.random.Generator, zooms: bool) -> list[Leg]:
    """A third of the legs are brief, and some only change the speed. The view stays on the canvas."""
    moves = [move for move in DIRECTIONS if move not in ("shake", "roll") and (zooms or "zoom" not in move)]
    script: list[Leg] = []
    while len(script) < LEGS:
        move = "static" if random.random() < 0.2 else moves[random.integers(len(moves))]
        speed = float(random.choice([0.3, 0.5, 0.8, 1.2] if "zoom" in move else [1, 2, 3, 4, 6, 8]))
        leg = Leg(move, int(random.integers(10, 24) if random.random() < 1 / 3 else random.integers(24, 61)), speed)
        if script and move == script[-1].move and (move == "static" or 0.5 < speed / script[-1].speed < 2):
            continue
        *centre, zoom = _poses([*script, leg]).T
        if np.abs(zoom).max() < 0.5 and (1 - np.exp(-zoom[:, None]) / 2 > np.abs(centre).T / SIZE).all():
            script.append(leg)
    return script


def _poses(script: Sequence[Leg]) -> Floats:
    """At the start and after each leg: the view's centre, from that of the canvas, and the log of its zoom."""
    poses = [np.zeros(3)]
    for leg in script:
        across = np.exp(-poses[-1][2])  # so that a speed is in pixels of the result
        poses.append(poses[-1] + np.multiply(DIRECTIONS[leg.move][:3], (across, across, 0.01)) * leg.speed * leg.frames)
    return np.array(poses)


def _filter(script: Sequence[Leg], tool: str, scale: int) -> tuple[str, str]:
    frame, starts = "n" if tool == "crop" else "on", np.cumsum([0, *(leg.frames for leg in script)])
    shares = [f"clip(({frame}+1-{start})/{leg.frames},0,1)" for start, leg in zip(starts, script, strict=False)]
    x, y, zoom = (
        "+".join(f"({step:.6f})*{share}" for step, share in zip(steps, shares, strict=True))
        for steps in (np.diff(_poses(script), axis=0) * (scale, scale, 1)).T
    )
    if tool == "crop":
        return "crop", f"{SIZE[0]}:{SIZE[1]}:'(iw-ow)/2+{x}':'(ih-oh)/2+{y}'"
    view = f"z='2*exp({zoom})':x='(iw-iw/zoom)/2+{x}':y='(ih-ih/zoom)/2+{y}'"
    return "zoompan", f"{view}:d=1:s={SIZE[0]}x{SIZE[1]}:fps={RATE}"
