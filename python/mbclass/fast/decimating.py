"""Chooses, among the decoded pictures, those that are worth analysing."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import av
import numpy as np
from numpy.typing import NDArray

from mbclass.fast.skipping import SkippingHook
from mbclass.media.decode.decoding import DecodeOptions
from mbclass.media.source import Source
from mbclass.model.levels import BLANK_CONTRAST
from mbclass.model.picture import Picture, Plane
from mbclass.records.scout import LONG_SIDE, SHORT_SIDE

DECODING = DecodeOptions(loop_filter=False, lowres=(SHORT_SIDE, LONG_SIDE), hook=SkippingHook)

_NOTHING = np.empty((0, 0), np.uint8)
_SAMPLES_ACROSS = 40  # of the shorter side
_NEIGHBOURS = 3
_CONTEXT = 12  # pictures on each side of an abrupt step, by which the detector judges it
# Chosen on the development clips of benchmarks/speed/fast.py. A step is a mean difference in grey levels.
_LONGEST_GAP = 0.126  # seconds: three frames at 24 to 30 a second
_LONGEST_STRIDE = 5  # the sum of the steps that one gap may span; more loses jump cuts and shake
_ABRUPT_RATIO, _ABRUPT_MARGIN = 1.5, 1


@dataclass(slots=True)
class _Candidate:
    number: int
    picture: Picture
    step: float
    """From the picture before."""
    wanted: bool


class Decimated:
    """Some of the pictures of a source that was opened with `DECODING`, perhaps shrunk, with their true PTS."""

    def __init__(self, source: Source) -> None:
        self._source, self.shrunk = source, source.feed.shrunk
        drops_some = source.info.rate * _LONGEST_GAP > 1
        self.info = replace(source.info, variable_rate=source.info.variable_rate or drops_some)
        self.timestamps: deque[int] = deque()
        """Of every frame so far. Another thread may take them from here."""
        self.numbers: deque[int] = deque()
        """Likewise, the frame number of each picture."""

    def __iter__(self) -> Iterator[Picture]:
        for number, picture in _chosen(self._source.converted(self._noted), float(1 / self.info.time_base)):
            self.numbers.append(number)
            yield picture

    def _noted(self, frame: av.VideoFrame, pts: int) -> Picture:
        self.timestamps.append(pts)
        return self._source.conform(frame, pts) if frame.width else Picture(_NOTHING, _NOTHING, _NOTHING, pts)


def _chosen(frames: Iterable[Picture], ticks_a_second: float) -> Iterator[tuple[int, Picture]]:
    """The pictures to keep, with their frame numbers. A frame that was not decoded has empty planes.

    The first and the last stay, and those around an abrupt change. Elsewhere more stay the more they differ.
    """
    longest_gap = _LONGEST_GAP * ticks_a_second
    candidates = _marked(_measured(frames))
    if (current := next(candidates, None)) is None:  # the source was stopped
        return
    last_kept, stride, current.wanted = 0, 0.0, True
    for following in candidates:
        stride += current.step
        too_far = following.picture.pts - last_kept > longest_gap or stride + following.step > _LONGEST_STRIDE
        if current.wanted or too_far:
            yield current.number, current.picture
            last_kept, stride = current.picture.pts, 0.0
        current = following
    yield current.number, current.picture


def _measured(frames: Iterable[Picture]) -> Iterator[_Candidate]:
    """Wants every frame of a blank, even the undecoded: its length in frames tells a shot from the middle of a fade."""
    before, was_blank = None, False
    undecoded: list[tuple[int, int]] = []
    for number, picture in enumerate(frames):
        if not picture.y.size:
            undecoded.append((number, picture.pts))
            continue
        samples = _samples(picture.y)
        step = 0.0 if before is None else int(np.add.reduce(np.abs(samples - before), None)) / samples.size
        is_blank = bool(np.ptp(samples) < BLANK_CONTRAST)
        if was_blank and is_blank:
            yield from (_Candidate(between, replace(picture, pts=pts), 0.0, True) for between, pts in undecoded)
        yield _Candidate(number, picture, step, is_blank)
        before, was_blank, undecoded = samples, is_blank, []


def _samples(luma: Plane) -> NDArray[np.int16]:
    spacing = max(min(luma.shape) // _SAMPLES_ACROSS, 1)
    return luma[spacing // 2 :: spacing, spacing // 2 :: spacing].astype(np.int16)


def _marked(candidates: Iterator[_Candidate]) -> Iterator[_Candidate]:
    """Wants the pictures around a step that stands out from all its neighbours but one, which may be another cut."""
    held: deque[_Candidate] = deque()
    steps = deque([0.0] * _NEIGHBOURS, maxlen=2 * _NEIGHBOURS + 1)
    still_wanted = 0
    for candidate in candidates:
        held.append(candidate)
        steps.append(candidate.step)
        candidate.wanted |= still_wanted > 0
        still_wanted -= 1
        if len(steps) == steps.maxlen and steps[_NEIGHBOURS] > _ABRUPT_RATIO * sorted(steps)[-3] + _ABRUPT_MARGIN:
            still_wanted = _CONTEXT - _NEIGHBOURS
            for near in held:
                near.wanted = True
        if len(held) > _CONTEXT + _NEIGHBOURS:
            yield held.popleft()
    for position, candidate in enumerate(reversed(held)):
        candidate.wanted |= position <= _NEIGHBOURS  # their steps were never judged
    yield from held
