"""An H.264 file as a sequence of frames."""

import operator
import os
import threading
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Self, SupportsIndex, overload

import numpy as np
from av.format import Flags
from av.video.stream import VideoStream
from numpy.typing import NDArray

from mbclass.bitstream.cursor import Cursor
from mbclass.bitstream.records import BitstreamFrame, frame_of
from mbclass.bitstream.source import coded_of
from mbclass.bitstream.syntax import refusal
from mbclass.errors import InputError, Notices, UsageError
from mbclass.media.filter.orientation import orientation_of
from mbclass.media.io.inputs import path_of, refuse_addresses
from mbclass.media.options import InputOptions
from mbclass.media.pyav import fraction
from mbclass.media.source.clock import Clock, measure_clock, plausible
from mbclass.media.source.file_feed import LONGEST_GAP
from mbclass.media.source.timestamps import Timeline
from mbclass.model.flow import Field
from mbclass.model.picture import VideoInfo
from mbclass.settings import Analysis

_FALLBACK_RATE = Fraction(25)
_SAMPLED_TIMESTAMPS = 32


class Bitstream:
    """An H.264 file's frames in display order, for `len`, indexing, slicing and iteration. Close it, or use `with`.

    `source` is a path or a file's bytes, and `stream` chooses among its video streams. Of `analysis`, the thresholds,
    the classifier and `residual` apply. `vectors_only` is faster, and leaves references, residual and classes unknown.

    It can be pickled, and used after a fork: each process opens the file for itself.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | bytes,
        *,
        vectors_only: bool = False,
        analysis: Analysis | None = None,
        stream: int | None = None,
    ) -> None:
        if analysis is not None and not isinstance(analysis, Analysis):
            raise UsageError(f"analysis must be an mbclass.Analysis, not {analysis!r}")
        if analysis is not None and vectors_only:
            raise UsageError("with vectors_only there are no classes and no residual, so it takes no analysis")
        self._analysis = None if vectors_only else analysis or Analysis()
        self._source, self._stream = _reopenable(source), InputOptions(stream=stream).stream
        self._is_closed, self._notices, self._local = False, Notices(), _Local()
        self._local.cursor = cursor = Cursor(self._source, stream, not vectors_only, None)
        try:
            self._survey(cursor)
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return len(self._positions)

    @overload
    def __getitem__(self, index: SupportsIndex) -> BitstreamFrame: ...

    @overload
    def __getitem__(self, index: slice) -> list[BitstreamFrame]: ...

    def __getitem__(self, index: SupportsIndex | slice) -> BitstreamFrame | list[BitstreamFrame]:
        if not isinstance(index, slice):
            return self._frame(self._checked(index))
        numbers = range(len(self))[index]
        order = 1 if numbers.step > 0 else -1
        return [self._frame(number) for number in numbers[::order]][::order]

    def __iter__(self) -> Iterator[BitstreamFrame]:
        for number in range(len(self)):
            if (frame := self._decode(number)) is not None:
                yield frame
            else:
                self._notices.warn(f"{self._name} is damaged: frames that cannot be decoded are left out")

    def accumulated_flow(self, index: SupportsIndex) -> Field:
        """The motion from each pixel of a frame to its place in the keyframe before, as `Frame.flow` sums it."""
        index, local = self._checked(index), self._own()
        keyframe = self._index.starts[self._index.keyframe_before(self._positions[index])].packet
        first = int(self._positions.searchsorted(self._index.positions[keyframe])) if keyframe else 0
        reached, total = local.total or (-1, None)
        if total is None or not first <= reached <= index:
            reached, total = first, np.zeros((self._info.height, self._info.width, 2), np.float32)
        for number in range(reached + 1, index + 1):
            if (frame := self._decode(number)) is not None:
                total = frame.flow(onto=total)
        local.total = index, total
        return total.copy()

    def close(self) -> None:
        """Release the file and the decoder. The frames stay valid."""
        local, self._is_closed = self._own(), True
        with local.lock:
            if local.cursor is not None:
                local.cursor.close()
            local.cursor = local.total = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Bitstream of {self._name}: {len(self)} frames of {self._info.width}x{self._info.height}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_local": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _local=_Local())

    def _survey(self, cursor: Cursor) -> None:
        self._name, self._index = cursor.name, cursor.index
        index, first = cursor.index, cursor.first()
        unit, turn = coded_of(first).unit, orientation_of(first)
        shown = ~index.packets["hidden"][index.displayed]
        shown[: unit.position] = False
        self._positions, self._size = np.flatnonzero(shown), unit.size
        timestamps = index.timestamps()
        clock, self._ticks = _timed(cursor.video, [timestamps[position] for position in self._positions.tolist()])
        width, height = unit.size[:: -1 if turn.transpose else 1]
        self._info = VideoInfo(width, height, clock.rate, clock.time_base, orientation=turn)

    def _checked(self, index: SupportsIndex) -> int:
        number = operator.index(index)
        if not -len(self) <= number < len(self):
            raise IndexError(f"there is no frame {number}: {self._name} has {len(self)}")
        return number % len(self)

    def _own(self) -> "_Local":
        """A forked child shares its parent's offset in the file, and may have been given a lock that is held."""
        if self._local.process != os.getpid():
            self._local = _Local()
        return self._local

    def _frame(self, number: int) -> BitstreamFrame:
        if (frame := self._decode(number)) is None:
            raise InputError(f"{self._name} is damaged: frame {number} cannot be decoded")
        return frame

    def _decode(self, number: int) -> BitstreamFrame | None:
        local = self._own()
        with local.lock:
            if self._is_closed:
                raise UsageError("the Bitstream is closed")
            if local.cursor is None:
                local.cursor = Cursor(self._source, self._stream, self._analysis is not None, self._index)
            decoded = local.cursor.at(self._positions.item(number))
        if decoded is None:
            return None
        if (coded := coded_of(decoded)).unit.size != self._size:
            raise refusal(self._name, f"the picture size changes before frame {number}")
        if decoded.is_corrupt:
            self._notices.warn(f"{self._name} is damaged or truncated: frames are patched up")
        return frame_of(coded, number, self._ticks.item(number), self._info, self._analysis)


class _Local:
    """What belongs to one process."""

    def __init__(self) -> None:
        self.process, self.lock = os.getpid(), threading.Lock()
        self.cursor: Cursor | None = None
        self.total: tuple[int, Field] | None = None
        """The last accumulated flow, with its frame's number."""


def _reopenable(source: Any) -> str | bytes:
    refuse_addresses("a Bitstream", [source])
    if (path := path_of(source)) not in (None, "-"):
        return os.path.join(os.getcwd(), str(path))  # a worker may have another working folder
    if path is None and isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    given = "standard input" if path else type(source).__name__
    raise UsageError(f"a Bitstream needs a file's path or its bytes, not {given}")


def _timed(video: VideoStream, timestamps: list[int | None]) -> tuple[Clock, NDArray[np.int64]]:
    """The clock, and each frame's ticks from the first, repaired as for any input."""
    flags, coded_rate = Flags(video.container.format.flags), fraction(video.codec_context.framerate)
    stated = plausible([fraction(video.guessed_rate), fraction(video.average_rate), coded_rate])
    sample = [] if Flags.no_timestamps in flags else timestamps[:_SAMPLED_TIMESTAMPS]
    if (clock := measure_clock(sample, fraction(video.time_base), stated)) is None:
        return Clock.counting([*plausible([coded_rate]), _FALLBACK_RATE][0]), np.arange(len(timestamps))
    gap = max(LONGEST_GAP / clock.time_base, 4 * clock.period) if Flags.ts_discont in flags else np.inf
    scaled = ((None, None if timestamp is None else timestamp * clock.scale) for timestamp in timestamps)
    return clock, np.array([tick for _, tick in Timeline(clock.period, float(gap)).place(scaled)])
