"""Labels a decimated video, and answers in the whole video's frames and pixels."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import Basis
from mbclass.engine.labeller import OnEvent
from mbclass.fast.decimating import Decimated
from mbclass.labels import Labels
from mbclass.labels.columns import Column, stored
from mbclass.model.events import Affine, CameraMove, Event
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture
from mbclass.settings import Analysis, Coding

AnyEvent = TypeVar("AnyEvent", bound=Event)

_MOVES_NOT_IN_PIXELS = ("zoom-in", "zoom-out", "roll")
_DECIMALS = (7, 7, 4, 7, 7, 4)  # as the engine rounds an affine


class DecimatedAnalyser:
    """A picture comes out once for each frame that it stands for, so that progress counts frames."""

    def __init__(
        self,
        source: Decimated,
        basis: Basis,
        coding: Coding,
        analysis: Analysis,
        on_event: OnEvent | None,
        prompt: bool,
    ) -> None:
        self._source, self._frames_out = source, 0
        relay = (lambda event: on_event(self._placed(event))) if on_event else None
        self._analyser = Analyser(source.info, basis, coding, analysis, relay, prompt=prompt)

    def push(self, picture: Picture) -> Iterator[Observed]:
        return self._repeated(self._analyser.push(picture))

    def flush(self) -> Iterator[Observed]:
        return self._repeated(self._analyser.flush())

    def time_of(self, frame: int) -> float | None:
        timestamps = self._source.timestamps
        return float(timestamps[frame] * self._source.info.time_base) if frame < len(timestamps) else None

    def labels(self) -> Labels:
        found, source = self._analyser.labels(), self._source
        base, frames, factor = source.info.time_base, len(source.timestamps), source.shrunk
        # For each frame, the picture whose motion spans it; one past the last for frames that follow them all.
        spanning = np.searchsorted(source.numbers, np.arange(frames))
        analysed = np.isin(np.arange(frames), source.numbers)

        def own(column: Column) -> Iterator[Any]:
            values = iter(column)
            return (next(values) if has_own else None for has_own in analysed)

        def shared(column: Column) -> Iterator[Any]:
            counts = map(int, np.bincount(spanning, minlength=len(column) + 1))
            return chain.from_iterable(map(repeat, chain(column, [None]), counts))

        fillers: dict[str, Callable[[Column], Iterable[Any]]] = {
            "times": lambda _: (round(pts * base.numerator / base.denominator, 6) for pts in source.timestamps),
            "global_motion": lambda column: self._motion_of_each_frame(column, spanning),
            **dict.fromkeys(("class_counts", "contrast", "change"), own),
            **dict.fromkeys(("motion_confidence", "subject_motion"), shared),
        }
        columns = {
            name: column.refilled(fill(column)) for name, fill in fillers.items() if (column := stored(found, name))
        }
        return replace(
            found,
            video=replace(
                found.video, width=factor * found.video.width, height=factor * found.video.height, frames=frames
            ),
            transitions=list(map(self._placed, found.transitions)),
            discontinuities=list(map(self._placed, found.discontinuities)),
            camera=list(map(self._placed, found.camera)),
            **columns,
        )

    def close(self) -> None:
        self._analyser.close()

    def _repeated(self, results: Iterable[Observed]) -> Iterator[Observed]:
        for seen in results:
            before, self._frames_out = self._frames_out, self._source.numbers[seen.index] + 1
            yield from repeat(seen, self._frames_out - before)

    def _placed(self, event: AnyEvent) -> AnyEvent:
        numbers, frames = self._source.numbers, len(self._source.timestamps)
        start, end = (numbers[index] if index < len(numbers) else frames for index in (event.start, event.end))
        in_pixels = ["pan", "tilt"] if isinstance(event, CameraMove) else []
        if isinstance(event, CameraMove) and event.move not in _MOVES_NOT_IN_PIXELS:
            in_pixels.append("speed")
        enlarged = {name: value * self._source.shrunk for name in in_pixels if (value := getattr(event, name))}
        return replace(event, start=start, end=end, **enlarged)

    def _motion_of_each_frame(self, motion: Column, spanning: NDArray[np.intp]) -> Iterator[Affine | None]:
        """Shares each motion out by time, in parts that together make it up again."""
        unknown, source = (np.nan,) * 6, self._source
        timestamps = np.array(source.timestamps, float)
        spans = np.append(np.diff(timestamps[np.array(source.numbers)], prepend=-1), 1)
        share = (np.diff(timestamps, prepend=-1) / spans[spanning])[:, None, None]
        whole = np.fromiter((affine or unknown for affine in chain(motion, [None])), (float, 6)).reshape(-1, 2, 3)
        change = whole - np.eye(2, 3)
        # In full-size pixels, whose centres lie elsewhere.
        change[..., 2] = source.shrunk * change[..., 2] - (source.shrunk - 1) / 2 * change[..., :2].sum(axis=2)
        change = change[spanning]
        # The binomial series of the matrix's power.
        parts = np.eye(2, 3) + share * change + share * (share - 1) / 2 * (change[..., :2] @ change)
        columns = (np.round(column, places) for column, places in zip(parts.reshape(-1, 6).T, _DECIMALS, strict=True))
        return (row if row[0] == row[0] else None for row in zip(*(column.data for column in columns), strict=True))
