"""What has been found in a video so far."""

from copy import deepcopy
from typing import Any

from mbclass.engine.window import Window
from mbclass.labels import Labels, Video
from mbclass.labels.columns import Column
from mbclass.model.events import Affine, CameraMove, Discontinuity, Event, Marker, Transition
from mbclass.model.frame import Frame, Motion, Observed
from mbclass.model.picture import VideoInfo

_UNKNOWN = Motion()
_REMEMBERED, _FORGOTTEN_AT_ONCE = 2048, 1024  # frames


class Findings:
    """The lists of `Labels`: a few numbers for each frame, and the events that are final."""

    def __init__(self, info: VideoInfo, forgets: bool = False) -> None:
        """If it `forgets`, its labels will do for a summary: they keep the events, and the times of their frames."""
        self._info, self._last_time, self._forgets = info, 0.0, forgets
        self.forgotten = 0
        """How many frames."""
        column: Any = Window if forgets else Column
        self.times, self.class_counts, self.global_motion = column("d"), column("i", 3), column("d", 6)
        self.motion_confidence, self.subject_motion = column("d"), column("d")
        self.contrast, self.change = column("h"), column("h")
        self.fingerprint: dict[float, bytes] = {}
        self._bits = Column("q")
        self._frame_types: list[Any] = []
        self.transitions: list[Transition] = []
        self._events: dict[type, list[Any]] = {
            Transition: self.transitions,
            Discontinuity: [],
            CameraMove: [],
            Marker: [],
        }

    def note(self, frames: list[Observed]) -> None:
        times = [frame.time for frame in frames]
        motions = [frame.motion if frame.motion and frame.motion.affine else _UNKNOWN for frame in frames]
        self.times.extend([round(time, 6) for time in times])
        self.class_counts.extend([frame.class_counts for frame in frames])
        self.global_motion.extend([motion.affine and _rounded(motion.affine) for motion in motions])
        self.motion_confidence.extend([motion.confidence and round(motion.confidence, 3) for motion in motions])
        self.subject_motion.extend(
            [
                motion._subject and round(100 * motion._subject / (time - before), 3)
                for motion, time, before in zip(motions, times, [self._last_time, *times], strict=False)
            ]
        )
        self._last_time = times[-1]

    def note_coded(self, frame: Frame) -> None:
        """A B-frame comes after the frame that follows it."""
        if self._forgets:
            return
        self._frame_types += [None] * (frame.index + 1 - len(self._frame_types))
        self._bits[frame.index], self._frame_types[frame.index] = frame.bits, frame.type

    def add(self, event: Event) -> None:
        self._events[type(event)].append(event)
        if self._forgets:
            self.times.pin(event.start)
            self.times.pin(event.end)

    def time_of(self, frame: int) -> float | None:
        return self.times[frame] if frame < len(self.times) else None

    def forget(self, settled: int, open_since: int) -> None:
        """Events that are yet to come start near the frame `settled` or later, but for one at `open_since`."""
        if self._forgets and settled - self.forgotten >= _REMEMBERED + _FORGOTTEN_AT_ONCE:
            self.forgotten = settled - _REMEMBERED
            self.times.pin(0)
            self.times.pin(open_since)
            self.fingerprint.clear()
            for window in (value for value in vars(self).values() if isinstance(value, Window)):
                window.forget(self.forgotten)

    def blank_motion(self, index: int) -> None:
        self.global_motion[index] = self.motion_confidence[index] = self.subject_motion[index] = None

    def labels(self, settings: dict[str, Any], warnings: list[str]) -> Labels:
        """A snapshot, without the optional columns that say nothing or are not yet whole."""
        info, frames = self._info, len(self.times)
        columns: dict[str, Any] = {
            name: getattr(self, name).snapshot() for name in ("times", "class_counts", "global_motion")
        }
        for name in ("motion_confidence", "subject_motion", "contrast", "change"):
            if any(value is not None for value in getattr(self, name)):
                columns[name] = getattr(self, name).snapshot()
        if frames and len(self._frame_types) == frames and None not in self._frame_types:
            columns |= {"bits": self._bits.snapshot(), "frame_types": self._frame_types[:]}
        return Labels(
            video=Video(info.width, info.height, frames, fps=info.rate, pixel_aspect=info.pixel_aspect),
            settings=deepcopy(settings),
            warnings=list(warnings),
            transitions=self.transitions[:],
            discontinuities=self._events[Discontinuity][:],
            camera=self._events[CameraMove][:],
            markers=sorted(self._events[Marker], key=lambda marker: (marker.start, marker.end)),
            _fingerprint=dict(self.fingerprint),
            **columns,
        )


def _rounded(affine: Affine) -> Affine:
    """Finer than a thousandth of a pixel anywhere in an 8K picture, and short in a file."""
    a, b, c, d, e, f = affine
    return round(a, 7), round(b, 7), round(c, 4), round(d, 7), round(e, 7), round(f, 4)
