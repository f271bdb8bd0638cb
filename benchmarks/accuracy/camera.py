"""The camera's moves in held-out real shots, and its changes in digital moves over them, given the true shots."""

from collections.abc import Iterable
from pathlib import Path

from benchmarks.accuracy.outcome import Outcome
from benchmarks.motion.digital_moves import scripted_clips
from benchmarks.motion.labelled_shots import analysed, labelled_shots
from benchmarks.motion.scripts import changes_in, is_found, score
from mbclass.model.events import CameraMove, Discontinuity

SCRIPTED_CLIPS = 21

Outcomes = dict[str, tuple[bool, str]]


def outcomes(footage: Path) -> dict[str, Outcomes]:
    """By measure and then by item: whether it is right, and what was found."""
    return real_outcomes(footage) | scripted_outcomes(footage, SCRIPTED_CLIPS)


def real_outcomes(footage: Path) -> dict[str, Outcomes]:
    right: Outcomes = {}
    unbroken: Outcomes = {}
    for shot, labels in analysed(labelled_shots(footage, held_out=True)):
        found = _listed(labels.camera, shot.start)
        right[shot.name] = shot.is_right(labels.camera), found
        if shot.steady:
            unbroken[shot.name] = shot.is_unbroken(labels.camera), found
    return {"main move right": right, "steady move unbroken": unbroken}


def scripted_outcomes(footage: Path, count: int) -> dict[str, Outcomes]:
    changes: Outcomes = {}
    clean: Outcomes = {}
    for clip in scripted_clips(footage, count, held_out=True):
        labels = clip.analysed()
        found = _listed(labels.discontinuities)
        for frame in changes_in(clip.script):
            changes[f"{clip.name} at {frame}"] = is_found(frame, labels.discontinuities), found
        clean[clip.name] = not score(clip.script, labels.camera, labels.discontinuities).false, found
    return {"scripted changes found": changes, "scripted clips without a false change": clean}


def _listed(events: Iterable[CameraMove | Discontinuity], first: int = 0) -> str:
    spans = (f"{getattr(event, 'move', 'change')} {first + event.start}-{first + event.end}" for event in events)
    return ", ".join(spans) or "nothing"


def scored(footage: Path) -> list[tuple[str, Outcome]]:
    """An item is named after its clip, and then maybe after its place in it."""
    return [
        (measure, Outcome(item.split()[0], int(right), 1, () if right else (f"{item}: {found}",)))
        for measure, items in outcomes(footage).items()
        for item, (right, found) in items.items()
    ]
