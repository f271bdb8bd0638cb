"""Classes, vectors and the foreground mask, drawn over a picture or a whole video."""

from mbclass.overlay.drawing import draw_overlay
from mbclass.overlay.video import write_overlay

__all__ = ["draw_overlay", "write_overlay"]
