"""Makes of a frame what a screen would show: alpha goes over black, and linear light gets a display curve."""

from collections.abc import Sequence
from typing import Any

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from mbclass.errors import InputError, check_memory, reason
from mbclass.media.filter.chain import FilterChain, kind_of
from mbclass.media.filter.syntax import Step
from mbclass.media.filter.tonemap import table

_LINEAR = 8  # H.273's code
_SRGB = "if(lte(ld(0),0.0031308),12.92*ld(0),1.055*pow(ld(0),1/2.4)-0.055)"


class Flattener:
    """Gives any other frame as it is. It keeps the depth and the sampling where it can."""

    def __init__(self) -> None:
        self._kind: object = None
        self._has_alpha = self._is_linear = False
        self._chains: dict[str, FilterChain] = {}
        self.changes: list[str] = []
        """What it did to the last frame, as warnings."""

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        if (kind := (kind_of(frame), frame.color_trc)) != self._kind:
            self._kind, self._chains, self._is_linear = kind, {}, frame.color_trc == _LINEAR
            self._has_alpha = frame.format.has_palette or any(part.is_alpha for part in frame.format.components)
            self.changes = ["linear light is given the sRGB curve"] * self._is_linear
            if self._has_alpha and not frame.format.has_palette:  # few palettes use theirs
                self.changes.append("the alpha channel is composited over black")
        if not (self._has_alpha or self._is_linear):
            return frame
        try:
            return self._flattened(frame)
        except av.FFmpegError as error:
            check_memory()
            raise InputError(f"cannot convert {frame.format.name} pictures: {reason(error)}") from error

    def _flattened(self, frame: av.VideoFrame) -> av.VideoFrame:
        name = frame.format.name
        is_grey, is_float = name.startswith(("gray", "ya")), "f16" in name or "f32" in name
        if is_grey and is_float:
            frame = _as_rgb(frame)
        depth = "16le" if self._is_linear or frame.format.components[0].bits > 8 else ""
        if self._is_linear or is_grey or frame.format.is_rgb or frame.format.has_palette:
            planar = f"gbrap{depth}"
        else:
            planar = name.replace("be", "le") if name.startswith("yuva") else f"yuva444p{depth}"
        if self._has_alpha:
            frame = self._filtered(
                "alpha", frame, [("format", "rgba")] * frame.format.has_palette + [("format", planar)]
            )
            # Floating point, as in EXR, has been multiplied by its alpha already.
            _darken(frame, is_multiplied=is_float)
        if self._is_linear:
            steps = [("format", "gbrp16le"), table(_SRGB), ("setparams", "color_trc=iec61966-2-1")]
            return self._filtered("curve", frame, steps)
        opaque = f"gray{depth}" if is_grey else planar.replace("ap", "p").replace("yuva", "yuv")
        return self._filtered("opaque", frame, [("format", opaque)])

    def _filtered(self, stage: str, frame: av.VideoFrame, steps: Sequence[Step]) -> av.VideoFrame:
        if stage not in self._chains:
            self._chains[stage] = FilterChain(frame, steps)
        return self._chains[stage](frame)


def samples_of(plane: VideoPlane, kind: str, across: int = 1) -> NDArray[Any]:
    """An array over a plane that has `across` samples for each pixel."""
    rows: NDArray[Any] = np.frombuffer(memoryview(plane), kind).reshape(plane.height, -1)  # type: ignore[arg-type,unused-ignore]
    return rows[:, : plane.width * across]


def _darken(frame: av.VideoFrame, is_multiplied: bool) -> None:
    """In place. FFmpeg's `premultiply` would dim the opaque pixels too."""
    bits = frame.format.components[0].bits
    kind, opaque = "<u2" if bits > 8 else "u1", (1 << bits) - 1
    # Widening 8 bits to 10 leaves the lowest ones empty.
    if samples_of(frame.planes[3], kind).min() >= opaque - (opaque >> 8):
        return
    frame.make_writable()
    *planes, alpha = (samples_of(plane, kind) for plane in frame.planes)
    share = (alpha > 0).astype(np.float32) if is_multiplied else alpha / np.float32(opaque)
    blacks = (0, 0, 0) if frame.format.is_rgb else (0 if frame.color_range == ColorRange.JPEG else 16, 128, 128)
    for plane, black in zip(planes, blacks, strict=True):
        # Where pixels share their chroma, the most transparent one decides.
        for axis in [axis for axis in (0, 1) if plane.shape[axis] != share.shape[axis]]:
            share = np.minimum.reduceat(share, range(0, share.shape[axis], 2), axis)
        level = np.float32(black << bits - 8)
        plane[:] = (plane - level) * share + (level + np.float32(0.5))


def _as_rgb(frame: av.VideoFrame) -> av.VideoFrame:
    """The scaler takes floating-point grey for limited range, whatever it is told."""
    layout, across = frame.format, len(frame.format.components)
    samples = samples_of(
        frame.planes[0], f"{'>' if layout.is_big_endian else '<'}f{layout.components[0].bits // 8}", across
    )
    rgb = av.VideoFrame(frame.width, frame.height, "gbrapf32le" if across > 1 else "gbrpf32le")
    for number, plane in enumerate(rgb.planes):
        samples_of(plane, "<f4")[:] = samples[:, number // 3 :: across]
    rgb.color_trc, rgb.opaque = frame.color_trc, frame.opaque
    return rgb
