"""Gives an encode's frames their VMAF, and sums their scores up by shot."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from mbclass.model.events import ShotQuality, Transition
from mbclass.model.frame import Frame
from mbclass.model.picture import Picture, Plane
from mbclass.settings import usable_cores

_FRAMES_AT_ONCE = 32  # each run is scored with both its neighbours
_DIGITS = {"crf": 2, "vmaf": 3, "psnr": 3, "ssim": 6, "_attempts": 2}


def score(frames: Sequence[Frame], lumas: Sequence[Plane | None], threads: int, keep_pixels: bool) -> None:
    """`frames` are a run in any order. `lumas` are their pictures, between the neighbours on either side."""
    from mbclass.quality.vmaf import vmaf  # most jobs need no filter

    shown = sorted(frames, key=attrgetter("index"))
    pairs: Any = zip((frame.reconstruction for frame in shown), lumas[1:-1], strict=True)
    for frame, value in zip(shown, vmaf(pairs, lumas[0], lumas[-1], threads or usable_cores()), strict=True):
        frame.vmaf = value
        if not keep_pixels:
            frame.reconstruction = frame.distortion = None


class Meter:
    """Holds finished frames until a run of them is scored."""

    def __init__(self, threads: int, keep_pixels: bool) -> None:
        self._threads, self._keep_pixels = threads, keep_pixels
        self._lumas: list[Plane | None] = [None]  # from the one before `_start`
        self._frames: list[Frame] = []
        self._start = 0

    def admit(self, picture: Picture) -> None:
        self._lumas.append(picture.y)

    def push(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            # B-frames leave gaps. The run is whole if this frame, whose picture is known, lies beyond it.
            count = len(self._frames)
            if count >= _FRAMES_AT_ONCE and all(held.index < self._start + count for held in self._frames):
                yield from self.flush()
            self._frames.append(frame)

    def flush(self) -> list[Frame]:
        frames, self._frames = self._frames, []
        if frames:
            score(frames, [*self._lumas, None][: len(frames) + 2], self._threads, self._keep_pixels)
        del self._lumas[: len(frames)]
        self._start += len(frames)
        return frames


class ShotScores:
    """Keeps nothing for a frame once its shot is known."""

    def __init__(self, output: int, height: int) -> None:
        self._output, self._height = output, height
        self._waiting: dict[int, list[Any]] = {}
        self._next = self._passed = 0  # a frame, and how many transitions end by it
        self._shots: dict[int, tuple[int, Any]] = {}  # the first frame, and sums

    def add(self, frame: Frame) -> None:
        self._waiting[frame.index] = [1, len(frame.data), *(getattr(frame, name) for name in _DIGITS)]

    def settle(self, transitions: Sequence[Transition], settled: float) -> None:
        """Every transition that starts before the frame `settled` is given."""
        while self._next < settled and self._next in self._waiting:
            index, values = self._next, np.array(self._waiting.pop(self._next), float)
            self._next += 1
            while self._passed < len(transitions) and transitions[self._passed].end <= index:
                self._passed += 1
            if self._passed == len(transitions) or index < transitions[self._passed].start:
                start, sums = self._shots.get(self._passed, (index, 0))
                self._shots[self._passed] = start, sums + values

    def shots(self) -> Iterator[ShotQuality]:
        for start, (count, size, *sums) in self._shots.values():
            crf, vmaf, psnr, ssim, encodes = (
                None if np.isnan(total) else round(float(total / count), digits)
                for total, digits in zip(sums, _DIGITS.values(), strict=True)
            )
            place = (self._output, self._height, start, start + int(count))
            yield ShotQuality(*place, int(size), encodes or 1, crf, vmaf, psnr, ssim)
