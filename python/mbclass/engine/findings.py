"""What has been found in a video so far."""

from dataclasses import replace
from typing import Any

from mbclass.labels import Labels, Video
from mbclass.model.events import Affine, CameraMove, Discontinuity, Event, Marker, Transition
from mbclass.model.frame import Frame, Observed
from mbclass.model.picture import VideoInfo


class Findings:
    """A few numbers per frame, and the events that are final."""

    def __init__(self, info: VideoInfo) -> None:
        self._video = Video(info.width, info.height, 0, fps=info.rate, pixel_aspect=info.pixel_aspect)
        self.times: list[float] = []
        self.class_counts: list[tuple[int, ...] | None] = []
        self.global_motion: list[Affine | None] = []
        self.motion_confidence: list[float | None] = []
        self.contrast: list[int | None] = []
        self.change: list[int | None] = []
        self.transitions: list[Transition] = []
        self._events: dict[type, list[Any]] = {
            Transition: self.transitions,
            Discontinuity: [],
            CameraMove: [],
            Marker: [],
        }
        self._subject_motion: list[float | None] = []
        self._last_time = 0.0
        self._bits: list[int] = []
        self._types: list[str] = []

    def note(self, frame: Observed) -> None:
        motion = frame.motion
        self.times.append(round(frame.time, 6))
        self.class_counts.append(frame.class_counts)
        affine, confidence = (motion.affine, motion.confidence) if motion and motion.affine else (None, None)
        self.global_motion.append(affine and _rounded(affine))
        self.motion_confidence.append(confidence and round(confidence, 3))
        strayed, seconds = motion._subject if motion else None, frame.time - self._last_time
        self._subject_motion.append(None if strayed is None or seconds <= 0 else round(100 * strayed / seconds, 3))
        self._last_time = frame.time

    def note_coded(self, frame: Frame) -> None:
        missing = frame.index + 1 - len(self._bits)  # B-frames come out after the frame that follows them
        self._bits += [0] * missing
        self._types += [""] * missing
        self._bits[frame.index], self._types[frame.index] = frame.bits, frame.type

    def add(self, event: Event) -> None:
        self._events[type(event)].append(event)
        if isinstance(event, Transition) and event.start == event.end:
            self._subject_motion[event.end] = None  # no motion joins two shots

    def labels(self, settings: dict[str, Any], warnings: list[str]) -> Labels:
        """A snapshot."""
        classes = max((len(counts) for counts in self.class_counts if counts), default=3)
        is_coded = bool(self._types) and len(self._types) == len(self.times) and all(self._types)
        return Labels(
            video=replace(self._video, frames=len(self.times)),
            settings=dict(settings),
            times=list(self.times),
            class_counts=[counts and counts + (0,) * (classes - len(counts)) for counts in self.class_counts],
            global_motion=list(self.global_motion),
            motion_confidence=_if_any_known(self.motion_confidence),
            subject_motion=_if_any_known(self._subject_motion),
            contrast=list(self.contrast) or None,
            change=list(self.change) or None,
            bits=list(self._bits) if is_coded else None,
            frame_types=list(self._types) if is_coded else None,
            transitions=list(self.transitions),
            discontinuities=list(self._events[Discontinuity]),
            camera=list(self._events[CameraMove]),
            markers=sorted(self._events[Marker], key=lambda marker: (marker.start, marker.end)),
            warnings=list(warnings),
        )


def _if_any_known(column: list[float | None]) -> list[float | None] | None:
    return list(column) if any(value is not None for value in column) else None


def _rounded(affine: Affine) -> Affine:
    """Finer than a thousandth of a pixel anywhere in an 8K picture, and short in a file."""
    a, b, c, d, e, f = affine
    return round(a, 7), round(b, 7), round(c, 4), round(d, 7), round(e, 7), round(f, 4)
