"""Forced keyframes for `x264 --qpfile`, with the quantiser left to the encoder."""

from mbclass.export.scenes import keyframe_ranges
from mbclass.labels import Labels


def render(labels: Labels) -> str:
    return "".join(f"{start} I -1\n" for start, _ in keyframe_ranges(labels))
