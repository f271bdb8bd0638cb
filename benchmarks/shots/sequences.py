"""Edited sequences whose transitions are known exactly."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import cv2
import numpy as np

from benchmarks.shots import joins
from benchmarks.shots.distractions import distract
from benchmarks.shots.drawing import SIZE, Clip, blend, chance, colour, pick, plain, spread
from benchmarks.shots.joins import CUT, Join
from benchmarks.shots.looks import compress, finish
from benchmarks.shots.sources import Image
from benchmarks.shots.takes import Scene, Studio, matched
from mbclass.model.events import Transition

LENGTH = 384
_RATES = {10: 0.5, 12: 0.6, 15: 0.8, 20: 0.5, 24: 4, 25: 3, 30: 4, 50: 1, 60: 1.6}


@dataclass(frozen=True)
class Programme:
    rate: int
    frames: Iterator[Image]
    """I420, at the scout's size."""
    transitions: list[Transition]
    notes: list[str]
    """The distractions in each frame's take, for the study of errors."""


def programme(seed: Sequence[int], footage: Sequence[Image], drill: bool) -> Programme:
    rng = np.random.default_rng(seed)
    rate = pick(rng, _RATES)
    # Repeats and blends stand for animation, telecine and other conversions of the frame rate.
    step = pick(rng, {1.0: 17, 0.8: 1.5, 0.5: 1, 0.4: 0.5, 1 / 3: 0.4}) if rate >= 24 else 1.0
    blended = step > 0.45 and step < 1 and chance(rng, 0.35)
    studio = Studio(rng, footage, rate * step, spread(rng, 0.5, 1.8), drill)
    length = int(LENGTH * step) + 2
    edit = _Edit(studio, length, rng.uniform(0.3, 1.4))
    if chance(rng, 0.04):
        edit.add_untouched_footage()
    else:
        edit.fill()
    clip = lru_cache(2)(edit.render if drill and chance(rng, 0.6) else finish(studio, edit.render, length))
    times = np.arange(LENGTH) * step + 1e-6
    earlier = times.astype(int)
    later = earlier + ((times % 1 > 0.45) & (times % 1 < 0.7) & blended)

    def render(first: int, second: int) -> Image:
        frame = clip(first) if first == second else blend(clip(first), clip(second), 0.5)
        return cv2.cvtColor(frame, cv2.COLOR_RGB2YUV_I420)

    frames: Iterator[Image] = map(render, earlier.tolist(), later.tolist())
    transitions = []
    for transition in edit.transitions:
        start, end = int(np.searchsorted(later, transition.start)), int(np.searchsorted(earlier, transition.end))
        if start < LENGTH:
            kind = "dissolve" if transition.kind == "cut" and start < end else transition.kind
            transitions.append(Transition(kind, start, min(end, LENGTH)))
    notes = [edit.notes[index] for index in earlier]
    return Programme(rate, compress(studio, frames) if chance(rng, 0.25) else frames, transitions, notes)


@dataclass
class _Edit:
    studio: Studio
    length: int
    trouble: float
    """How many distractions a take of ordinary length has, on average."""
    frames: list[Callable[[], Image]] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    scene: Scene | None = None
    tail: list[Callable[[], Image]] = field(default_factory=list)
    """The frames of the last take that run on under the next join."""

    def render(self, index: int) -> Image:
        return self.frames[index]()

    def add_untouched_footage(self) -> None:
        rng = self.studio.rng
        source = self.studio.footage[rng.integers(len(self.studio.footage))]
        last = len(source) - 1
        order = np.abs((rng.integers(2 * last) + np.arange(self.length) * rng.integers(1, 4)) % (2 * last) - last)
        self._append(lambda index: cv2.resize(source[order[index]], SIZE), CUT, self.length, CUT, "untouched")

    def fill(self) -> None:
        studio, rng = self.studio, self.studio.rng
        typical, gradual, continuity = (
            spread(rng, 22, 50 if studio.drill else 75),
            rng.uniform(0.3, 1.6),
            rng.uniform(0, 0.7),
        )
        styles = {"cut": 5.5, "dissolve": 1.9 * gradual, "blank": 1.3 * gradual, "effect": 4.0 if studio.drill else 1.0}
        arrival = CUT
        if chance(rng, 0.1):
            arrival = self._add_blank(CUT)
        while len(self.frames) < self.length:
            style = pick(rng, styles)
            departure = CUT
            if style == "blank" and chance(rng, 0.8):
                departure = joins.fade(studio, to_blank=True)
            elif style in ("dissolve", "effect"):
                departure = joins.dissolve(studio) if style == "dissolve" else joins.effect(studio)
            clean = max(6, int(typical * rng.lognormal(0, 0.6)))
            if arrival is CUT and style == "cut" and chance(rng, 0.12):
                clean = int(rng.integers(2 if self.frames else 1, 7))
            self._add_take(arrival, clean, departure, continuity)
            arrival = self._add_blank(departure) if style == "blank" else departure

    def _add_take(self, arrival: Join, clean: int, departure: Join, continuity: float) -> None:
        studio, rng = self.studio, self.studio.rng
        length = len(arrival.shares) + clean + len(departure.shares)
        previous = self.frames[-1]() if self.frames else None
        while True:
            same = self.scene is not None and chance(rng, continuity)
            scene = self.scene if self.scene is not None and same else studio.scene()
            clip, notes = scene(length), ["same scene"] * same
            if previous is not None and previous.std() > 12 and not same and chance(rng, 0.25):
                clip = matched(clip, previous)
            if is_visible(clip(length - 1)) and is_visible(clip(0)) and differ(previous, clip(0)):
                break
        self.scene = scene
        for _ in range(min(3, rng.poisson(self.trouble * min(clean / 55, 1.3))) if clean > 8 else 0):
            name, clip = distract(studio, clip, length)
            notes.append(name)
        self._append(clip, arrival, clean, departure, ",".join(notes))

    def _add_blank(self, arrival: Join) -> Join:
        """A blank of under a second is part of one fade. A longer one is a shot."""
        studio, rng = self.studio, self.studio.rng
        shade = pick(rng, {(0, 0, 0): 7, (255, 255, 255): 2.5, colour(rng): 0.3})
        departure = joins.fade(studio, to_blank=False) if chance(rng, 0.8) else CUT
        neutral, opening = shade in ((0, 0, 0), (255, 255, 255)), not self.frames
        long = chance(rng, 0.17) or (opening and departure is CUT)
        if long:
            clean = studio.frames(1.15, 2.2)
        elif arrival is CUT and departure is CUT:
            clean = max(3, studio.frames(0.15, 0.85))
        else:
            clean = studio.frames(0.03, 0.85) if neutral and chance(rng, 0.6) else int(rng.integers(2))
        image, start = plain(shade), len(self.frames)
        self._append(lambda _: image, arrival, clean, departure, "blank")
        if long:
            return departure
        if not opening:
            self.transitions.pop()
        self.transitions.append(Transition("fade", start, len(self.frames)))
        return replace(departure, kind="fade")

    def _append(self, clip: Clip, arrival: Join, clean: int, departure: Join, note: str) -> None:
        start, mixed = len(self.frames), len(arrival.shares)
        if self.transitions and arrival.kind == "fade" and self.transitions[-1].end == start:
            self.transitions[-1] = replace(self.transitions[-1], end=start + mixed)
        elif self.frames:
            self.transitions.append(Transition(arrival.kind, start, start + mixed))

        def mix(old: Callable[[], Image], index: int) -> Image:
            return arrival.mix(old(), clip(index), arrival.shares[index])

        self.frames += [partial(mix, old, index) for index, old in enumerate(self.tail)]
        self.frames += [partial(clip, mixed + index) for index in range(clean)]
        self.tail = [partial(clip, mixed + clean + index) for index in range(len(departure.shares))]
        self.notes += [note] * (mixed + clean)


def _thumbnail(image: Image) -> np.ndarray:
    return cv2.resize(image, (40, 22), interpolation=cv2.INTER_AREA).astype(np.float32)


def is_visible(image: Image) -> bool:
    """Whether a viewer would call this a picture rather than black or white."""
    small = _thumbnail(image)
    return bool(np.ptp(small[5:17, 6:34]) > 25 or 50 < small.mean() < 200)


def differ(previous: Image | None, image: Image) -> bool:
    """Whether a cut between the two would be plain to see, and more than a nudge or a change of exposure."""
    if previous is None:
        return True
    old, new = _thumbnail(previous), _thumbnail(image)
    distance = np.abs(old - new).mean()
    old, new = old - old.mean(axis=(0, 1)), new - new.mean(axis=(0, 1))
    if min(old.std(), new.std()) < 2:
        return bool(distance > 15 or max(old.std(), new.std()) > 8)
    return bool(distance > 2.5 and cv2.matchTemplate(old, new[2:-2, 3:-3], cv2.TM_CCOEFF_NORMED).max() < 0.8)
