"""The few lines that tell what a job found."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from statistics import fmean

from mbclass.errors import one_line
from mbclass.labels import Labels
from mbclass.labels.columns import stored
from mbclass.model.events import ShotQuality, Transition
from mbclass.settings import APPLICATIONS

_LISTED_TRANSITIONS, _LISTED_WORST = 12, 3
_FORMS = {"vmaf": ".2f", "psnr": ".2f", "ssim": ".4f", "crf": ".1f"}


def summarise(labels: Labels) -> str:
    video = labels.video
    detected = labels.settings.get("detect", APPLICATIONS)
    lines = [f"{video.frames} frames, {video.width}x{video.height}, {labels.time_at(video.frames):.2f} s"]
    if "shots" in detected:
        kinds = _tallied(Counter(transition.kind for transition in labels.transitions))
        lines.append(f"shots: {len(labels.shots)}; transitions: {kinds}")
        lines += [f"  {_placed(labels, transition)}" for transition in labels.transitions[:_LISTED_TRANSITIONS]]
        if (unlisted := len(labels.transitions) - _LISTED_TRANSITIONS) > 0:
            lines.append(f"  and {unlisted} more; --labels keeps them all")
    if "discontinuities" in detected:
        lines.append(f"motion discontinuities: {len(labels.discontinuities)}")
    if "motion" in detected:
        known = video.frames - stored(labels, "global_motion").count(None)
        moves = _tallied(Counter(move.move for move in labels.camera))
        lines.append(f"global motion: known in {known} frames; camera moves: {moves}")
    if labels.markers or "applications" in labels.settings:
        lines.append(one_line(f"markers: {_tallied(Counter(marker.name for marker in labels.markers))}"))
    return "\n".join([*lines, *summarise_quality(labels.quality)])


def summarise_quality(quality: Sequence[ShotQuality], unit: str = "shot") -> Iterator[str]:
    """For each output, the means over the frames, and the worst by the first of the scores."""
    outputs = [list(shots) for _, shots in groupby(quality, attrgetter("output"))]
    for shots in outputs:
        frames = [shot.end - shot.start for shot in shots]
        known = [name for name in _FORMS if getattr(shots[0], name) is not None]
        means = {name: fmean([getattr(shot, name) for shot in shots], frames) for name in (*known, "encodes")}
        parts = [f"{name.upper()} {means[name]:{_FORMS[name]}}" for name in known]
        parts += [f"{means['encodes']:.2f} encodes a frame"] if means["encodes"] > 1 else []
        yield f"{f'{shots[0].height}p, ' if len(outputs) > 1 else ''}mean: {', '.join(parts)}"
        if len(shots) > 1 and (by := known[0]) != "crf":
            worst = sorted(enumerate(shots, 1), key=lambda numbered: getattr(numbered[1], by))[:_LISTED_WORST]
            listed = (f"{getattr(shot, by):{_FORMS[by]}} in {unit} {number}" for number, shot in worst)
            yield f"  worst {by.upper()}: {', '.join(listed)}"


def _tallied(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common()) or "none"


def _placed(labels: Labels, transition: Transition) -> str:
    start, end = transition.start, transition.end
    frames = f"at frame {end}" if start == end else f"over frames {start} to {end}"
    return f"{transition.kind} {frames} ({labels.time_at(start):.2f} s)"
