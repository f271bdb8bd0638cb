"""The patched x264 as a Python object: settings in, frames with their records out. It labels nothing."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mbclass._core import MACROBLOCK_DTYPE
from mbclass._core import encoder as native
from mbclass._core.classes import tally
from mbclass.errors import Error, UsageError
from mbclass.frame import Frame, FrameType
from mbclass.media.picture import Picture, VideoInfo
from mbclass.settings import Analysis, Coding, parse_x264_options

if TYPE_CHECKING:
    from mbclass._core.encoder import Coded

Plan = tuple[int | None, NDArray[np.int8] | None]
"""A frame's QP and its macroblocks' offsets; None leaves either to x264."""
Planner = Callable[[int, int, FrameType, bool], Plan | None]
"""Called with a frame's display index, coding index, type and whether it is a reference, just before it is coded."""

# Applied over x264's `medium`. The paper's encoder has none of x264's adaptive tools.
PAPER_OPTIONS = parse_x264_options(
    "bframes=0:ref=1:partitions=i4x4,i8x8:weightp=0:me=hex:subme=5:merange=32:keyint=infinite:scenecut=0:"
    "qp=28:ipratio=1:aq-mode=0:mbtree=0:rc-lookahead=0:sync-lookahead=0"
)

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
    ) -> None:
        """Without `analysis` the hook is off, unless it steers. `qp_hook` holds a function's and its data's address."""
        config = _configure(info, coding)
        config.steered = planner is not None or qp_hook is not None
        config.hook = analysis is not None or config.steered
        if analysis is not None:
            config.residual = analysis.residual
            config.set_thresholds(analysis.th1, analysis.th2)
        if planner is not None:
            config.options = [("psnr", "1"), *config.options]
        if qp_hook is not None:
            config.set_qp_hook(*qp_hook)
        self._native: native.Encoder = _call(native.Encoder, config)
        self._planner = planner
        self._time_base = info.time_base.as_integer_ratio()
        self.effective = self._native.describe()
        """The settings as x264 adjusted them."""
        self.headers = self._native.headers()

    def push(self, picture: Picture, keyframe: bool = False) -> Frame | None:
        coded = _call(self._native.encode, picture.y, picture.u, picture.v, picture.pts, keyframe, self._planner)
        return None if coded is None else self._frame(coded)

    def drain(self) -> Iterator[Frame]:
        while (coded := _call(self._native.drain, self._planner)) is not None:
            yield self._frame(coded)

    def take_warnings(self) -> list[str]:
        # Its advice on benchmarking (`--psnr used with psy on`) is about options that we set.
        lines = self._native.take_warnings()
        return [f"x264: {line}" for line in lines if not line.startswith(("--psnr", "--ssim", "--tune"))]

    def close(self) -> None:
        _call(self._native.close)

    def _frame(self, coded: "Coded") -> Frame:
        index, coding_index, frame_type, keyframe, pts, dts, data, psnr, ssim, records = coded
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
            psnr=psnr,
            ssim=ssim,
        )
        if records is not None:
            counts = tally(records)
            frame.macroblocks = records
            frame.class_counts = None if frame_type == "I" else counts.classes
            frame.qp = counts.qp_sum / records.size
        return frame


def check_coding(coding: Coding) -> None:
    """Refuse what x264 would refuse for any video."""
    _call(_configure(VideoInfo(16, 16, Fraction(1), Fraction(1)), coding).check)


def _call(function: Callable[..., Any], *arguments: object) -> Any:
    """Turn native errors into ours, and let those from a user's callback through as they are."""
    try:
        return function(*arguments)
    except (ValueError, RuntimeError) as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        raise (UsageError if isinstance(error, ValueError) else Error)(str(error)) from None


def _configure(info: VideoInfo, coding: Coding) -> native.Config:
    user = parse_x264_options(coding.x264)
    paper = coding.preset == "paper"
    config = native.Config()
    config.width, config.height = info.width, info.height
    config.rate = _ratio(info.rate)
    config.time_base = _ratio(info.time_base)
    config.variable_rate = info.variable_rate
    config.colour = (info.colour.primaries, info.colour.transfer, info.colour.matrix)
    config.preset = "medium" if paper else coding.preset
    config.tune = user.pop("tune", "")
    config.profile = user.pop("profile", "")

    options = dict(PAPER_OPTIONS) if paper else {}
    if paper and "intra-refresh" in user:
        del options["keyint"]  # it is the refresh period
    if coding.rate_control:
        options.pop("qp", None)
    options |= {mode: str(value) for mode, value in coding.rate_control.items()}
    options["threads"] = str(coding.threads)
    if info.colour.full_range:
        options["fullrange"] = "on"
    if info.pixel_aspect != 1:
        options["sar"] = "{}:{}".format(*_ratio(info.pixel_aspect, 65535))
    if info.field_order and (paper or config.profile == "baseline"):
        # These need frame macroblocks, so the field order is only signalled.
        options["pic-struct"] = "1"
        config.set_field_order(info.field_order == "tff")
    elif info.field_order:
        options[info.field_order] = "1"
        options["weightp"] = "0"  # x264 has none for fields, and warns
    config.options = [*options.items(), *user.items()]
    return config


def _ratio(value: Fraction, largest: int = 2**30) -> tuple[int, int]:
    """The nearest fraction whose terms fit the stream's fields."""
    if value > 1:
        return _ratio(1 / value, largest)[::-1]
    return max(value.limit_denominator(largest), Fraction(1, largest)).as_integer_ratio()
