"""One video's way through the scout, x264 and the applications. It takes pictures and knows nothing of files."""

import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from mbclass.engine.analysing import Analyser, batch_size
from mbclass.engine.basis import SCOUT, basis_for
from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.errors import Error, Notices, UsageError
from mbclass.labels import Labels
from mbclass.model.application import Application
from mbclass.model.events import Event
from mbclass.model.frame import Frame, Motion, Observed, observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.model.sharing import copy_of
from mbclass.records.encoded import EncodedRecords
from mbclass.records.x264 import X264
from mbclass.settings import Analysis, Coding, is_labelling, own_detector, parse_x264_options, plugins_of

if TYPE_CHECKING:
    from mbclass.engine.steering import Steering


class Encoding:
    """Frames come out in coding order, as `push` and `flush` are iterated. Labels are made before x264 or after it:

    pictures -> scout and labeller -> controller -> x264 -> frames
    pictures -> (scout -> controller) -> x264 -> labeller -> frames
    """

    def __init__(
        self,
        info: VideoInfo,
        coding: Coding,
        analysis: Analysis | None,
        *,
        controller: object = None,
        on_event: OnEvent | None = None,
        records_unread: bool = False,
        notices: Notices | None = None,
    ) -> None:
        """With `records_unread`, the hook fills only what the labels need, which is nothing if they are the scout's."""
        basis = basis_for(coding, analysis)
        labelled = analysis if analysis and is_labelling(analysis) else None
        ahead, behind = (None, labelled) if basis.is_the_stream else (labelled, None)
        self._steering = steering = _steering_for(controller, info)
        complete = not (records_unread and not steering and behind and _only_ours_read(behind))
        self._records = EncodedRecords(
            info,
            coding,
            None if records_unread and ahead and not steering else analysis,
            keep_pictures=behind is not None,
            block_vectors=complete,
            search_work=complete,
            **({"planner": steering.planner, "qp_hook": steering.qp_hook} if steering else {}),
        )
        self.x264 = self._records.x264
        self._close_x264: Callable[[], object] = self.x264.close
        if steering and steering.qp_hook:
            # Even if nobody closes the encoding, x264's threads must stop before the hook or the interpreter goes.
            self._close_x264 = weakref.finalize(self, _close_before_hook, self.x264, steering)
        self._unread = records_unread
        self._scout: Analyser | None = None
        self._behind: Labeller | None = None
        self._shot_keyframes = coding.shot_keyframes and ahead is not None
        self._misses_cuts = bool(behind and "shots" in behind.detect and not own_detector(behind))
        # Each full-size frame drives the labeller out of the cache, so unless someone waits for it, it takes batches.
        self._unlabelled: list[Observed] = []
        self._batch_size = batch_size(info) if records_unread and not steering else 1
        self._motion: dict[int, Motion | None] = {}  # of the frames inside x264
        self._notices = notices or Notices()
        try:
            if steering:
                steering.start(self.x264.effective, self._notices)
            hold = steering.lookahead if steering else 0
            scouting = replace(coding, threads=1)  # x264 has the other cores
            if ahead:
                self._scout = Analyser(info, basis, scouting, ahead, on_event, hold)
            elif steering and steering.needs_scout:
                relay = _Relay()
                self._scout = Analyser(info, SCOUT, scouting, _shots_only(analysis), relay.events.append, hold)
                if behind and own_detector(behind):  # it sees each frame once, and the controller needs it first
                    behind = replace(behind, shot_method=relay)
            if behind and self.x264.effective["b_frames"]:
                raise UsageError("the paper's rules need every frame predicted from the one before: no B-frames")
            self._behind = Labeller(info, basis, behind, on_event) if behind else None
            self._pass_on_warnings()
        except BaseException:
            self.close()
            raise
        labeller = self._scout.labeller if ahead and self._scout else self._behind
        self._findings = labeller.findings if labeller else None
        self._settings = basis.settings(coding, labelled) if labelled else {}
        if options := parse_x264_options(coding.x264):
            self._settings["x264"] = options
        if steering:
            self._settings["controller"] = steering.name

    def push(self, picture: Picture) -> Iterator[Frame]:
        if self._scout:
            yield from self._code(self._scout.push(picture))
        else:
            yield from self._finish(self._records.push(picture))

    def flush(self) -> Iterator[Frame]:
        yield from self._code(self._scout.flush() if self._scout else ())
        yield from self._finish(self._records.flush())
        if self._steering:
            self._steering.finish()
        if self._behind:
            self._label()
            deque(self._behind.flush(), maxlen=0)
        self.x264.close()  # it finishes its statistics file only now, and may have something to say of that
        self._pass_on_warnings()

    def labels(self) -> Labels | None:
        """What is known so far; None when no application is on."""
        return None if self._findings is None else self._findings.labels(self._settings, self._notices.messages)

    def close(self) -> None:
        self._close_x264()
        if self._scout:
            self._scout.close()
        if self._behind:
            self._unlabelled.clear()
            self._behind.close()

    def _code(self, scouted: Iterable[Observed]) -> Iterator[Frame]:
        for seen in scouted:
            assert self._scout and seen.picture
            self._motion[seen.index] = seen.motion
            asked = self._steering is not None and self._steering.admit(seen, self._scout.labeller.waiting())
            keyframe = asked or (self._shot_keyframes and seen.shot_start == seen.index)
            yield from self._finish(self._records.push(seen.picture, keyframe))

    def _finish(self, coded: Iterable[Observed]) -> Iterator[Frame]:
        for seen in coded:
            frame = seen.coded
            motion = self._motion.pop(frame.index, None)
            if self._behind:
                if not self._unread:  # the labeller still reads its frame when the caller has this one
                    seen = observed(copy_of(frame), Observed, picture=seen.picture)
                self._behind.measure([seen])  # while its records are in the cache
                self._unlabelled.append(seen)
                if len(self._unlabelled) >= self._batch_size:
                    self._label()
                motion = seen.motion
            elif self._findings is not None:
                self._findings.note_coded(frame)
            frame.motion = motion if self._unread else motion and copy_of(motion)
            if self._misses_cuts and frame.type == "I" and frame.index:
                self._notices.warn("an I-frame has no classes, so the paper's rules miss a cut that falls on one")
            if self._steering:
                self._steering.report(frame)
            yield frame

    def _label(self) -> None:
        """The frames do not wait in the labeller, since a controller needs each at once."""
        assert self._behind is not None
        batch, self._unlabelled = self._unlabelled, []
        deque(self._behind.label(batch), maxlen=0)

    def _pass_on_warnings(self) -> None:
        for message in self.x264.take_warnings():
            self._notices.warn(message)


class _Relay(Application):
    """Repeats what was found ahead of the encode."""

    def __init__(self) -> None:
        self.events: list[Event] = []

    def push(self, frame: Observed) -> list[Event]:
        return [self.events.pop(0) for _ in range(len(self.events))]


def _only_ours_read(analysis: Analysis) -> bool:
    return analysis.classifier is None and not plugins_of(analysis)


def _shots_only(analysis: Analysis | None) -> Analysis:
    """For a scout that serves a controller alone."""
    wanted = analysis or Analysis(detect=())
    return replace(wanted, detect=[name for name in wanted.detect if name == "shots"], applications=())


def _steering_for(controller: object, info: VideoInfo) -> "Steering | None":
    if controller is None:
        return None
    from mbclass.engine.steering import Steering  # most jobs have none, and it is slow to import

    return Steering(controller, info)


def _close_before_hook(x264: X264, owner_of_hook: "Steering") -> None:
    with suppress(Error):  # at exit, a daemon thread may still be encoding
        x264.close()
    owner_of_hook.close()
