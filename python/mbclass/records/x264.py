"""The patched x264 as a Python object: settings in, frames with their records out. It labels nothing."""

import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbclass._core import MACROBLOCK_DTYPE
from mbclass._core import encoder as native
from mbclass.errors import Error, OutOfMemoryError, UsageError
from mbclass.model.flow import EncodeFlows
from mbclass.model.frame import Frame, FrameType, recount
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.x264_config import coded_stream, configure
from mbclass.records.x264_options import Values, compare_options
from mbclass.records.x264_zones import idle_in_zones
from mbclass.settings import Analysis, Coding, parse_x264_options


class Plan(NamedTuple):
    """How to code a frame. None leaves a part to x264."""

    qp: int | None = None
    offsets: NDArray[np.int8] | None = None
    search: NDArray[np.int16] | None = None
    """For each macroblock, the fields of `mbclass_search`."""
    max_bits: int | None = None


WantedType = Literal["IDR", "I", "P", "B"]

Planner = Callable[[int, int, FrameType, bool], Plan | None]
"""Called with a frame's display index, coding index, type and whether it is a reference, just before it is coded."""

_ADVICE = ("--psnr", "--ssim", "--tune")
_NOT_ON_TRIAL = ("zones", "pass", "stats", "dump-yuv")
_DELIMITER = b"\0\0\0\1\x09"  # of an access unit; one byte follows
_NO_RECORDS = np.empty((0, 0), MACROBLOCK_DTYPE)


class X264:
    def __init__(
        self,
        info: VideoInfo,
        coding: Coding,
        analysis: Analysis | None,
        *,
        planner: Planner | None = None,
        qp_hook: tuple[int, int] | None = None,
        block_vectors: bool = True,
        search_work: bool = False,
        pixels: bool = False,
        first_index: int = 0,
    ) -> None:
        """Without `analysis` the hook is off, unless it steers. `qp_hook` holds a function's and its data's address.

        Without `block_vectors`, the records' `block_` fields hold anything. With `pixels`, frames have their
        `reconstruction` and `distortion`. With `first_index`, they continue a stream of so many frames.
        """
        config = configure(info, coding)
        config.steered = planner is not None or qp_hook is not None
        config.hook = analysis is not None or config.steered
        config.block_vectors, config.search_work, config.pixels = block_vectors, search_work, pixels
        config.first_index = first_index
        if analysis is not None:
            config.residual = analysis.residual
            config.set_thresholds(analysis.th1, analysis.th2)
        if planner is not None:
            config.options = [("psnr", "1"), *config.options]
        if qp_hook is not None:
            config.set_qp_hook(*qp_hook)
        self._native: native.Encoder = _call(native.Encoder, config)
        self._planner = planner and self._off_the_clock(planner)
        self.seconds = 0.0
        """The process's CPU time while it was inside x264, without the planner's."""
        self._time_base = info.time_base.as_integer_ratio()
        self.effective = self._native.describe()
        """The settings as x264 adjusted them."""
        self._flows = EncodeFlows(info, int(self.effective["options"]["ref"][0]), self.effective["b_frames"])
        self._crf = round(self.effective["crf"], 2) if self.effective["mode"] == "crf" else None
        self.stream = coded_stream(info, coding, self.effective, _call(self._native.headers))
        # Its advice on benchmarking (`--psnr used with psy on`) is about options that we set.
        self._messages = [line for line in self._native.take_messages() if not line.startswith(_ADVICE)]
        options, used = parse_x264_options(coding.x264), self.effective["options"]
        self.idle_options, self._adjusted = compare_options(options, used, self._messages)
        """Why each of the user's options that has no effect has none."""
        in_zones = idle_in_zones(options.get("zones", ""), used, partial(_used_with, info, coding))
        self.idle_options |= {f"zones {number}": reason for number, reason in enumerate(in_zones)}
        if coding.warn_of_idle:
            self._adjusted += self.idle_options.values()

    def push_many(self, pictures: list[Picture], wanted: WantedType | None = None) -> list[Frame]:
        """x264 overrules a `wanted` type that its settings or the standard forbid."""
        planes = [(picture.y, picture.u, picture.v, picture.pts) for picture in pictures]
        return [self._frame(coded) for coded in self._timed(self._native.encode, planes, wanted)]

    def drain(self) -> Iterator[Frame]:
        while coded := self._timed(self._native.drain):
            yield from map(self._frame, coded)

    def take_warnings(self) -> list[str]:
        """Includes the errors after which x264 carried on."""
        lines = [*self._adjusted, *(f"x264: {line}" for line in (*self._messages, *self._native.take_messages()))]
        self._adjusted, self._messages = [], []
        return lines

    def close(self) -> None:
        _call(self._native.close)

    def _timed(self, step: Callable[..., list["native.Coded"]], *arguments: object) -> list["native.Coded"]:
        began = time.process_time()
        coded: list[native.Coded] = _call(step, *arguments, self._planner)
        self.seconds += time.process_time() - began
        return coded

    def _off_the_clock(self, planner: Planner) -> Planner:
        encoder = weakref.proxy(self)  # a cycle would keep x264's threads until the next collection

        def plan(index: int, coding_index: int, frame_type: FrameType, referenced: bool) -> Plan | None:
            began = time.process_time()
            planned = planner(index, coding_index, frame_type, referenced)
            encoder.seconds -= time.process_time() - began
            return planned

        return plan

    def _frame(self, coded: "native.Coded") -> Frame:
        index, coding_index, frame_type, keyframe, pts, dts, data, psnr, chroma, ssim = coded[:10]
        reconstruction, distortion, work, records, counts = coded[10:]
        if not coding_index and not self.stream.repeats_headers:
            # The frames must join into a playable stream. A delimiter has to stay first.
            start = len(_DELIMITER) + 1 if data.startswith(_DELIMITER) else 0
            data = data[:start] + self.stream.headers + data[start:]
        frame = Frame(
            index=index,
            time=pts * self._time_base[0] / self._time_base[1],
            macroblocks=_NO_RECORDS,
            class_counts=None,
            coding_index=coding_index,
            type=frame_type,
            keyframe=keyframe,
            data=data,
            pts=pts,
            dts=dts,
            crf=self._crf,
            psnr=psnr,
            chroma_psnr=chroma,
            ssim=ssim,
            search_work=work,
            reconstruction=reconstruction,
            distortion=distortion,
        )
        if records is not None:
            frame.macroblocks, frame._flow = records, self._flows.push(index, frame_type, records)
            frame.qp = recount(frame, counts).qp_sum / records.size
        return frame


def _used_with(info: VideoInfo, coding: Coding, more: dict[str, str]) -> Values:
    """From a trial encoder, which must not open the real one's files."""
    kept = {key: text for key, text in parse_x264_options(coding.x264).items() if key not in (*_NOT_ON_TRIAL, *more)}
    with closing(_call(native.Encoder, configure(info, replace(coding, x264=kept | more, threads=1)))) as trial:
        used: Values = trial.describe()["options"]
        return used


def check_coding(coding: Coding) -> None:
    """Refuse what x264 would refuse for any video."""
    _call(configure(VideoInfo(16, 16, Fraction(1), Fraction(1)), coding).check)


def _call(function: Callable[..., Any], *arguments: object) -> Any:
    """Turn native errors into ours, and let those from a user's callback through as they are."""
    try:
        return function(*arguments)
    except (ValueError, RuntimeError, MemoryError) as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        if isinstance(error, MemoryError):
            raise OutOfMemoryError from None
        raise (UsageError if isinstance(error, ValueError) else Error)(str(error)) from None
