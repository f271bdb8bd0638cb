"""Global motion as vid.stab's transforms, for FFmpeg's `vidstabtransform` filter."""

import math

from mbclass.errors import InputError
from mbclass.labels import Labels
from mbclass.model.events import Affine

_HEADER = "# mbclass global motion for vid.stab, version 1\n# frame x y alpha zoom extra\n"
_UNKNOWN = "0 0 0 0 1"  # vid.stab's own line for a frame that it cannot match


def render(labels: Labels) -> str:
    """One line per frame: the shift, turn and zoom about the centre that lay the frame over the one before."""
    if not any(labels.global_motion):
        raise InputError("the labels hold no global motion, so there is nothing to stabilise with")
    centre = labels.video.width // 2, labels.video.height // 2
    lines = (
        f"{index} {_transform(affine, *centre) if affine else _UNKNOWN}\n"
        for index, affine in enumerate(labels.global_motion)
    )
    return _HEADER + "".join(lines)


def _transform(affine: Affine, x: int, y: int) -> str:
    a, b, c, d, e, f = affine
    cosine, sine = (a + e) / 2, (d - b) / 2
    shift_x, shift_y = a * x + b * y + c - x, d * x + e * y + f - y
    zoom = 100 * (math.hypot(cosine, sine) - 1)
    alpha = math.atan2(-sine, cosine)  # vid.stab turns the picture anticlockwise
    return f"{shift_x:.4f} {shift_y:.4f} {alpha:.7f} {zoom:.5f} 0"
