"""Labels a decimated video, and answers in the whole video's frames and pixels."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mbclass.engine.analysing import Analyser
from mbclass.engine.basis import Basis
from mbclass.engine.labeller import OnEvent
from mbclass.engine.window import Window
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
        forgets: bool,
    ) -> None:
        """For `forgets`, see `Findings`."""
        self._source, self._on_event, self._forgotten = source, on_event, 0
        self._numbers = Window("q")  # for each picture
        self._times, self._has_motion = Window("d"), Window("b")  # for each frame
        self._analyser = Analyser(source.info, basis, coding, analysis, self._relay, prompt=prompt, forgets=forgets)

    def push(self, picture: Picture) -> Iterator[Observed]:
        self._catch_up()
        return self._repeated(self._analyser.push(picture))

    def flush(self) -> Iterator[Observed]:
        self._catch_up()
        return self._repeated(self._analyser.flush())

    def time_of(self, frame: int) -> float | None:
        return self._times[frame] if frame < len(self._times) else None

    def labels(self) -> Labels:
        found, frames, factor = self._analyser.labels(), len(self._times), self._source.shrunk
        self._has_motion.extend([None] * (frames - len(self._has_motion)))
        summary = {"times": self._times, "global_motion": self._has_motion}
        return replace(
            found,
            video=replace(
                found.video, width=factor * found.video.width, height=factor * found.video.height, frames=frames
            ),
            transitions=list(map(self._placed, found.transitions)),
            discontinuities=list(map(self._placed, found.discontinuities)),
            camera=list(map(self._placed, found.camera)),
            **(summary if self._analyser.labeller.findings.forgotten else self._columns_of(found)),
        )

    def close(self) -> None:
        self._analyser.close()

    def _catch_up(self) -> None:
        """Take what the source has noted, and forget what the findings have."""
        numbers, times, labeller = self._numbers, self._times, self._analyser.labeller
        numerator, denominator = self._source.info.time_base.as_integer_ratio()
        numbers.extend(_taken(self._source.numbers))
        times.extend([pts * numerator / denominator for pts in _taken(self._source.timestamps)])
        if (forgotten := labeller.findings.forgotten) > self._forgotten:
            self._forgotten = forgotten
            self._pin(0, labeller.open_since)
            times.forget(numbers[forgotten])
            self._has_motion.forget(numbers[forgotten])
            numbers.forget(forgotten)

    def _pin(self, *pictures: int) -> None:
        for index in (index for index in pictures if index < len(self._numbers)):
            self._numbers.pin(index)
            self._times.pin(self._numbers[index])

    def _relay(self, event: Event) -> None:
        self._pin(event.start, event.end)
        if self._on_event:
            self._on_event(self._placed(event))

    def _columns_of(self, found: Labels) -> dict[str, Any]:
        frames, numbers = np.arange(len(self._times)), np.fromiter(self._numbers, np.intp)
        # For each frame, the picture whose motion spans it; one past the last for frames that follow them all.
        spanning, analysed = np.searchsorted(numbers, frames), np.isin(frames, numbers)

        def own(column: Column) -> Iterator[Any]:
            values = iter(column)
            return (next(values) if has_own else None for has_own in analysed)

        def shared(column: Column) -> Iterator[Any]:
            counts = map(int, np.bincount(spanning, minlength=len(column) + 1))
            return chain.from_iterable(map(repeat, chain(column, [None]), counts))

        fillers: dict[str, Callable[[Column], Iterable[Any]]] = {
            "times": lambda _: (round(time, 6) for time in self._times),
            "global_motion": lambda column: self._motion_of_each_frame(column, numbers, spanning),
            **dict.fromkeys(("class_counts", "contrast", "change"), own),
            **dict.fromkeys(("motion_confidence", "subject_motion"), shared),
        }
        return {
            name: column.refilled(fill(column)) for name, fill in fillers.items() if (column := stored(found, name))
        }

    def _repeated(self, results: Iterable[Observed]) -> Iterator[Observed]:
        for seen in results:
            frames = self._numbers[seen.index] + 1 - len(self._has_motion)
            self._has_motion.extend([1 if seen.motion and seen.motion.affine else None] * frames)
            yield from repeat(seen, frames)

    def _placed(self, event: AnyEvent) -> AnyEvent:
        numbers, frames = self._numbers, len(self._times)
        start, end = (numbers[index] if index < len(numbers) else frames for index in (event.start, event.end))
        in_pixels = ["pan", "tilt"] if isinstance(event, CameraMove) else []
        if isinstance(event, CameraMove) and event.move not in _MOVES_NOT_IN_PIXELS:
            in_pixels.append("speed")
        enlarged = {name: value * self._source.shrunk for name in in_pixels if (value := getattr(event, name))}
        return replace(event, start=start, end=end, **enlarged)

    def _motion_of_each_frame(
        self, motion: Column, numbers: NDArray[np.intp], spanning: NDArray[np.intp]
    ) -> Iterator[Affine | None]:
        """Shares each motion out by time, in parts that together make it up again."""
        unknown, source = (np.nan,) * 6, self._source
        timestamps = np.round(np.fromiter(self._times, float) / float(source.info.time_base))
        spans = np.append(np.diff(timestamps[numbers], prepend=-1), 1)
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


def _taken(queue: deque[int]) -> list[int]:
    return [queue.popleft() for _ in range(len(queue))]
