"""Works out from a labels file's settings how to get the same records again, and whether they are the same."""

from dataclasses import dataclass, fields, replace
from typing import Any, NoReturn

import numpy as np

from mbclass.engine.findings import Findings
from mbclass.engine.levels import thumbnail_of
from mbclass.errors import InputError, UsageError
from mbclass.labels import Labels
from mbclass.media.filter.checking import first_unlisted
from mbclass.media.options import InputOptions
from mbclass.media.source import Source
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture
from mbclass.settings import Analysis, Coding

# Labels may come from anyone, and some of x264's other options write files.
_REPEATED_X264_OPTIONS = ("me", "merange", "subme", "ref", "partitions", "keyint", "intra-refresh")
# Shares of the macroblocks that are in another class: over the whole video, and in a single frame.
_SUSPECT_DISAGREEMENT, _UNLIKE_FRAME = 0.15, 0.6
_CONTRAST_TOLERANCE = 15  # three times what encoding the video again was seen to change
_FAST_CONTRAST_TOLERANCE = 64  # twice what decoding without the loop filter was seen to change
_CHANGE_TOLERANCE = 48  # nearly three times what both together were seen to change
_THUMBNAIL_TOLERANCE = 6  # grey levels on average; twice what was seen in the same video
_RANGES = (219 / 255, 1, 255 / 219)  # an encode may have limited or full range
_TIME_TOLERANCE = 0.002  # seconds; Matroska rounds to milliseconds


@dataclass(frozen=True)
class Recipe:
    options: InputOptions
    coding: Coding
    analysis: Analysis


def recipe_of(labels: Labels, asked: InputOptions | None = None) -> Recipe:
    """The input options that are `asked` for replace the recorded ones."""
    if not isinstance(asked, InputOptions | None):
        raise UsageError(f"input_options must be an mbclass.InputOptions, not {asked!r}")
    recipe, given = _recorded(labels, check_filters=not (asked and asked.filters)), asked._given() if asked else {}
    return replace(recipe, options=replace(recipe.options, **given))


def _recorded(labels: Labels, check_filters: bool) -> Recipe:
    settings = labels.settings
    try:
        names = (field.name for field in fields(InputOptions) if field.name not in ("no_audio", "no_tags", "timeout"))
        options = InputOptions(**_only(settings.get("input"), *names))
        if check_filters and options.filters is not None and (unlisted := first_unlisted(options.filters)):
            raise InputError(
                f"{unlisted} is not repeated from labels, since some filters open files; "
                f"if you trust the chain {options.filters!r}, give it with --vf"
            )
        coding = Coding()
        if settings.get("preset") == "paper":
            x264 = _only(settings.get("x264"), *_REPEATED_X264_OPTIONS)
            coding = Coding(preset="paper", x264=x264, warn_of_idle=False, **_only(settings, "crf", "qp", "bitrate"))
        thresholds = ("th2",) if settings.get("from_bitstream") else ("th1", "th2")  # Eq. 2's th1 is of another sum
        return Recipe(options, coding, Analysis(detect=(), **_only(settings, *thresholds)))
    except UsageError as error:
        raise InputError(f"the labels' settings are wrong: {error}") from None


def _only(values: object, *names: str) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values} if isinstance(values, dict) else {}


class SameVideo:
    """Raises `InputError` at a difference of size or length. Levels and classes tell apart videos that have none."""

    def __init__(self, labels: Labels, source: Source, strict: bool = False) -> None:
        """With `strict`, other times and unlike class counts raise too."""
        self._labels, self._name, self._strict = labels, source.feed.name, strict
        self.comparable = not any(map(labels.settings.get, ("from_bitstream", "classifier", "fast")))
        """Whether the labels' classes follow the rule that is repeated here."""
        self.exact = True
        self._frames = self._moved = self._compared = 0
        info, video = source.info, labels.video
        # An encode of the labelled video will do too, and it has odd sizes rounded up.
        labelled, with_margins = _even(video.width, video.height), source.size_with_margins
        self._same_picture = labelled == _even(info.width, info.height)
        # Labels from a bitstream, and older ones, also cover the margins that the container hides.
        if not (self._same_picture or (with_margins and labelled == _even(*with_margins))):
            self._refuse(f"it has {info.width}x{info.height} pixels, not {video.width}x{video.height}")

    @property
    def suspect(self) -> bool:
        return self._moved > _SUSPECT_DISAGREEMENT * self._compared

    def see(self, frame: Observed, findings: Findings | None = None) -> None:
        """With the `findings` of the analysis that the frame comes from, its levels are compared too."""
        labels, self._frames = self._labels, frame.index + 1
        if frame.index == labels.video.frames:
            self._refuse(f"it has more frames, not just {labels.video.frames}")
        if self._strict and abs(frame.time - labels.times[frame.index]) > _TIME_TOLERANCE:
            self._refuse(f"its frame {frame.index} is at {frame.time:.3f} s, not {labels.times[frame.index]:.3f} s")
        if not self._same_picture:
            self.exact = False
            return
        if findings and not (
            self._has_the_levels(frame.index, findings) and self.has_the_thumbnail(frame.index, frame.picture)
        ):
            self._refuse(f"its frame {frame.index} is nothing like the labelled one")
        found, labelled = frame.class_counts, labels.class_counts[frame.index]
        if found is None or labelled is None or not self.comparable:
            return
        self.exact &= found == labelled
        if sum(found) == sum(labelled):  # otherwise they are of different grids
            moved = sum(max(ours - theirs, 0) for ours, theirs in zip(found, labelled, strict=False))
            self._moved, self._compared = self._moved + moved, self._compared + sum(found)
            if self._strict and moved > _UNLIKE_FRAME * sum(found):
                self._refuse(f"its frame {frame.index} is nothing like the labelled one")

    def finish(self) -> None:
        if self._frames != self._labels.video.frames:
            self._refuse(f"it has {self._frames} frames, not {self._labels.video.frames}")
        if self._strict and self.suspect:
            self._refuse("its classes are far from the labels' counts")

    def _has_the_levels(self, index: int, findings: Findings) -> bool:
        labels = self._labels
        if not labels.contrast or (contrast := labels.contrast[index]) is None:
            return True
        # A bitstream's levels are measured on another picture.
        is_inexact = labels.settings.get("fast") or labels.settings.get("from_bitstream")
        if abs(findings.contrast[index] - contrast) > (_FAST_CONTRAST_TOLERANCE if is_inexact else _CONTRAST_TOLERANCE):
            return False
        # After frames that the fast mode passed over, the change is that of them all.
        change = labels.change[index] if labels.change and index and labels.contrast[index - 1] is not None else None
        return change is None or bool(abs(findings.change[index] - change) <= _CHANGE_TOLERANCE)

    def has_the_thumbnail(self, index: int, picture: Picture | None) -> bool:
        if not self._same_picture or (luma := self._labels._fingerprint.get(self._labels.times[index])) is None:
            return True
        assert picture is not None
        ours, theirs = thumbnail_of(picture.y).ravel(), np.frombuffer(luma, np.uint8)
        # Without the loop filter, the whole picture drifts.
        distances = (np.abs(ours - ours.mean() - gain * (theirs - theirs.mean())).mean() for gain in _RANGES)
        return bool(min(distances) <= _THUMBNAIL_TOLERANCE)

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self._name} is not the labelled video: {reason}")


def _even(width: int, height: int) -> tuple[int, int]:
    return width + width % 2, height + height % 2
