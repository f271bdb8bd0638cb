"""Where records come from, and which methods suit them. A job chooses once, in `basis_for`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from mbclass.errors import UsageError
from mbclass.model.application import Application
from mbclass.model.frame import Motion, Observed
from mbclass.model.picture import Picture, Plane, VideoInfo
from mbclass.motion.paper import PaperDiscontinuities, PaperEstimator
from mbclass.motion.robust import RobustEstimator
from mbclass.records.encoded import EncodedRecords
from mbclass.records.scout import Scout
from mbclass.settings import MOTION_MODELS, SHOT_METHODS, Analysis, Coding, changes_of, is_labelling
from mbclass.shots.detector import ShotDetector
from mbclass.shots.learned import LearnedDetector
from mbclass.shots.paper import Class1Rule, PaperRule, RunDetector


class Records(Protocol):
    """Turns pictures into frames with records, some time later and in the same order."""

    def push_many(self, pictures: list[Picture]) -> Iterable[Observed]: ...

    def flush(self) -> Iterable[Observed]: ...

    def close(self) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Basis:
    name: str
    open: Callable[[VideoInfo, Coding, Analysis], Records]
    shot_methods: Mapping[str, Callable[[VideoInfo, Analysis], ShotDetector]]
    """The first is the default."""
    motion: Callable[[VideoInfo, Analysis], Callable[[Any], Iterable[Motion]]]
    """It is given lists of the kind of `Observed` that goes with these records."""
    luma: Callable[[VideoInfo, Any], Plane]
    """Such a frame's picture at whatever size and turn is at hand."""
    motion_models: tuple[str, ...] = ("affine",)
    discontinuities: Callable[[], Application] | None = None
    """Without a rule of their own, they are the camera tracker's."""
    batched: bool = False
    """Its records, motion and shots are native work that gains from batches and from threads."""
    joins_moves: bool = True
    """See `CameraTracker`."""
    is_the_stream: bool = True
    """The frames are those of the video that is written or read, so their sizes and types belong in the labels."""
    settings: Callable[[Coding, Analysis], dict[str, Any]] = lambda coding, analysis: {
        "preset": coding.preset,
        **coding.rate_control,
        **changes_of(analysis),
    }

    def check(self, analysis: Analysis) -> None:
        """Refuse the choices that would be ignored."""
        method = analysis.shot_method
        if method in SHOT_METHODS and method not in self.shot_methods:
            offered = ", ".join(name for name in self.shot_methods if name in SHOT_METHODS)
            raise UsageError(f"the shot method {method!r} does not work with {self.name}; choose from {offered}")
        if analysis.sensitivity != Analysis.sensitivity and "learned" not in self.shot_methods:
            raise UsageError(f"sensitivity is for the shot method 'learned', which does not work with {self.name}")
        if analysis.motion_model not in self.motion_models:
            raise UsageError(f"with {self.name} the motion model is always {' or '.join(self.motion_models)}")


def basis_for(coding: Coding, analysis: Analysis | None, from_bitstream: bool = False) -> Basis:
    """Raises `UsageError` for a combination that makes no sense."""
    if from_bitstream and coding.preset != Coding.preset:
        raise UsageError("reading the bitstream encodes nothing, so it takes no preset")
    basis = _bitstream() if from_bitstream else PAPER if coding.preset == "paper" else SCOUT
    if analysis and is_labelling(analysis):
        basis.check(analysis)
    return basis


def _svm(records: Any, info: VideoInfo, analysis: Analysis) -> ShotDetector:
    from mbclass.shots.svm import SvmDetector, model_for  # rarely used, and slow to import

    return SvmDetector(model_for(analysis, records))


_RULES = {"paper": PaperRule, "class-1": Class1Rule}


def _rules(adapt: Callable[[Any], Any] = lambda rule: rule) -> dict[str, Callable[..., ShotDetector]]:
    return {name: partial(lambda rule, *_: RunDetector(adapt(rule())), rule) for name, rule in _RULES.items()}


SCOUT = Basis(
    name="the scout",
    open=lambda info, coding, analysis: Scout(info, analysis),
    shot_methods={
        "learned": lambda info, analysis: LearnedDetector(info.rate, analysis.sensitivity),
        **_rules(),
        "svm": partial(_svm, "scout"),
    },
    motion=lambda info, analysis: RobustEstimator(info, analysis.motion_model).push_many,
    luma=lambda info, frame: frame.small.y,
    motion_models=MOTION_MODELS,
    batched=True,
    is_the_stream=False,
)

PAPER = Basis(
    name="the paper's rules",
    open=partial(EncodedRecords, keep_pictures=True),
    shot_methods={**_rules(), "svm": partial(_svm, "paper")},
    motion=lambda info, analysis: partial(map, PaperEstimator(info)),
    luma=lambda info, frame: frame.picture.y,
    discontinuities=PaperDiscontinuities,
    joins_moves=False,
)


def _cropped_luma(info: VideoInfo, frame: Any) -> Plane:
    rows, columns = (info.width, info.height) if info.orientation.transpose else (info.height, info.width)
    luma: Plane = frame.coded.luma[:rows, :columns]
    return luma


def _bitstream() -> Basis:
    """Made on demand: start-up is much of a short job."""
    from mbclass.bitstream.records import BitstreamRecords, th1_of
    from mbclass.motion.linked import LinkedEstimator
    from mbclass.shots.linked import CutAndFadeDetector, WithIntraFrames

    return Basis(
        name="a bitstream's records",
        open=lambda info, coding, analysis: BitstreamRecords(info, analysis),
        shot_methods={"cuts and fades": lambda *_: CutAndFadeDetector(), **_rules(WithIntraFrames)},
        motion=lambda info, analysis: partial(map, LinkedEstimator(info)),
        luma=_cropped_luma,
        settings=lambda _, analysis: {"from_bitstream": True, **changes_of(analysis), "th1": th1_of(analysis)},
    )
