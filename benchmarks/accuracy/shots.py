"""The shipped shot detector on held-out clips, as they are and under effects."""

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
from mbclass.labels.scoring import evaluate
from mbclass.media.pyav import open_input
from mbclass.model.events import Transition

SIZE, SHORTEST, LONGEST = (480, 270), 60, 84

Job = Callable[[], list[tuple[str, Outcome]]]
"""Gives outcomes, each with the name of its measure."""


def jobs(footage: Path) -> Iterator[Job]:
    for clip in clips(footage, "edited", "genres", "captions", held_out=True):
        yield partial(_edited, clip)
    for clip in clips(footage, "classic", "single", "camera", held_out=True):
        yield partial(_single, clip)
    for clip in effect_sources(footage):
        yield partial(_under_effects, clip)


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


def _detect(video: Path | Iterator[np.ndarray], **options: float) -> list[Transition]:
    analysis, input_options = mbclass.Analysis(detect=["shots"]), mbclass.InputOptions(**options)
    return mbclass.analyze(video, threads=1, analysis=analysis, input_options=input_options).transitions


def _edited(clip: Path) -> list[tuple[str, Outcome]]:
    kind = "captioned video" if clip.parent.name == "captions" else "online video" if is_online(clip) else None
    return [(f"F1, {kind or 'broadcast and film'}", Outcome.for_f1(clip.name, evaluate(_detect(clip), truth_of(clip))))]


def _single(clip: Path) -> list[tuple[str, Outcome]]:
    return [("single shots left whole", Outcome.if_faultless(clip.name, clip.name, evaluate(_detect(clip), [])))]


def _under_effects(clip: Path) -> list[tuple[str, Outcome]]:
    scores = {name: evaluate(_detect(map(np.asarray, video), fps=RATE), []) for name, video in with_effects(clip)}
    return [("shots under an effect left whole", Outcome.if_faultless(clip.name, *one)) for one in scores.items()]
