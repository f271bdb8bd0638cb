"""Real shots whose camera move is known, and how to judge the moves that are found in one."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path

import av

import mbclass
from benchmarks.footage import clips
from mbclass.media.pyav import open_input
from mbclass.model.events import CameraMove

UNBROKEN_SHARE = 0.9
_FOLDERS = ("camera", "captions", "classic", "edited", "genres", "single")


@dataclass(frozen=True, order=True)
class Shot:
    clip: Path
    start: int
    end: int
    moves: list[str]
    """Every acceptable dominant move."""
    steady: bool
    """A viewer would call it one unbroken move."""

    @property
    def name(self) -> str:
        return f"{self.clip.parent.name}/{self.clip.name} {self.start}-{self.end}"

    def is_right(self, moves: Sequence[CameraMove]) -> bool:
        """Whether the name that covers the most frames is acceptable."""
        covered = Counter(move.move for move in moves for _ in range(move.start, move.end))
        return bool(moves) and covered.most_common(1)[0][0] in self.moves

    def is_unbroken(self, moves: Sequence[CameraMove]) -> bool:
        """Whether one rightly named move covers nearly all."""
        least = UNBROKEN_SHARE * (self.end - self.start)
        return any(move.move in self.moves and move.end - move.start >= least for move in moves)


def labelled_shots(footage: Path, *, held_out: bool) -> list[Shot]:
    """In order. Those of `camera` have their labels beside the footage, and the others beside this file."""
    rows = json.loads(Path(__file__).with_suffix(".json").read_text())["shots"]
    for name, truth in json.loads((footage / "camera" / "truth.json").read_text()).items():
        rows += [row | {"clip": f"camera/{name}"} for row in truth["shots"]]
    side = clips(footage, *_FOLDERS, held_out=held_out)
    shots = (Shot(footage / row["clip"], row["start"], row["end"], row["moves"], row["steady"]) for row in rows)
    return sorted(shot for shot in shots if shot.clip in side)


def decoded(shots: Iterable[Shot]) -> Iterator[tuple[Shot, Iterator[av.VideoFrame], mbclass.InputOptions]]:
    """Each shot with its frames, which must be read before the next is asked for, and their rate."""
    for clip, group in groupby(shots, lambda shot: shot.clip):
        with open_input(str(clip)) as container:
            video = container.streams.video[0]
            frames, position = container.decode(video), 0
            for shot in group:
                own = islice(frames, shot.start - position, shot.end - position)
                yield shot, own, mbclass.InputOptions(fps=video.guessed_rate)
                position = shot.end


def analysed(shots: Iterable[Shot]) -> Iterator[tuple[Shot, mbclass.Labels]]:
    """Each shot is a video of its own, so the shot detector has no say."""
    for shot, frames, options in decoded(shots):
        yield (
            shot,
            mbclass.analyze(frames, analysis=mbclass.Analysis(detect=["motion"]), threads=1, input_options=options),
        )
