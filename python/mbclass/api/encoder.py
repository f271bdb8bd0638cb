"""The public encoder: pictures in, H.264 frames with their macroblock records and labels out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, Self

from mbclass.api.exclusive import Exclusive
from mbclass.engine.labeller import OnEvent
from mbclass.engine.pipeline import Encoded, Pipeline, Rendition
from mbclass.errors import Notices, UsageError
from mbclass.labels import Labels
from mbclass.media.filter.convert import colour_after_conversion, to_picture
from mbclass.media.limits import MAX_SIDE, check_size
from mbclass.media.options import parse_rate
from mbclass.model.frame import Frame
from mbclass.model.picture import VideoInfo
from mbclass.settings import Analysis, Coding, X264Options, as_analysis, check_for_scores, check_number, refuse_fast


class Encoder:
    """Encodes pictures at a constant frame rate. The keywords are those of `mbclass.encode`.

    One call at a time: a call from a second thread, or from one of the encoder's callbacks, raises `Error`.
    An exception from a callback closes the encoder.
    """

    def __init__(
        self,
        width: int,
        height: int,
        fps: Fraction | float | str = 30,
        *,
        preset: str = "medium",
        crf: float | None = None,
        qp: int | None = None,
        bitrate: int | None = None,
        target_vmaf: float | None = None,
        retries: int | None = None,
        measure: Collection[str] = (),
        x264: X264Options = None,
        threads: int = 0,
        analysis: Analysis | bool = True,
        shot_keyframes: bool = True,
        controller: object = None,
        on_event: OnEvent | None = None,
    ) -> None:
        check_number("width", width, 1, MAX_SIDE, whole=True)
        check_number("height", height, 1, MAX_SIDE, whole=True)
        check_size(width, height)
        rate = parse_rate(fps)
        self._info = VideoInfo(int(width), int(height), rate, 1 / rate)
        self._preset = preset
        refuse_fast(chosen := as_analysis(analysis))
        coding = Coding(
            preset=preset, crf=crf, qp=qp, bitrate=bitrate, x264=x264, threads=threads, shot_keyframes=shot_keyframes
        )
        coding = replace(coding, target_vmaf=target_vmaf, retries=retries, measure=measure)
        check_for_scores(coding, chosen)
        self._open = partial(
            Pipeline,
            renditions=[Rendition(coding, controller)],
            analysis=chosen,
            on_event=on_event,
            is_live=True,
            notices=Notices(),
        )
        self._pipeline = self._open(self._info)
        self._exclusive = Exclusive("encoder")
        self._pushed = 0
        self._state = "open"

    def push(self, picture: Any) -> list[Frame]:
        """Take the next picture, and return the frames that are finished, in coding order.

        `picture` is an `av.VideoFrame`, or uint8 arrays: `(height * 3 // 2, width)` or `(y, u, v)` for YUV 4:2:0,
        `(height, width)` for grey, `(height, width, 3)` for RGB. Its memory may be reused afterwards.
        The first picture decides the stream's colour tags.
        """
        with self._exclusive:
            if self._state != "open":
                raise UsageError(f"the encoder is {self._state} and takes no more pictures")
            converted = to_picture(picture, self._info.width, self._info.height, self._pushed)
            if not self._pushed and (colour := colour_after_conversion(picture)) != self._info.colour:
                # x264 takes the tags only as it opens, and it opened early to check the settings.
                self._pipeline.close()
                self._pipeline = self._open(replace(self._info, colour=colour))
            self._pushed += 1
            return self._collect(self._pipeline.push(converted))

    def flush(self) -> list[Frame]:
        """End the stream, and return the remaining frames."""
        with self._exclusive:
            if self._state == "closed":
                raise UsageError("the encoder is closed")
            state, self._state = self._state, "flushed"
            return self._collect(self._pipeline.flush()) if state == "open" else []

    @property
    def labels(self) -> Labels | None:
        """A copy of what has been found so far, complete after `flush`. None when no application is on."""
        return self._pipeline.labels()

    def close(self) -> None:
        """Free the encoder, dropping frames that were not flushed. Frames already returned stay valid."""
        with self._exclusive:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        info = self._info
        return (
            f"<Encoder {info.width}x{info.height} at {float(info.rate):.5g} fps, "
            f"preset {self._preset}, {self._pushed} pictures in, {self._state}>"
        )

    def _collect(self, frames: Iterator[Encoded]) -> list[Frame]:
        try:
            return [frame for _, frame in frames]
        except BaseException:
            self._close()
            raise

    def _close(self) -> None:
        self._state = "closed"
        self._pipeline.close()
