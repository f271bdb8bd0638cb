"""Everything that was found in one video, and the file that keeps it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

from mbclass.files.jsonfile import read_json
from mbclass.files.staging import StrPath, write_text
from mbclass.labels.columns import MEASURES, Listed, stored
from mbclass.labels.reading import parse_fields
from mbclass.labels.video import Video
from mbclass.labels.whereabouts import Whereabouts
from mbclass.labels.writing import document
from mbclass.model.events import Affine, CameraMove, Discontinuity, Marker, Shot, ShotQuality, Transition

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

__all__ = ["Labels", "Video"]


@dataclass(kw_only=True, repr=False)
class Labels:
    """The labels of one video. Frames count from 0, ranges are half-open, and None means unknown.

    The lists from `times` to `frame_types` have one item per frame.
    """

    video: Video
    settings: dict[str, Any] = field(default_factory=dict)
    times: list[float]
    class_counts: list[tuple[int, ...] | None]
    global_motion: list[Affine | None]
    motion_confidence: list[float | None] | None = None
    subject_motion: list[float | None] | None = None
    contrast: list[int | None] | None = None
    change: list[int | None] | None = None
    bits: list[int] | None = None
    frame_types: list[str] | None = None
    transitions: list[Transition] = field(default_factory=list)
    discontinuities: list[Discontinuity] = field(default_factory=list)
    camera: list[CameraMove] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    quality: list[ShotQuality] = field(default_factory=list)
    """Of each shot in each output, with a target VMAF or `measure`."""
    warnings: list[str] = field(default_factory=list)
    _fingerprint: dict[float, bytes] = field(default_factory=dict)
    """By time: thumbnails of a few frames' luma, which tell the video from others."""
    _whereabouts: Whereabouts | None = field(default=None, compare=False)

    @property
    def shots(self) -> list[Shot]:
        """The runs of clean frames. The mixed frames of a gradual transition belong to no shot."""
        gaps = sorted((transition.start, transition.end) for transition in self.transitions)
        shots, start = [], 0
        for end, following in [*gaps, (self.video.frames, self.video.frames)]:
            if start < end:
                shots.append(Shot(start, end, self.time_at(start), self.time_at(end)))
            start = max(start, following)
        return shots

    def time_at(self, frame: int) -> float:
        """When `frame` starts. One past the last frame gives the end of the video, as half-open ranges need."""
        times: list[float] = stored(self, "times")
        count = len(times)
        if frame != count:
            return times[frame]
        if self.video.duration is not None:
            return self.video.duration
        if not count:
            return 0.0
        if self.video.fps is not None:
            return times[-1] + 1 / float(self.video.fps)
        return times[-1] + (times[-1] - times[0]) / max(count - 1, 1)

    def to_numpy(self, table: Literal["shots", "frames"]) -> "NDArray[np.void]":
        """A structured array with a row for each shot or frame. An unknown number is NaN, and unknown text is empty."""
        from mbclass.labels.tables import structured_array  # NumPy would slow the commands that only read labels

        return structured_array(self, table)

    def to_pandas(self, table: Literal["shots", "frames"]) -> Any:
        """The same table as a `pandas.DataFrame`. It needs pandas."""
        from mbclass.labels.tables import data_frame

        return data_frame(self, table)

    def save(self, path: StrPath) -> None:
        """Write a labels file, which appears whole or not at all."""
        write_text(path, document(self, path))

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read a labels file. Raises `InputError` with the place of the first fault."""
        labels = cls(**parse_fields(root := read_json(path, "labels file")))
        if labels.video.path:
            labels._whereabouts = Whereabouts.parse(root.get("whereabouts"), labels.video.path, path)
        return labels

    def __repr__(self) -> str:
        kinds = Counter(str(transition.kind) for transition in self.transitions)
        counts = {"frames": self.video.frames, "shots": len(self.shots), **kinds, "camera moves": len(self.camera)}
        if self.markers:
            counts["markers"] = len(self.markers)
        if self.warnings:
            counts["warnings"] = len(self.warnings)
        name = "" if self.video.path is None else f" of {self.video.path!r}"
        listed = ", ".join(f"{what}: {count}" for what, count in counts.items())
        return f"<Labels{name} {self.video.width}x{self.video.height}, {listed}>"


for _name in ("times", "class_counts", "global_motion", *MEASURES, "bits"):
    setattr(Labels, _name, Listed(_name))
