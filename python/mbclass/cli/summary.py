"""The few lines that tell what a job found."""

from collections import Counter

from mbclass.errors import one_line
from mbclass.labels import Labels
from mbclass.labels.columns import stored
from mbclass.model.events import Transition
from mbclass.settings import APPLICATIONS

_LISTED_TRANSITIONS = 12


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
    return "\n".join(lines)


def _tallied(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common()) or "none"


def _placed(labels: Labels, transition: Transition) -> str:
    start, end = transition.start, transition.end
    frames = f"at frame {end}" if start == end else f"over frames {start} to {end}"
    return f"{transition.kind} {frames} ({labels.time_at(start):.2f} s)"
