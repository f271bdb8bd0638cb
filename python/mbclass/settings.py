"""What the user chose, checked before any work starts. Light to import, since `--help` reads it."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal

from mbclass.errors import UsageError
from mbclass.model.application import Application

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

X264_PRESETS = (
    "ultrafast",
    "superfast",
    "veryfast",
    "faster",
    "fast",
    "medium",
    "slow",
    "slower",
    "veryslow",
    "placebo",
)
PRESETS = ("paper", *X264_PRESETS)
APPLICATIONS = ("shots", "motion", "discontinuities")
SHOT_METHODS = ("learned", "paper", "class-1", "svm")
CONTAINERS = ("mp4", "mov", "mkv")
SCORES = ("vmaf", "psnr", "ssim")
MOTION_MODELS = ("translation", "similarity", "affine")

# What the overlay and the report draw.
LAYERS = ("classes", "vectors", "foreground")
VECTOR_SCALE = 2.0

# Okabe and Ito's colours, which stay apart for colour-blind readers. Further classes go round again.
CLASS_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#56b4e9", "#d55e00")
FOREGROUND_COLOUR = "#ff3fd4"

Plugin = Application | type[Application] | str
"""A user's application: an instance, a class, or `FILE.py:CLASS:key=value`."""
X264Options = str | Mapping[str, object] | None


def check_number(name: str, value: object, lowest: float, highest: float, *, whole: bool = False) -> None:
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    number = float(value) if is_number else math.nan  # type: ignore[arg-type]
    if not lowest <= number <= highest:
        kind = "a whole number" if whole else "a number"
        raise UsageError(f"{name} must be {kind} from {lowest} to {highest}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class DefaultThreshold(int):
    """Tells a threshold that was left alone from the same number given, since Eq. 2 has another default."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """How macroblocks are classified, and what is worked out from them."""

    detect: Collection[str] = APPLICATIONS
    """Which of our applications to run. With none, frames still carry their records and classes."""
    th1: int = DefaultThreshold(1000)
    """Eq. 1: a macroblock whose init_COST is below this is Class 1. Eq. 2 applies it to SUM_red instead."""
    th2: int = 4
    """Eq. 1: quarter pixels (L1) between the PMV and the previous vector, above which it is Class 2."""
    classifier: "Callable[[NDArray[np.void]], ArrayLike] | None" = None
    """Replaces Eq. 1: takes a predicted frame's records, and returns a class from 1 to 255 for each."""
    shot_method: Plugin | None = None
    """One of ours by name, or the user's own. By default `paper` under that preset and `learned` under the others."""
    shot_model: str | os.PathLike[str] | None = None
    """A fitted model for the `svm` method, instead of the shipped one."""
    sensitivity: float = 0.5
    """For the `learned` method, from 0 (fewest transitions) to 1 (most)."""
    motion_model: Literal["translation", "similarity", "affine"] = "affine"
    residual: bool = False
    """Fill the records' `sum_red`, at the cost of a second motion compensation."""
    applications: Collection[Plugin] = ()
    """The user's own, which find `Marker` events."""
    min_shot_length: float = 0
    """In seconds. Of transitions that would leave a shorter shot, the most confident stays."""
    fast: bool = False
    """For `analyze`: decode and analyse less, for nearly the same shots and camera moves."""

    def __post_init__(self) -> None:
        is_list = isinstance(self.detect, Iterable) and not isinstance(self.detect, str)
        names = tuple(self.detect) if is_list else (self.detect,)
        for name in names:
            check_choice("detect", name, APPLICATIONS)
        object.__setattr__(self, "detect", tuple(name for name in APPLICATIONS if name in names))
        check_number("th1", self.th1, 0, 1_000_000, whole=True)
        check_number("th2", self.th2, 0, 1_000_000, whole=True)
        check_number("sensitivity", self.sensitivity, 0, 1)
        check_number("min_shot_length (seconds)", self.min_shot_length, 0, 3600)
        if self.min_shot_length and "shots" not in self.detect:
            raise UsageError("min_shot_length needs 'shots' in detect")
        if not isinstance(self.fast, bool):
            raise UsageError(f"fast must be True or False, not {self.fast!r}")
        check_choice("motion_model", self.motion_model, MOTION_MODELS)
        is_list = isinstance(self.applications, Iterable) and not isinstance(self.applications, str)
        object.__setattr__(self, "applications", tuple(self.applications if is_list else [self.applications]))
        for plugin in self.applications:
            _check_plugin("each of applications", plugin)
        if own_detector(self):
            _check_plugin("shot_method", self.shot_method, f"one of {', '.join(SHOT_METHODS)}, ")
            if "shots" not in self.detect:
                raise UsageError("a shot detector of your own needs 'shots' in detect")
        instances = [id(plugin) for plugin in plugins_of(self) if isinstance(plugin, Application)]
        if len(set(instances)) < len(instances):
            raise UsageError("an application is given twice, and would see every frame twice")
        if self.shot_model is not None and self.shot_method != "svm":
            raise UsageError("a shot model needs the shot method 'svm'")
        if self.sensitivity != Analysis.sensitivity and self.shot_method not in (None, "learned"):
            raise UsageError("sensitivity applies only to the shot method 'learned'")
        if self.classifier is not None and not callable(self.classifier):
            raise UsageError(f"classifier must be callable, not {self.classifier!r}")


def _check_plugin(name: str, plugin: object, others: str = "") -> None:
    is_class = isinstance(plugin, type) and issubclass(plugin, Application)
    if not (is_class or isinstance(plugin, Application) or (isinstance(plugin, str) and ".py:" in plugin)):
        raise UsageError(f"{name} must be {others}an mbclass.Application or FILE.py:CLASS, not {plugin!r}")


def own_detector(analysis: Analysis) -> bool:
    return analysis.shot_method not in (None, *SHOT_METHODS)


def plugins_of(analysis: Analysis) -> list[Any]:
    """The user's applications and shot detector."""
    return [*analysis.applications, *([analysis.shot_method] if own_detector(analysis) else [])]


def is_labelling(analysis: Analysis) -> bool:
    return bool(analysis.detect or analysis.applications)


def needs_every_frame(analysis: Analysis) -> bool:
    """The user's code is promised them all, and the rules compare neighbours against fixed thresholds."""
    return bool(analysis.applications or analysis.classifier) or analysis.shot_method not in (None, "learned")


def refuse_fast(analysis: Analysis | None, reason: str = "an encode needs every frame, exactly decoded") -> None:
    if analysis and analysis.fast:
        raise UsageError(f"the fast mode is for plain analyze and batch: {reason}")


def name_of(code: object) -> str:
    """Of a user's function, class or instance, or the text that names one."""
    return code if isinstance(code, str) else getattr(code, "__qualname__", type(code).__qualname__)


def changes_of(analysis: Analysis) -> dict[str, Any]:
    """The fields that differ from their defaults, as JSON values."""
    values = {field.name: getattr(analysis, field.name) for field in fields(analysis)}
    return {name: as_json_value(value) for name, value in values.items() if value != getattr(Analysis, name)}


def as_json_value(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(as_json_value, value))
    if isinstance(value, Application):
        return name_of(value)
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if callable(value):
        return name_of(value)
    return value.item() if hasattr(value, "item") else value


def as_analysis(analysis: "Analysis | bool") -> Analysis | None:
    if isinstance(analysis, Analysis):
        return analysis
    if not isinstance(analysis, bool):
        raise UsageError(f"analysis must be True, False or an mbclass.Analysis, not {analysis!r}")
    return Analysis() if analysis else None


def checked_measures(names: Collection[str]) -> tuple[str, ...]:
    given = tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (names,)
    for name in given:
        check_choice("each of measure", name, SCORES)
    return tuple(name for name in SCORES if name in given)


def check_target(vmaf: object, retries: object) -> None:
    check_number("target_vmaf", vmaf, 1, 100)
    if retries is not None:
        check_number("retries", retries, 0, 10, whole=True)


@dataclass(frozen=True, kw_only=True)
class Coding:
    """How x264 codes the pictures."""

    preset: str = "medium"
    crf: float | None = None
    qp: int | None = None
    bitrate: int | None = None
    target_vmaf: float | None = None
    retries: int | None = None
    measure: Collection[str] = ()
    x264: X264Options = None
    threads: int = 0
    shot_keyframes: bool = True
    warn_of_idle: bool = True
    """Warn of an x264 option that has no effect. Off where one set of options serves unlike encodes."""

    def __post_init__(self) -> None:
        check_choice("preset", self.preset, PRESETS)
        if len(self.rate_control) > 1:
            raise UsageError("give only one of crf, qp and bitrate")
        if self.crf is not None:
            check_number("crf", self.crf, 0, 51)
        if self.qp is not None:
            check_number("qp", self.qp, 0, 51, whole=True)
        if self.bitrate is not None:
            check_number("bitrate (kbit/s)", self.bitrate, 1, 2_000_000)
            object.__setattr__(self, "bitrate", round(self.bitrate))
        check_number("threads", self.threads, 0, 128, whole=True)
        if isinstance(self.x264, Mapping):
            object.__setattr__(self, "x264", parse_x264_options(self.x264))  # the caller may go on changing it
        repeated = {"crf", "qp", "bitrate"} & parse_x264_options(self.x264).keys()
        if repeated and self.rate_control:
            raise UsageError(f"give only one of crf, qp and bitrate: x264's options have {min(repeated)} too")
        object.__setattr__(self, "measure", checked_measures(self.measure))
        if self.target_vmaf is not None:
            check_target(self.target_vmaf, self.retries)
            if others := [*self.rate_control, *sorted(repeated)]:
                raise UsageError(f"give only one of target_vmaf and {others[0]}")
            if self.preset == "paper" or not self.shot_keyframes:
                raise UsageError("target_vmaf starts each shot on a keyframe, so it needs those, and not 'paper'")
            refuse_options_of_one_encode(self, "target_vmaf makes one for each shot")
        elif self.retries is not None:
            raise UsageError("retries needs target_vmaf")

    @property
    def rate_control(self) -> dict[str, float]:
        modes = {"crf": self.crf, "qp": self.qp, "bitrate": self.bitrate}
        return {mode: as_json_value(value) for mode, value in modes.items() if value is not None}


@dataclass(frozen=True)
class Output:
    """One rendition for `encode`, whose keywords fill in what is left at None here."""

    target: str | os.PathLike[str]
    """A path, or "-" for standard output. Outputs with the same HLS or DASH target are one ladder."""
    _: KW_ONLY
    format: str | None = None
    """The container's name, where the target's suffix does not tell."""
    height: int | None = None
    """Scale to this even height, keeping the picture's shape. It also replaces `{height}` in the target."""
    preset: str | None = None
    crf: float | None = None
    qp: int | None = None
    bitrate: int | None = None
    target_vmaf: float | None = None
    x264: X264Options = None
    """Applied over those of `encode`."""
    controller: object = None

    def __post_init__(self) -> None:
        if self.height is not None:
            check_number("an output's height", self.height, 2, 16384, whole=True)
            if self.height % 2:
                raise UsageError(f"an output's height must be even, not {self.height}")


@dataclass(frozen=True, kw_only=True)
class Splitting:
    """How shots become clips."""

    min_length: float | None = None
    max_length: float | None = None
    images: int = 0
    container: str = "mp4"

    def __post_init__(self) -> None:
        if self.min_length is not None:
            check_number("min_length (seconds)", self.min_length, 0, 86_400)
        if self.max_length is not None:
            check_number("max_length (seconds)", self.max_length, max(self.min_length or 0, 0.001), 86_400)
        check_number("images", self.images, 0, 99, whole=True)
        check_choice("container", self.container, CONTAINERS)


def check_for_analysing(coding: Coding, analysis: Analysis, from_bitstream: bool = False) -> None:
    if from_bitstream:
        refuse_fast(analysis, "a bitstream's records need every frame, exactly decoded")
    if coding.preset == "paper":
        refuse_fast(analysis, "the preset 'paper' encodes every frame")


def refuse_options_of_one_encode(coding: Coding, reason: str) -> None:
    if whole := {"pass", "stats", "dump-yuv", "zones"} & parse_x264_options(coding.x264).keys():
        raise UsageError(f"x264's option {min(whole)!r} is for one whole encode, and {reason}")


def check_for_scores(coding: Coding, analysis: Analysis | None) -> None:
    if coding.target_vmaf is not None and not (analysis and "shots" in analysis.detect):
        raise UsageError("target_vmaf needs the analysis to be on, with 'shots' in detect")


def check_for_clips(coding: Coding, analysis: Analysis | None, from_labels: bool = False) -> None:
    """Refuse the choices that make no sense when every shot is encoded on its own."""
    refuse_options_of_one_encode(coding, "split makes many")
    refuse_fast(analysis)
    if from_labels and analysis != Analysis():
        raise UsageError("with labels made earlier, options of the analysis have no effect")
    if not (analysis and "shots" in analysis.detect):
        raise UsageError("split needs 'shots' in detect")


def parse_x264_options(options: X264Options) -> dict[str, str]:
    """Read `key=value:key=value`, or a mapping. A bare key is a switch."""
    parsed: dict[str, str] = {}
    if isinstance(options, Mapping):
        for key, value in options.items():
            parsed[str(key).replace("_", "-")] = str(int(value) if isinstance(value, bool) else value)
    elif isinstance(options, str):
        key = ""
        for part in filter(None, options.split(":")):
            if key and "=" not in part and (part[0].isdigit() or part[0] == "-"):  # as in sar=4:3
                parsed[key] += f":{part}"
                continue
            name, equals, value = part.partition("=")
            key = name.strip().replace("_", "-")
            parsed[key] = value.strip() if equals else "1"
    elif options is not None:
        raise UsageError(f"x264 must be 'key=value:key=value' or a mapping, not {options!r}")
    for key, value in parsed.items():
        if not (key + value).isprintable():
            raise UsageError(f"x264's option {key!r} has a character that is not printable")
    return parsed


def checked_layers(layers: Collection[str], vector_scale: float) -> tuple[str, ...]:
    names = (layers,) if isinstance(layers, str) else tuple(layers)
    for name in names:
        check_choice("a layer", name, LAYERS)
    check_number("the vector scale", vector_scale, 0, 100)
    return names
