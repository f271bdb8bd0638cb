"""Labels a thin source, and answers in the whole video's frames and pixels."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import Basis
from mbclass.engine.labeller import OnEvent
from mbclass.fast.source import ThinSource
from mbclass.labels import Labels
from mbclass.model.events import Affine, CameraMove, Event
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture
from mbclass.settings import Analysis, Coding

Value = TypeVar("Value")
AnyEvent = TypeVar("AnyEvent", bound=Event)

_MOVES_NOT_IN_PIXELS = ("zoom-in", "zoom-out", "roll")
_DECIMALS = (7, 7, 4, 7, 7, 4)  # as the engine rounds an affine


class ThinAnalyser(Analyser):
    """A picture comes out once for each frame that it stands for, so that progress counts frames."""

    def __init__(
        self, source: ThinSource, basis: Basis, coding: Coding, analysis: Analysis, on_event: OnEvent | None
    ) -> None:
        self._source, self._frames_out = source, 0
        relay = (lambda event: on_event(self._placed(event))) if on_event else None
        super().__init__(replace(source.info, variable_rate=True), basis, coding, analysis, relay)

    def push(self, picture: Picture) -> Iterator[Observed]:
        return self._repeated(super().push(picture))

    def flush(self) -> Iterator[Observed]:
        return self._repeated(super().flush())

    def labels(self) -> Labels:
        thin, source = super().labels(), self._source
        base, frames, factor = source.info.time_base, len(source.stamps), source.shrunk
        times = [round(stamp * base.numerator / base.denominator, 6) for stamp in source.stamps]
        # For each frame, the picture whose motion spans it; one past the last for frames that follow them all.
        spanning = np.searchsorted(source.numbers, np.arange(frames))

        def own(column: Sequence[Value]) -> list[Value | None]:
            values: list[Value | None] = [None] * frames
            for number, value in zip(source.numbers, column, strict=True):
                values[number] = value
            return values

        def shared(column: Sequence[Value]) -> list[Value | None]:
            return list(map([*column, None].__getitem__, spanning.tolist()))

        return replace(
            thin,
            video=replace(
                thin.video, width=factor * thin.video.width, height=factor * thin.video.height, frames=frames
            ),
            times=times,
            class_counts=own(thin.class_counts),
            global_motion=self._motion_of_each_frame(thin.global_motion, spanning),
            motion_confidence=shared(thin.motion_confidence) if thin.motion_confidence else None,
            subject_motion=shared(thin.subject_motion) if thin.subject_motion else None,
            contrast=own(thin.contrast) if thin.contrast else None,
            change=own(thin.change) if thin.change else None,
            transitions=list(map(self._placed, thin.transitions)),
            discontinuities=list(map(self._placed, thin.discontinuities)),
            camera=list(map(self._placed, thin.camera)),
        )

    def _repeated(self, results: Iterable[Observed]) -> Iterator[Observed]:
        for seen in results:
            before, self._frames_out = self._frames_out, self._source.numbers[seen.index] + 1
            yield from repeat(seen, self._frames_out - before)

    def _placed(self, event: AnyEvent) -> AnyEvent:
        numbers, frames = self._source.numbers, len(self._source.stamps)
        start, end = (numbers[index] if index < len(numbers) else frames for index in (event.start, event.end))
        if isinstance(event, CameraMove) and event.speed and event.move not in _MOVES_NOT_IN_PIXELS:
            return replace(event, start=start, end=end, speed=event.speed * self._source.shrunk)
        return replace(event, start=start, end=end)

    def _motion_of_each_frame(self, motion: Sequence[Affine | None], spanning: NDArray[np.intp]) -> list[Affine | None]:
        """Shares each motion out by time, in parts that together make it up again."""
        unknown, source = (np.nan,) * 6, self._source
        stamps = np.array(source.stamps, float)
        spans = np.append(np.diff(stamps[np.array(source.numbers)], prepend=-1), 1)
        share = (np.diff(stamps, prepend=-1) / spans[spanning])[:, None, None]
        whole = np.array([*(affine or unknown for affine in motion), unknown]).reshape(-1, 2, 3)
        change = whole - np.eye(2, 3)
        # In full-size pixels, whose centres lie elsewhere.
        change[..., 2] = source.shrunk * change[..., 2] - (source.shrunk - 1) / 2 * change[..., :2].sum(axis=2)
        change = change[spanning]
        # The binomial series of the matrix's power.
        parts = np.eye(2, 3) + share * change + share * (share - 1) / 2 * (change[..., :2] @ change)
        columns = (np.round(column, places) for column, places in zip(parts.reshape(-1, 6).T, _DECIMALS, strict=True))
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return [row if row[0] == row[0] else None for row in rows]
