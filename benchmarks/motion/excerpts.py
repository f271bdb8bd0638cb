"""Short, small copies of real shots, split by source into those to tune on and those to score."""

import csv
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av

from benchmarks.footage import ROOT
from mbclass.labels.truth import load_truth
from mbclass.media.pyav import open_input

CACHE = ROOT / "build" / "excerpts"
LONG_SIDE = 480
SECONDS = 1.5
FEWEST_FRAMES = 20
SHOTS_PER_CLIP = 6


@dataclass(frozen=True)
class Excerpt:
    path: Path
    source: str

    @property
    def held_out(self) -> bool:
        return zlib.crc32(self.source.encode()) % 2 == 1


def excerpts(footage: Path) -> Iterator[Excerpt]:
    """Shots come from the truth files, so that our detector has no say in them."""
    with (footage / "sources.tsv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if not row["file"].startswith("awkward")]
    for row in rows:
        clip = footage / row["file"]
        folder = CACHE / clip.stem
        if not folder.exists():
            unfinished = folder.with_suffix(".part")
            unfinished.mkdir(parents=True, exist_ok=True)
            _copy(clip, _shots(clip, int(row["frames"])), unfinished)
            unfinished.rename(folder)
        # Several repositories hold the same Blender films, and an owner's repositories share material.
        source = "Blender" if "Blender" in row["origin"] else row["github_repo"].split("/")[0]
        yield from (Excerpt(path, source) for path in sorted(folder.glob("*.mp4")))


def _shots(clip: Path, frames: int) -> list[range]:
    truth = clip.with_suffix(".json")
    gaps = sorted((gap.start, gap.end) for gap in load_truth(truth).transitions) if truth.exists() else []
    starts, ends = [0, *(end for _, end in gaps)], [*(start for start, _ in gaps), frames]
    shots = [range(start + 1, end - 1) for start, end in zip(starts, ends, strict=True)]
    shots = [shot for shot in shots if len(shot) >= FEWEST_FRAMES]
    return shots[:: -(-len(shots) // SHOTS_PER_CLIP) or 1]


def _copy(clip: Path, shots: list[range], folder: Path) -> None:
    """Writes the start of each shot."""
    with open_input(str(clip)) as container:
        video = container.streams.video[0]
        rate = Fraction(video.guessed_rate or 25).limit_denominator(1001)
        size = video.codec_context.width, video.codec_context.height
        scale = min(1, LONG_SIDE / max(size))
        width, height = (2 * round(side * scale / 2) for side in size)
        frames, position = container.decode(video), 0
        for shot in shots:
            shot = shot[: max(FEWEST_FRAMES, round(SECONDS * min(rate, 30)))]
            with av.open(folder / f"{shot.start:05}.mp4", "w") as output:
                stream = output.add_stream("libx264", rate, {"preset": "veryfast", "crf": "18", "threads": "1"})
                stream.codec_context.width, stream.codec_context.height = width, height
                for index, frame in enumerate(islice(frames, shot.start - position, shot.stop - position)):
                    small = frame.reformat(width, height, "yuv420p", interpolation="AREA")
                    small.pts, small.time_base, small.pict_type = index, 1 / rate, av.video.frame.PictureType.NONE
                    output.mux(stream.encode(small))
                output.mux(stream.encode(None))
            position = shot.stop
