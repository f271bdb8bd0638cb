"""The paper's shot-change rules, which flag single frames, and the joining of flags into transitions."""

from collections.abc import Callable, Iterable

from mbclass.model.events import Transition
from mbclass.model.frame import FrameRecords, Observed, tally_of
from mbclass.shots.detector import ShotDetector


def _without_refresh(frame: FrameRecords) -> tuple[list[int], int, int]:
    """The counts of Class 1 to 3, of intra and of all macroblocks, leaving out those under intra refresh."""
    counts = tally_of(frame)
    classes = [every - refreshed for every, refreshed in zip(counts.classes, counts.refreshed_classes, strict=True)]
    return classes[:3], counts.intra - counts.refreshed, frame.macroblocks.size - counts.refreshed


class PaperRule:
    """Eq. 3, with the thresholds of Eq. 4."""

    def __init__(self) -> None:
        self._previous: list[int] | None = None

    def __call__(self, frame: FrameRecords) -> bool:
        previous, self._previous = self._previous, None
        if frame.class_counts is None:
            return False
        classes, intra, total = _without_refresh(frame)
        self._previous = classes
        change = abs(classes[1] - previous[1]) + abs(classes[2] - previous[2]) if previous else 0
        uncorrelated = classes[0] <= total / 40 or (classes[0] <= total / 30 and change >= total / 4)
        return total > 0 and uncorrelated and intra >= total / 40


class Class1Rule:
    """Table 1's "Class 1 only": fewer than T1 macroblocks in Class 1."""

    def __call__(self, frame: FrameRecords) -> bool:
        if frame.class_counts is None:
            return False
        classes, _, total = _without_refresh(frame)
        return classes[0] < total / 40


class Runs:
    """Makes a transition of each run of flagged frames.

    A flag says that a frame differs from the one before, so the last frame of a run is the new shot's first.
    The rules cannot tell a dissolve from a fade: a run of several frames is of the kind "other".
    """

    def __init__(self) -> None:
        self._start: int | None = None
        self._frames = 0

    @classmethod
    def of(cls, flags: Iterable[object]) -> list[Transition]:
        """The transitions of a whole video."""
        runs = cls()
        return [transition for flag in flags for transition in runs.push(bool(flag))] + runs.flush()

    @property
    def settled(self) -> int:
        return self._frames if self._start is None else self._start

    def push(self, flagged: bool) -> list[Transition]:
        finished = [] if flagged else self.flush()
        if flagged and self._start is None:
            self._start = self._frames
        self._frames += 1
        return finished

    def flush(self) -> list[Transition]:
        start, end, self._start = self._start, self._frames - 1, None
        return [] if start is None else [Transition("cut" if start == end else "other", start, end)]


class RunDetector(ShotDetector):
    """The detector that a rule for single frames makes."""

    delay = 1

    def __init__(self, rule: Callable[[Observed], bool]) -> None:
        self._rule, self._runs = rule, Runs()

    @property
    def settled(self) -> int:
        return self._runs.settled

    def push(self, frame: Observed) -> list[Transition]:
        return self._runs.push(self._rule(frame))

    def flush(self) -> list[Transition]:
        return self._runs.flush()
