"""Lays takes end to end, and knows the transitions between them exactly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import cv2
import numpy as np

from benchmarks.shots.sources import CACHED_HEIGHT, CACHED_WIDTH, Image
from mbclass.model.events import Transition
from training.shots import joins
from training.shots.distractions import distract, dress
from training.shots.drawing import SIZE, Clip, chance, colour, pick, plain, spread
from training.shots.joins import CUT, Join
from training.shots.judging import differ, is_visible, only_words_differ
from training.shots.reels import Reel
from training.shots.runs import Run, any_run
from training.shots.takes import Scene, Studio, grading, matched, to_and_fro

_JOINS = {join.__name__: join for join in (joins.dissolve, joins.effect, joins.quick, joins.push, joins.wipe)}


@dataclass
class Edit:
    studio: Studio
    length: int
    trouble: float
    """How many distractions a take of ordinary length has, on average."""
    frames: list[Callable[[], Image]] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    doubtful: list[Transition] = field(default_factory=list)
    """Those that count neither way."""
    scene: Scene | None = None
    tail: list[Callable[[], Image]] = field(default_factory=list)
    """The frames of the last take that run on under the next join."""

    def render(self, index: int) -> Image:
        return self.frames[index]()

    def fill_with_shots(self) -> None:
        """Real shots as they are, or faster."""
        rng = self.studio.rng
        while len(self.frames) < self.length:
            shot = self.studio.footage[rng.integers(len(self.studio.footage))][:: pick(rng, {1: 3, 2: 2, 3: 1, 4: 0.5})]
            self._add_real(shot[rng.integers(max(1, len(shot) - 60)) :][:160], [], [])

    def fill_with_dressed_shots(self) -> None:
        """Real shots under an editor's graphics and moves, and now and then the jump cuts that those resemble."""
        rng = self.studio.rng
        while len(self.frames) < self.length:
            if chance(rng, 0.1):
                self._add_run(CUT, int(rng.integers(40, 110)), CUT)
                continue
            shot = self.studio.footage[rng.integers(len(self.studio.footage))][:: pick(rng, {1: 4, 2: 1})]
            times = rng.integers(len(shot)) + np.arange(rng.integers(50, 110))
            self._add_real(shot[to_and_fro(shot, times)], [], [], dressed=True)

    def fill_with_edits(self, reels: Sequence[Reel]) -> None:
        """Stretches of real edits, with their own transitions."""
        rng = self.studio.rng
        weights = {n: len(reel.transitions) + len(reel.frames) / 80 for n, reel in enumerate(reels) if reel.transitions}
        while len(self.frames) < self.length:
            reel, speed = reels[pick(rng, weights)], pick(rng, {1: 4, 2: 1})
            first = int(np.clip(rng.integers(-100, len(reel.frames) - 100), 0, None))
            frames = reel.frames[first::speed][:200]
            known, doubtful = (
                [
                    replace(one, start=-((first - one.start) // speed), end=-((first - one.end) // speed))
                    for one in group
                    if one.end > first and one.start <= first + speed * (len(frames) - 1)
                ]
                for group in (reel.transitions, reel.doubtful)
            )
            whole = [one for one in known if one.start > 0 and one.end < len(frames)]
            self._add_real(frames, whole, doubtful + [one for one in known if one not in whole])

    def _add_real(
        self, frames: Image, transitions: list[Transition], doubtful: list[Transition], dressed: bool = False
    ) -> None:
        rng, start = self.studio.rng, len(self.frames)
        share, step = pick(rng, {1: 1, rng.uniform(0.65, 1): 1}), pick(rng, {1: 1, -1: 1})
        width, height = int(CACHED_WIDTH * share), int(CACHED_HEIGHT * share)
        left, top = rng.integers(0, (CACHED_WIDTH - width + 1, CACHED_HEIGHT - height + 1))
        window = frames[:, top : top + height, left : left + width]

        def cropped(index: int) -> Image:
            frame = cv2.resize(window[index], SIZE)
            return frame if step > 0 else cv2.flip(frame, 1)

        clip = grading(rng)(cropped) if chance(rng, 0.4) else cropped
        clip = dress(self.studio, clip, len(frames)) if dressed else clip
        if start:
            clear = is_visible(clip(0)) and is_visible(self.frames[-1]()) and differ(self.frames[-1](), clip(0))
            (self.transitions if clear else self.doubtful).append(Transition("cut", start, start))
        self.frames += [partial(clip, index) for index in range(len(frames))]
        for ours, theirs in ((self.transitions, transitions), (self.doubtful, doubtful)):
            ours += [
                replace(one, start=start + max(one.start, 0), end=start + min(one.end, len(frames))) for one in theirs
            ]

    def fill(self) -> None:
        studio, rng = self.studio, self.studio.rng
        typical, gradual, continuity = (
            spread(rng, 22, 50 if studio.drill else 75),
            rng.uniform(0.3, 1.6),
            rng.uniform(0, 0.7),
        )
        typical *= 2.2 if studio.calm else 1
        styles = {"cut": 5.5, "dissolve": 1.9 * gradual, "blank": 1.3 * gradual, "effect": 4.0 if studio.drill else 0.9}
        styles["quick"] = 4.0 if studio.online else 0.6
        if studio.genre == "montages":
            styles |= {"push": 8.0, "wipe": 5.0}
        arrival = CUT
        if chance(rng, 0.1):
            arrival = self._add_blank(CUT)
        while len(self.frames) < self.length:
            style = pick(rng, styles)
            departure = CUT
            if style == "blank" and chance(rng, 0.8):
                departure = joins.fade(studio, to_blank=True)
            elif style in _JOINS:
                departure = _JOINS[style](studio)
            clean = max(6, int(typical * rng.lognormal(0, 0.6)))
            if arrival is CUT and style == "cut" and chance(rng, 0.12):
                clean = int(rng.integers(2 if self.frames else 1, 7))
            if chance(rng, 0.2 if studio.online or studio.calm else 0.03):
                self._add_run(arrival, int(rng.integers(50, 170)), departure)
            else:
                self._add_take(arrival, clean, departure, continuity)
            arrival = self._add_blank(departure) if style == "blank" else departure

    def _add_take(self, arrival: Join, clean: int, departure: Join, continuity: float) -> None:
        studio, rng = self.studio, self.studio.rng
        length = len(arrival.shares) + clean + len(departure.shares)
        previous = self.frames[-1]() if self.frames else None
        while True:
            same = self.scene is not None and chance(rng, continuity)
            scene = self.scene if self.scene is not None and same else studio.scene()
            clip = scene(length)
            if previous is not None and previous.std() > 12 and not same and chance(rng, 0.25):
                clip = matched(clip, previous)
            if _can_follow(previous, clip, length):
                break
        self.scene = scene
        for _ in range(
            min(3, rng.poisson(self.trouble * min(clean / 55, 1.3 + 0.4 * studio.calm))) if clean > 8 else 0
        ):
            clip = distract(studio, clip, length)
        self._append(clip, arrival, clean, departure)
        # New words on the same ground are a caption to one viewer and a new card to another.
        if arrival is CUT and previous is not None and only_words_differ(previous, clip(0)):
            self.doubtful.append(self.transitions.pop())

    def _add_run(self, arrival: Join, clean: int, departure: Join) -> None:
        start, mixed = len(self.frames), len(arrival.shares)
        length, previous = mixed + clean + len(departure.shares), self.frames[-1]() if self.frames else None
        run: Run | None = None
        while run is None or not _can_follow(previous, run.clip, length):
            run = any_run(self.studio, length, range(mixed, mixed + clean))
        self._append(run.clip, arrival, clean, departure)
        self.transitions += [Transition("cut", start + cut, start + cut) for cut in run.cuts]
        self.doubtful += [Transition("cut", start + cut, start + cut) for cut in run.doubtful]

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
        self._append(lambda _: image, arrival, clean, departure)
        if long:
            return departure
        if not opening:
            self.transitions.pop()
        self.transitions.append(Transition("fade", start, len(self.frames)))
        return replace(departure, kind="fade")

    def _append(self, clip: Clip, arrival: Join, clean: int, departure: Join) -> None:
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


def _can_follow(previous: Image | None, clip: Clip, length: int) -> bool:
    return is_visible(clip(length - 1)) and is_visible(clip(0)) and differ(previous, clip(0))
