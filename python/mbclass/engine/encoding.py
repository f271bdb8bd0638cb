"""One video's way through the scout, x264 and the applications. It takes pictures and knows nothing of files."""

import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mbclass.engine.analysing import Lookahead, Scouted
from mbclass.engine.labeller import Findings, Labeller, OnEvent
from mbclass.errors import Error, MbclassWarning, UsageError
from mbclass.labels import Labels, Video
from mbclass.model.frame import Frame, Motion
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.classify import apply_classifier
from mbclass.records.x264 import X264
from mbclass.settings import Analysis, Coding, changes_of, check_for_paper, parse_x264_options

if TYPE_CHECKING:
    from mbclass.engine.steering import Steering


def build_labels(info: VideoInfo, findings: Findings, settings: dict[str, Any]) -> Labels:
    """A snapshot of the findings."""
    classes = max((len(counts) for counts in findings.class_counts if counts), default=3)
    has_confidence = any(confidence is not None for confidence in findings.motion_confidence)
    return Labels(
        video=Video(info.width, info.height, len(findings.times), fps=info.rate, pixel_aspect=info.pixel_aspect),
        settings=settings,
        times=list(findings.times),
        class_counts=[counts and counts + (0,) * (classes - len(counts)) for counts in findings.class_counts],
        global_motion=list(findings.global_motion),
        motion_confidence=list(findings.motion_confidence) if has_confidence else None,
        transitions=list(findings.transitions),
        discontinuities=list(findings.discontinuities),
        camera=list(findings.camera),
    )


class ScoutSession:
    """Labels without encoding: its frames are the scout's."""

    def __init__(self, info: VideoInfo, preset: str, analysis: Analysis, on_event: OnEvent | None) -> None:
        self._info = info
        self._settings = {"preset": preset, **changes_of(analysis)}
        self._lookahead = Lookahead(info, analysis, keep_pictures=False, on_event=on_event)

    def push(self, picture: Picture) -> Iterator[Frame]:
        return (item.frame for item in self._lookahead.push(picture))

    def flush(self) -> Iterator[Frame]:
        return (item.frame for item in self._lookahead.flush())

    def labels(self) -> Labels:
        return build_labels(self._info, self._lookahead.labeller.findings, dict(self._settings))

    def close(self) -> None:
        self._lookahead.close()


class EncodeSession:
    """Frames come out in coding order. `push` and `flush` do their work as they are iterated."""

    def __init__(
        self,
        info: VideoInfo,
        coding: Coding,
        analysis: Analysis | None,
        *,
        shot_keyframes: bool = True,
        controller: object = None,
        on_event: OnEvent | None = None,
        records_unread: bool = False,
    ) -> None:
        """With `records_unread`, the hook is left off where the labels come from the scout."""
        self._info, self._coding, self._analysis = info, coding, analysis
        self._shot_keyframes = shot_keyframes and coding.preset != "paper" and analysis is not None
        self._steering = steering = _steering_for(controller, info)
        planner, qp_hook = (steering.planner, steering.qp_hook) if steering else (None, None)
        hook_idle = records_unread and not steering and analysis and analysis.detect and coding.preset != "paper"
        self.x264 = X264(info, coding, None if hook_idle else analysis, planner=planner, qp_hook=qp_hook)
        self._close_x264: Callable[[], object] = self.x264.close
        if steering and qp_hook:
            # Even if nobody closes the session, x264's threads must stop before the hook or the interpreter goes.
            self._close_x264 = weakref.finalize(self, _close_before_hook, self.x264, steering)

        self._lookahead: Lookahead | None = None
        self._own_labeller: Labeller | None = None
        self._labeller: Labeller | None = None
        self._motion: dict[int, Motion | None] = {}  # of the frames inside x264
        self._bits: list[int] = []
        self._types: list[str] = []
        self._warnings: list[str] = []
        try:
            if steering:
                steering.start(self.x264.effective)
            self._open_analysis(on_event)
            self._pass_on_warnings()
        except BaseException:
            self.close()
            raise

    def push(self, picture: Picture) -> Iterator[Frame]:
        if self._lookahead:
            for item in self._lookahead.push(picture):
                yield from self._code_scouted(item)
        elif frame := self.x264.push(picture):
            yield self._finish(frame)

    def flush(self) -> Iterator[Frame]:
        for item in self._lookahead.flush() if self._lookahead else ():
            yield from self._code_scouted(item)
        for frame in self.x264.drain():
            yield self._finish(frame)
        if self._own_labeller:
            self._own_labeller.flush()
        self.x264.close()  # it finishes its statistics file only now, and may have something to say of that
        self._pass_on_warnings()

    def labels(self) -> Labels | None:
        """What is known so far; None when no application is on."""
        if not (self._labeller and self._analysis):
            return None
        settings = {"preset": self._coding.preset, **self._coding.rate_control, **changes_of(self._analysis)}
        if options := parse_x264_options(self._coding.x264):
            settings["x264"] = options
        if self._steering:
            settings["controller"] = self._steering.name
        labels = build_labels(self._info, self._labeller.findings, settings)
        labels.warnings = list(self._warnings)
        if len(self._types) == labels.video.frames and all(self._types):
            labels.bits, labels.frame_types = list(self._bits), list(self._types)
        return labels

    def close(self) -> None:
        self._close_x264()
        if self._lookahead:
            self._lookahead.close()

    def _open_analysis(self, on_event: OnEvent | None) -> None:
        info, analysis, steering = self._info, self._analysis, self._steering
        ahead, note = (steering.lookahead, steering.note) if steering else (0, None)
        if analysis and analysis.detect and self._coding.preset == "paper":
            check_for_paper(analysis)
            if self.x264.effective["b_frames"]:
                raise UsageError("the paper's rules need every frame predicted from the one before: no B-frames")
            self._labeller = self._own_labeller = Labeller(info, analysis, paper=True, on_event=on_event)
        elif analysis and analysis.detect:
            self._lookahead = Lookahead(
                info, analysis, keep_pictures=True, on_event=on_event, on_scouted=note, at_least=ahead
            )
            self._labeller = self._lookahead.labeller
        if steering and steering.needs_scout and not self._lookahead:
            # This scout serves the controller alone: nothing that it finds reaches the labels.
            wanted = analysis or Analysis(detect=())
            wanted = replace(wanted, detect=[name for name in wanted.detect if name == "shots"])
            self._lookahead = Lookahead(info, wanted, keep_pictures=True, on_scouted=note, at_least=ahead)

    def _code_scouted(self, item: Scouted) -> Iterator[Frame]:
        assert item.picture is not None
        self._motion[item.frame.index] = item.frame.motion
        asked = self._steering is not None and self._steering.admit(item)
        if frame := self.x264.push(item.picture, keyframe=asked or (self._shot_keyframes and item.starts_shot)):
            yield self._finish(frame)

    def _finish(self, frame: Frame) -> Frame:
        if self._analysis:
            apply_classifier(frame, self._analysis)
        frame.motion = self._motion.pop(frame.index, None)
        if self._own_labeller:
            frame.motion = self._own_labeller.push(frame)
            if frame.type == "I" and frame.index and self._analysis and "shots" in self._analysis.detect:
                self._warn("an I-frame has no classes, so the paper's rules miss a cut that falls on one")
        if self._labeller:
            missing = frame.index + 1 - len(self._bits)  # B-frames come out after the frame that follows them
            self._bits += [0] * missing
            self._types += [""] * missing
            self._bits[frame.index], self._types[frame.index] = frame.bits, frame.type
        if self._steering:
            self._steering.report(frame)
        return frame

    def _pass_on_warnings(self) -> None:
        for message in self.x264.take_warnings():
            self._warn(message)

    def _warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.append(message)
            warnings.warn(message, MbclassWarning, stacklevel=2)


def _steering_for(controller: object, info: VideoInfo) -> "Steering | None":
    if controller is None:
        return None
    from mbclass.engine.steering import Steering  # most jobs have none, and it is slow to import

    return Steering(controller, info)


def _close_before_hook(x264: X264, owner_of_hook: "Steering") -> None:
    with suppress(Error):  # at exit, a daemon thread may still be encoding
        x264.close()
