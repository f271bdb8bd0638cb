"""Labels for tests, made without running a detector."""

from fractions import Fraction

from mbclass.labels import Labels, Video
from mbclass.model.events import Transition

MINIMAL = """{"format": "mbclass-labels", "version": 1,
 "video": {"width": 352, "height": 288, "frames": 3},
 "settings": {"preset": "paper"},
 "frames": {"time": [0.0, 0.033, 0.067],
            "class_counts": [null, [120, 40, 236], [0, 210, 186]],
            "global_motion": [null, [1.0, 0.0, -2.25, 0.0, 1.0, 0.5], null]},
 "transitions": [{"kind": "cut", "start": 2, "end": 2}],
 "discontinuities": [],
 "camera": [{"move": "pan-left", "start": 0, "end": 2}]}
"""

EDITS = (
    Transition("fade", 0, 6),
    Transition("cut", 20, 20),
    Transition("dissolve", 35, 45),
    Transition("fade", 55, 60),
)
"""For 60 frames: shots at 6-20, 20-35 and 45-55."""


def cuts(*frames):
    return [Transition("cut", frame, frame) for frame in frames]


def make_labels(frames=60, transitions=EDITS, fps=25, path="clip.mp4", size=(64, 48), **fields):
    fps = Fraction(fps)
    defaults = {
        "video": Video(*size, frames, fps, path=path),
        "times": [round(index / float(fps), 6) for index in range(frames)],
        "class_counts": [(7, 2, 3) if index else None for index in range(frames)],
        "global_motion": [(1.0, 0.0, 0.5, 0.0, 1.0, -0.25) if index else None for index in range(frames)],
    }
    return Labels(transitions=list(transitions), **(defaults | fields))
