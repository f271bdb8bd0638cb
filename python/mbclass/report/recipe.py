"""Works out from a labels file's settings how to get the same pictures and records again."""

from dataclasses import dataclass, fields
from typing import Any

from mbclass.errors import InputError, UsageError
from mbclass.labels import Labels
from mbclass.media.options import InputOptions
from mbclass.settings import Analysis, Coding

# Labels may come from anyone, and some of x264's other options write files.
_REPEATED_X264_OPTIONS = ("me", "merange", "subme", "ref", "partitions", "keyint", "intra-refresh")


@dataclass(frozen=True)
class Recipe:
    options: InputOptions
    coding: Coding
    analysis: Analysis


def recipe_of(labels: Labels) -> Recipe:
    settings = labels.settings
    try:
        options = InputOptions(**_only(settings.get("input"), *(field.name for field in fields(InputOptions))))
        coding = Coding()
        if settings.get("preset") == "paper":
            x264 = _only(settings.get("x264"), *_REPEATED_X264_OPTIONS)
            coding = Coding(preset="paper", x264=x264, strict=False, **_only(settings, "crf", "qp", "bitrate"))
        thresholds = ("th2",) if settings.get("from_bitstream") else ("th1", "th2")  # Eq. 2's th1 is of another sum
        return Recipe(options, coding, Analysis(detect=(), **_only(settings, *thresholds)))
    except UsageError as error:
        raise InputError(f"the labels' settings are wrong: {error}") from None


def _only(values: object, *names: str) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values} if isinstance(values, dict) else {}
