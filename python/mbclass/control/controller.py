"""What a rate controller is told, and what it may answer."""

from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Literal

from numpy.typing import ArrayLike

from mbclass.control.frames import UpcomingFrame, UpcomingShot
from mbclass.errors import Notices
from mbclass.model.frame import Frame
from mbclass.records.x264 import WantedType


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """The encode that is about to begin, with the settings as x264 adjusted them."""

    width: int
    height: int
    grid: tuple[int, int]
    """Rows and columns of macroblocks."""
    fps: Fraction
    """The average, if the rate varies."""
    expected_frames: int | None
    """How many frames the input's header promises within the range to encode. It may be wrong either way.

    None where the length is not known: for most pipes, a raw H.264 stream, an `Encoder` and the clips of `split`.
    """
    mode: Literal["qp", "crf", "bitrate"]
    qp: int | None
    crf: float | None
    bitrate: int | None
    """In kbit/s. Of `qp`, `crf` and `bitrate`, only the one that `mode` names is set."""
    qp_min: int
    qp_max: int
    b_frames: int
    """The most that may come in a row."""
    keyint: int
    """The most frames from one keyframe to the next."""
    threads: int
    vbv: bool
    second_pass: bool
    """A second pass takes no frame QP, and VBV takes one only with `max_bits`."""
    max_rate: int | None = None
    """Under VBV, the kbit/s at which the decoder's buffer fills."""
    buffer_size: int | None = None
    """Under VBV, in kbit."""
    buffer_start: float | None = None
    """Under VBV, the share of the buffer that is full when the first frame is decoded."""
    clip: str | None = None
    """The input's path, or "-" for standard input. None for video from memory."""
    preset: str = "medium"
    _notices: Notices = field(default_factory=Notices, repr=False, compare=False)

    def warn(self, message: str) -> None:
        """Show an `MbclassWarning`, and keep it in the labels."""
        self._notices.warn(str(message))


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    """How to code one frame. None leaves a part to x264. Fractions of a QP are rounded, after adding the offsets."""

    qp: float | None = None
    """The QP of every macroblock before `offsets`. It replaces x264's adaptive quantisation and mbtree."""
    offsets: ArrayLike | None = None
    """One number for each macroblock, of shape `Setup.grid`, added to `qp` or else to x264's own choice."""
    _: KW_ONLY
    max_bits: float | None = None
    """The most that the frame may take. The QP of its remaining macroblocks rises when they would not fit."""
    search_range: ArrayLike | None = None
    """A limit on x264's `merange`; 0 tries the predicted vectors alone. Each limit is one number, or a grid of them."""
    subme: ArrayLike | None = None
    """A limit on x264's `subme`: 0 keeps to whole pixels, and below 6 modes are not compared by coding them."""
    min_partition: ArrayLike | None = None
    """The shortest side of a block to try: 4, 8 or 16."""


class RateController:
    """Override what you need. Every method runs on the thread that called the encoder.

    An exception from any of them stops the encode. One instance serves one encode at a time.
    """

    lookahead: int = 0
    """How many later frames `frame.ahead` holds. It is read after `start`."""

    pixels: bool = False
    """True fills `UpcomingFrame.luma`, `Frame.reconstruction` and `Frame.distortion`. It is read before `start`."""

    macroblock_hook: Any = None
    """A cffi pointer to an `mbclass_qp_hook` (see mbclass.h), which steers each macroblock's QP and search.

    For trying an idea, it may be a Python function or method of one `HookInput`. It is read before `start`.
    """
    macroblock_hook_data: Any = None
    """A cffi pointer, which the hook receives as `user_data`."""

    def start(self, setup: Setup) -> None:
        """Called before the first frame. Reset any state here; raise `mbclass.UsageError` to refuse the settings."""

    def wants_keyframe(self, frame: UpcomingFrame) -> bool:
        """Called in display order, before x264 chooses the frame's type. True makes it an IDR frame."""
        return False

    def wants_type(self, frame: UpcomingFrame) -> WantedType | None:
        """Called after `wants_keyframe`: "IDR", "I", "P" or "B", or None to leave it to x264.

        A keyframe that is due for any reason comes first. `plan` sees the type that the frame got.
        """
        return None

    def plan(self, frame: UpcomingFrame) -> Decision | None:
        """Called in coding order, just before the frame is coded."""
        return None

    def feedback(self, frame: Frame) -> None:
        """Called in coding order with the finished frame: its `bits`, `qp`, `psnr` and `macroblocks`."""

    def after_last_frame(self) -> None:
        """Called once every frame has had its `feedback`."""


class ShotController(RateController):
    """Chooses a CRF for each shot, once the whole of it is known, and may have it coded again.

    Each shot starts on an IDR frame, and a long one comes in pieces. `plan` is called in every attempt, and `feedback`
    with the frames that are kept.
    """

    measure: Collection[str] = ()
    """Which of "vmaf", "psnr" and "ssim" the frames must have. It is read before `start`."""

    def plan_shot(self, shot: UpcomingShot) -> float | None:
        """Return a CRF from 1 to 51, or None for the encode's own."""
        return None

    def review_shot(self, shot: UpcomingShot, frames: Sequence[Frame]) -> float | None:
        """Called with an attempt's frames, in coding order. Return None to keep them, or another CRF to try.

        A CRF that was tried before keeps that attempt.
        """
        return None
