"""What has been found in a video so far."""

from collections import defaultdict
from typing import Any

from mbclass.labels import Labels, Video
from mbclass.model.events import Affine, CameraMove, Discontinuity, Event, Marker, Transition
from mbclass.model.frame import Frame, Motion, Observed
from mbclass.model.picture import VideoInfo

_LIST_OF = {Transition: "transitions", Discontinuity: "discontinuities", CameraMove: "camera", Marker: "markers"}


class Findings(defaultdict[str, list[Any]]):
    """The lists of `Labels`, by name: a few numbers for each frame, and the events that are final."""

    def __init__(self, info: VideoInfo) -> None:
        super().__init__(list)
        self._info, self._last_time = info, 0.0

    def note(self, frame: Observed) -> None:
        motion = frame.motion if frame.motion and frame.motion.affine else Motion()
        seconds, self._last_time = frame.time - self._last_time, frame.time
        self["times"].append(round(frame.time, 6))
        self["class_counts"].append(frame.class_counts)
        self["global_motion"].append(motion.affine and _rounded(motion.affine))
        self["motion_confidence"].append(motion.confidence and round(motion.confidence, 3))
        self["subject_motion"].append(motion._subject and round(100 * motion._subject / seconds, 3))

    def note_coded(self, frame: Frame) -> None:
        for name, value in (("bits", frame.bits), ("frame_types", frame.type)):
            self[name] += [None] * (frame.index + 1 - len(self[name]))  # a B-frame comes after the frame that follows
            self[name][frame.index] = value

    def add(self, event: Event) -> None:
        self[_LIST_OF[type(event)]].append(event)

    def blank_motion(self, index: int) -> None:
        self["global_motion"][index] = self["motion_confidence"][index] = self["subject_motion"][index] = None

    def labels(self, settings: dict[str, Any], warnings: list[str]) -> Labels:
        """A snapshot, without the optional columns that say nothing or are not yet whole."""
        info, frames = self._info, len(self["times"])
        lists: dict[str, Any] = {name: items[:] for name, items in self.items() if any(v is not None for v in items)}
        if len(self["bits"]) != frames or None in self["bits"]:
            lists |= {"bits": None, "frame_types": None}
        classes = max(map(len, filter(None, self["class_counts"])), default=3)
        lists["class_counts"] = [counts and counts + (0,) * (classes - len(counts)) for counts in self["class_counts"]]
        lists["markers"] = sorted(self["markers"], key=lambda marker: (marker.start, marker.end))
        lists["times"], lists["global_motion"] = self["times"][:], self["global_motion"][:]
        video = Video(info.width, info.height, frames, fps=info.rate, pixel_aspect=info.pixel_aspect)
        return Labels(video=video, settings=dict(settings), warnings=list(warnings), **lists)


def _rounded(affine: Affine) -> Affine:
    """Finer than a thousandth of a pixel anywhere in an 8K picture, and short in a file."""
    a, b, c, d, e, f = affine
    return round(a, 7), round(b, 7), round(c, 4), round(d, 7), round(e, 7), round(f, 4)
