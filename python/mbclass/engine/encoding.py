"""One encode: x264, and the controller that steers it. It labels nothing."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from mbclass.engine.measuring import Meter
from mbclass.engine.pieces import PieceCoder
from mbclass.errors import Error, Notices, UsageError
from mbclass.model.frame import Frame, Motion, Observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.model.sharing import copy_of
from mbclass.records.encoded import EncodedRecords
from mbclass.records.x264 import X264, WantedType
from mbclass.settings import Analysis, Coding

if TYPE_CHECKING:
    from mbclass.engine.steering import Steering


class Encoding:
    """Frames come out in coding order, as `push` and `flush` are iterated."""

    def __init__(
        self,
        info: VideoInfo,
        coding: Coding,
        analysis: Analysis | None,
        steering: "Steering | None",
        notices: Notices,
        *,
        keep_pictures: bool,
        complete: bool,
    ) -> None:
        """`analysis` says how to make the records. Unless they are `complete`, they hold only what our labels need."""
        self.steering = steering
        coding = replace(coding, measure=(*coding.measure, *(steering.measure if steering else ())))
        by_shot, pixels = bool(steering and steering.takes_shots), bool(steering and steering.pixels)
        if scored := "vmaf" in coding.measure:
            _check_vmaf(info)
        self.is_measured = by_shot or bool(coding.measure)
        self._meter = Meter(coding.threads, pixels) if scored and not by_shot else None
        self._records = EncodedRecords(
            info,
            coding,
            analysis,
            keep_pictures=keep_pictures,
            coder=partial(PieceCoder, steering) if steering and by_shot else X264,
            block_vectors=complete,
            search_work=complete,
            planner=steering and steering.planner,
            qp_hook=steering and steering.qp_hook,
            pixels=pixels or scored,
        )
        self.x264 = self._records.x264
        self.close: Callable[[], object] = self.x264.close
        if steering and steering.qp_hook:
            # Even if nobody closes the encoding, x264's threads must stop before the hook or the interpreter goes.
            self.close = weakref.finalize(self, _close_before_hook, self.x264, steering)
        self.on_coded: Callable[[Observed], object] | None = None
        """It sees each frame before the controller does, and may give it its motion."""
        self.copies_motion = True
        self._motion: dict[int, Motion | None] = {}  # of the frames inside x264
        self._notices = notices

    def push(self, picture: Picture, keyframe: bool = False) -> Iterator[Frame]:
        return self._push(picture, "IDR" if keyframe else None)

    def push_scouted(
        self, picture: Picture, seen: Observed, following: Iterable[Observed], keyframe: bool
    ) -> Iterator[Frame]:
        """Like `push`, with what the scout has found in the picture and in those that follow it."""
        self._motion[seen.index] = seen.motion
        wanted = self.steering.admit(picture, seen, following, keyframe) if self.steering else None
        return self._push(picture, "IDR" if keyframe else wanted)

    def flush(self) -> Iterator[Frame]:
        frames = self._finish(self._records.flush())
        if self._meter:
            yield from self._meter.push(frames)
            yield from self._meter.flush()
        else:
            yield from frames
        if self.steering:
            self.steering.finish()
        self.x264.close()  # it finishes its statistics file only now, and may have something to say of that
        self.pass_on_warnings()

    def pass_on_warnings(self) -> None:
        for message in self.x264.take_warnings():
            self._notices.warn(message)

    def _push(self, picture: Picture, wanted: WantedType | None) -> Iterator[Frame]:
        frames = self._finish(self._records.push(picture, wanted))
        if self._meter:
            self._meter.admit(picture)
            return self._meter.push(frames)
        return frames

    def _finish(self, coded: Iterable[Observed]) -> Iterator[Frame]:
        for seen in coded:
            frame = seen.coded
            frame.motion = self._motion.pop(frame.index, None)
            if self.on_coded:
                self.on_coded(seen)
            if frame.motion and self.copies_motion:
                frame.motion = copy_of(frame.motion)
            if self.steering:
                self.steering.report(frame)
            yield frame


def steering_for(coding: Coding, controller: object, info: VideoInfo) -> "Steering | None":
    if controller is None and coding.target_vmaf is None:
        return None
    from mbclass.control.target_vmaf import TargetVmaf  # most jobs need neither, and they are slow to import
    from mbclass.engine.steering import Steering

    if coding.target_vmaf is None:
        return Steering(controller, info)
    if controller is not None:
        raise UsageError("give only one of target_vmaf and a controller, which may be a subclass of TargetVmaf")
    return Steering(TargetVmaf(coding.target_vmaf, coding.retries), info)


def _check_vmaf(info: VideoInfo) -> None:
    from mbclass.quality.vmaf import why_no_vmaf

    if reason := why_no_vmaf(info.width, info.height):
        raise UsageError(f"cannot measure VMAF: {reason}")


def _close_before_hook(x264: X264, owner_of_hook: "Steering") -> None:
    with suppress(Error):  # at exit, a daemon thread may still be encoding
        x264.close()
    owner_of_hook.close()
