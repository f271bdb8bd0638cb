"""The shipped shot detector on held-out clips, as they are and under effects."""

import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

import mbclass
from benchmarks.accuracy.effects import EFFECTS, RATE, Shot
from benchmarks.accuracy.outcome import Outcome
from benchmarks.footage import clips, is_online, shots_between, truth_of
from benchmarks.shots.splicing import jump_cut_clips, spliced_clips
from mbclass.labels.scoring import evaluate
from mbclass.media.pyav import open_input
from mbclass.model.events import Transition

SIZE, SHORTEST, LONGEST = (480, 270), 60, 84

Job = Callable[[], list[tuple[str, Outcome]]]
"""Gives outcomes, each with the name of its measure."""


def labelled_sets(footage: Path, scratch: Path) -> dict[str, Callable[[], list[Path]]]:
    """Each gives its clips. Those that are made here go into `scratch`."""
    edited = clips(footage, "edited", "genres", held_out=True)
    return {
        "broadcast and film": partial(list, [clip for clip in edited if not is_online(clip)]),
        "online video": partial(list, [clip for clip in edited if is_online(clip)]),
        "captioned video": partial(clips, footage, "captions", held_out=True),
        "spliced shots": partial(spliced_clips, footage, scratch),
        "jump cuts": partial(jump_cut_clips, footage, scratch),
    }


def single_shots(footage: Path) -> list[Path]:
    return clips(footage, "classic", "single", "camera", held_out=True)


def jobs(footage: Path, scratch: Path) -> Iterator[Job]:
    yield from (partial(_f1, name, videos) for name, videos in labelled_sets(footage, scratch).items())
    yield from (partial(_single, clip) for clip in single_shots(footage))
    yield from (partial(_under_effects, clip) for clip in effect_sources(footage))


def effect_sources(footage: Path) -> list[Path]:
    """Most of the camera shots come from one data set, so only some are taken."""
    others = clips(footage, "classic", "single", "edited", "genres", "captions", held_out=True)
    return [*others, *clips(footage, "camera", held_out=True)[::4]]


def with_effects(clip: Path) -> Iterator[tuple[str, Iterator[Image.Image]]]:
    """The middle of the clip's longest shot under each effect, if it is long enough."""
    shot = _longest_shot(clip)
    upside_down = [ImageOps.flip(picture) for picture in reversed(shot)]
    for effect in EFFECTS if len(shot) >= SHORTEST else ():
        name = f"{clip.name} under {effect.__name__}"
        yield name, effect(shot, upside_down, np.random.default_rng(zlib.crc32(name.encode())))


def _longest_shot(clip: Path) -> Shot:
    truth = truth_of(clip)
    span = max(shots_between([*truth.transitions, *truth.optional], truth.frames or LONGEST, margin=3), key=len)
    first = span.start + max(len(span) - LONGEST, 0) // 2
    with open_input(str(clip)) as container:
        frames = islice(container.decode(video=0), first, min(first + LONGEST, span.stop))
        return [ImageOps.fit(frame.to_image(threads=1), SIZE, Image.Resampling.BILINEAR) for frame in frames]


def detect(video: Path | Iterator[np.ndarray], fps: int | None = None) -> list[Transition]:
    analysis, options = mbclass.Analysis(detect=["shots"]), mbclass.InputOptions(fps=fps)
    with warnings.catch_warnings(action="ignore", category=mbclass.MbclassWarning):  # of the clips' timestamps
        return mbclass.analyze(video, threads=1, analysis=analysis, input_options=options).transitions


def _f1(name: str, videos: Callable[[], list[Path]]) -> list[tuple[str, Outcome]]:
    return [(f"F1, {name}", Outcome.for_f1(clip.name, evaluate(detect(clip), truth_of(clip)))) for clip in videos()]


def _single(clip: Path) -> list[tuple[str, Outcome]]:
    return [("single shots left whole", Outcome.if_faultless(clip.name, clip.name, evaluate(detect(clip), [])))]


def _under_effects(clip: Path) -> list[tuple[str, Outcome]]:
    scores = {name: evaluate(detect(map(np.asarray, video), RATE), []) for name, video in with_effects(clip)}
    return [("shots under an effect left whole", Outcome.if_faultless(clip.name, *one)) for one in scores.items()]
