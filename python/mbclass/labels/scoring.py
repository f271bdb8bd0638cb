"""Score detected transitions against reference ones."""

import os
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from statistics import fmean

from mbclass.errors import InputError, UsageError
from mbclass.files.staging import StrPath
from mbclass.labels import Labels
from mbclass.labels.truth import Truth, load_truth
from mbclass.model.events import Transition

SLACK = 2


@dataclass(frozen=True, slots=True)
class FrameCounts:
    """The paper's per-frame view. A cut is its one frame, and a gradual transition is its mixed frames."""

    changing: int
    steady: int
    missed: int
    false: int


@dataclass(frozen=True, slots=True)
class Score:
    """How detections compare with the truth. A rate with nothing to count is None. Add scores to pool clips."""

    matches: list[tuple[Transition, Transition]] = field(default_factory=list)
    """(detected, true) pairs."""
    false_alarms: list[Transition] = field(default_factory=list)
    misses: list[Transition] = field(default_factory=list)
    frame_counts: list[FrameCounts] = field(default_factory=list)
    """One for each clip whose length is known."""

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.matches + other.matches,
            self.false_alarms + other.false_alarms,
            self.misses + other.misses,
            self.frame_counts + other.frame_counts,
        )

    @property
    def precision(self) -> float | None:
        return _ratio(len(self.matches), len(self.matches) + len(self.false_alarms))

    @property
    def recall(self) -> float | None:
        return _ratio(len(self.matches), len(self.matches) + len(self.misses))

    @property
    def f1(self) -> float | None:
        return _ratio(2 * len(self.matches), 2 * len(self.matches) + len(self.false_alarms) + len(self.misses))

    @property
    def cuts(self) -> tuple[int, int]:
        """How many true cuts were found, and how many there are."""
        found = sum(true.kind == "cut" for _, true in self.matches)
        return found, found + sum(true.kind == "cut" for true in self.misses)

    @property
    def gradual(self) -> tuple[int, int]:
        """How many true gradual transitions were found, and how many there are."""
        found, total = self.cuts
        return len(self.matches) - found, len(self.matches) + len(self.misses) - total

    @property
    def exact_cuts(self) -> int:
        """How many true cuts were reported as a cut on the very frame."""
        return sum(true.kind == "cut" and found.start == found.end == true.end for found, true in self.matches)

    @property
    def overlap(self) -> float | None:
        """Mean intersection over union of the true gradual ranges that were found."""
        return _mean(_overlap(found, true) for found, true in self.matches if true.kind != "cut")

    @property
    def miss_rate(self) -> float | None:
        """The share of changing frames that were not reported, averaged over clips as in the paper."""
        return _mean(_ratio(counts.missed, counts.changing) for counts in self.frame_counts)

    @property
    def false_alarm_rate(self) -> float | None:
        """The share of steady frames that were reported, averaged over clips as in the paper."""
        return _mean(_ratio(counts.false, counts.steady) for counts in self.frame_counts)

    @property
    def total_error_rate(self) -> float | None:
        """The share of all frames that are wrong either way: the paper's TEFR."""
        wrong = sum(counts.missed + counts.false for counts in self.frame_counts)
        return _ratio(wrong, sum(counts.changing + counts.steady for counts in self.frame_counts))


def evaluate(
    detected: Labels | Iterable[Transition] | StrPath,
    truth: Truth | Labels | Iterable[Transition] | StrPath,
    *,
    slack: int = SLACK,
) -> Score:
    """Match detections to the truth one to one, where their ranges overlap after `slack` frames.

    Either side may be a file. The per-frame rates need the clip's length from one side or the other.
    """
    if slack < 0:
        raise UsageError(f"the slack must be 0 or more frames, not {slack}")
    if isinstance(detected, str | os.PathLike):
        detected = Labels.load(detected)
    ours, theirs = as_truth(detected), as_truth(truth)
    if ours.frames is not None and theirs.frames is not None and ours.frames != theirs.frames:
        raise InputError(f"the labels cover {ours.frames} frames and the truth {theirs.frames}; is it the same video?")
    frames = theirs.frames if ours.frames is None else ours.frames
    found, required, optional = (
        sorted(group, key=lambda transition: (transition.start, transition.end))
        for group in (ours.transitions, theirs.transitions, theirs.optional)
    )
    partner = _match(found, required, slack)
    matched = set(partner.values())
    excused = _neighbours(found, optional, slack)
    counted = [transition for index, transition in enumerate(found) if index in partner or not excused[index]]
    return Score(
        matches=[(found[index], required[partner[index]]) for index in sorted(partner)],
        false_alarms=[found[index] for index in range(len(found)) if index not in partner and not excused[index]],
        misses=[true for index, true in enumerate(required) if index not in matched],
        frame_counts=[] if frames is None else [_count_frames(counted, required, optional, frames)],
    )


def as_truth(source: Truth | Labels | Iterable[Transition] | StrPath) -> Truth:
    if isinstance(source, Truth):
        return source
    if isinstance(source, Labels):
        return Truth(source.video.frames, source.transitions)
    if isinstance(source, str | os.PathLike):
        return load_truth(source)
    return Truth(None, list(source))


def _neighbours(found: Sequence[Transition], truths: Sequence[Transition], slack: int) -> list[list[int]]:
    """For each detection, the true transitions that it could match."""
    starts = [true.start for true in truths]
    reach = list(accumulate((true.end for true in truths), max))
    return [
        [
            index
            for index in range(bisect_left(reach, one.start - slack), bisect_right(starts, one.end + slack))
            if truths[index].end >= one.start - slack
        ]
        for one in found
    ]


def _match(found: Sequence[Transition], truths: Sequence[Transition], slack: int) -> dict[int, int]:
    """Pair the closest first, then re-pair wherever that gains a match. Maps detection to truth, by index."""
    neighbours = _neighbours(found, truths, slack)
    partner: dict[int, int] = {}
    owner: dict[int, int] = {}
    by_distance = sorted(
        (abs(one.start - truths[true].start) + abs(one.end - truths[true].end), index, true)
        for index, one in enumerate(found)
        for true in neighbours[index]
    )
    for _, index, true in by_distance:
        if index not in partner and true not in owner:
            partner[index], owner[true] = true, index
    for index in range(len(found)):
        if index not in partner:
            _augment(index, neighbours, partner, owner)
    return partner


def _augment(first: int, neighbours: list[list[int]], partner: dict[int, int], owner: dict[int, int]) -> None:
    """Search for a chain of swaps that ends at a free truth, and apply it."""
    wanted_by: dict[int, int] = {}
    queue = deque([first])
    while queue:
        index = queue.popleft()
        for true in neighbours[index]:
            if true in wanted_by:
                continue
            wanted_by[true] = index
            if true in owner:
                queue.append(owner[true])
                continue
            free: int | None = true
            while free is not None:
                taker = wanted_by[free]
                released = partner.get(taker)
                partner[taker], owner[free] = free, taker
                free = released
            return


def _span(transition: Transition) -> range:
    return range(transition.start, max(transition.end, transition.start + 1))


def _overlap(first: Transition, second: Transition) -> float:
    one, other = _span(first), _span(second)
    shared = max(0, min(one.stop, other.stop) - max(one.start, other.start))
    return shared / (len(one) + len(other) - shared)


def _count_frames(
    found: Iterable[Transition], required: Iterable[Transition], optional: Iterable[Transition], frames: int
) -> FrameCounts:
    reported, changing, either = (
        {frame for transition in group for frame in _span(transition) if frame < frames}
        for group in (found, required, optional)
    )
    either -= changing
    steady = frames - len(changing) - len(either)
    return FrameCounts(len(changing), steady, len(changing - reported), len(reported - changing - either))


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
