"""What every shot detector offers, and the choice between them."""

from fractions import Fraction
from typing import Any, Protocol

from mbclass.model.events import Transition
from mbclass.settings import Analysis
from mbclass.shots.learned import LearnedDetector
from mbclass.shots.paper import Class1Rule, PaperRule, RunDetector


class ShotDetector(Protocol):
    """Takes frames in display order, and returns transitions in order as they become final."""

    @property
    def delay(self) -> int:
        """A transition that ends at frame e is returned by the push of frame `e + delay` at the latest."""

    @property
    def settled(self) -> int:
        """Every transition that starts before this frame has been returned."""

    def push(self, frame: Any) -> list[Transition]:
        """`frame` is a ScoutFrame for the learned detector, and any FrameRecords for the others."""

    def flush(self) -> list[Transition]: ...


def make_detector(method: str, analysis: Analysis, rate: Fraction, paper: bool = False) -> ShotDetector:
    """`paper` says that the records will be those of that preset, not the scout's."""
    if method == "learned":
        return LearnedDetector(rate, analysis.sensitivity)
    if method == "svm":
        from mbclass.shots.svm import SvmDetector, model_for  # rarely used, and slow to import

        return SvmDetector(model_for(analysis, "paper" if paper else "scout"))
    return RunDetector(Class1Rule() if method == "class-1" else PaperRule())
