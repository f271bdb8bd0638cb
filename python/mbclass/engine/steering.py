"""Connects a controller to one encode: shows it the frames, and checks what it answers."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any, cast, get_args

import numpy as np

from mbclass.control.controller import RateController, Setup, ShotController
from mbclass.control.decisions import check_not_lossless, checked_crf, to_plan
from mbclass.control.frames import ScoutedFrame, UpcomingFrame, UpcomingShot
from mbclass.control.hook import Hook
from mbclass.control.loading import as_controller
from mbclass.errors import Notices, UsageError, call_user, counted
from mbclass.model.events import Transition
from mbclass.model.frame import Frame, FrameType, Observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.model.sharing import copy_of, read_only, view_of
from mbclass.records.scout import ScoutFrame
from mbclass.records.x264 import Plan, Planner, WantedType
from mbclass.records.x264_config import Effective
from mbclass.settings import check_number, checked_measures, name_of

MAX_LOOKAHEAD = 250
_SECOND_PASS = "a second pass repeats the first one's frame types"
_BEFORE_A_FRAME = ("wants_keyframe", "wants_type", "plan")
_SETTINGS_TOLD = ("mode", "qp_min", "qp_max", "b_frames", "keyint", "threads", "vbv", "second_pass")


class Steering:
    """Each frame passes `admit` as it enters x264, the planner, and then `report`."""

    def __init__(self, controller: object, info: VideoInfo) -> None:
        self._controller = chosen = call_user(as_controller, controller)
        self._info = info
        self._grid = (info.height + 15) // 16, (info.width + 15) // 16
        self._hook = None
        if chosen.macroblock_hook is not None:
            self._hook = Hook(chosen.macroblock_hook, chosen.macroblock_hook_data)
        self.name = name_of(controller if isinstance(controller, str) else chosen)
        self.qp_hook = self._hook.addresses if self._hook else None
        self.takes_shots = isinstance(chosen, ShotController)
        self.measure = checked_measures(chosen.measure) if isinstance(chosen, ShotController) else ()
        self.needs_scout = self.takes_shots or any(map(self._overrides, _BEFORE_A_FRAME))
        self.pixels = _wants_pixels(chosen)
        self.lookahead = 0
        self.transitions: Sequence[Transition] = ()
        """Those that the scout has found so far."""
        self._scouted: dict[int, ScoutedFrame] = {}
        self._admitted: dict[int, UpcomingFrame] = {}
        self._wanted: dict[int, WantedType] = {}  # of the frames inside x264
        self._overruled: dict[int, WantedType] = {}
        self._last = 0
        self._shot: UpcomingShot | None = None

    @property
    def planner(self) -> Planner | None:
        """None for a bare hook and for CRFs alone, so that x264 neither takes the GIL nor measures PSNR."""
        sees_frames = any(map(self._overrides, (*_BEFORE_A_FRAME, "feedback")))
        return self._plan if sees_frames or not (self._hook or self.takes_shots) else None

    def start(self, effective: Effective, preset: str, clip: str | None, notices: Notices) -> None:
        self._effective, self._notices = effective, notices
        if self._hook:
            check_not_lossless(effective)
        info, used = self._info, cast(dict[str, Any], effective)
        told = {name: used[name] for name in _SETTINGS_TOLD}
        told |= {mode: used[mode] if mode == used["mode"] else None for mode in ("qp", "crf", "bitrate")}
        told |= {"width": info.width, "height": info.height, "expected_frames": info.expected_frames}
        told |= {name: used[name] for name in ("max_rate", "buffer_size", "buffer_start") if used["vbv"]}
        told |= {"grid": self._grid, "fps": info.rate, "preset": preset, "clip": clip}
        call_user(self._controller.start, Setup(_notices=notices, **told))
        if self._hook is None and self._controller.macroblock_hook is not None:
            raise UsageError("macroblock_hook must be set before start is called: in the class or in __init__")
        if _wants_pixels(self._controller) and not self.pixels:
            notices.warn("the controller gets no pixels unless it asks before start: in the class or in __init__")
        check_number("the controller's lookahead", self._controller.lookahead, 0, MAX_LOOKAHEAD, whole=True)
        self.lookahead = int(self._controller.lookahead) if self.needs_scout else 0

    def admit(
        self, picture: Picture, item: Observed, following: Iterable[Observed], is_keyframe: bool
    ) -> WantedType | None:
        """Returns the type that the controller wants. It has no choice if the frame `is_keyframe` already."""
        if not self.needs_scout:
            return None
        self._last = index = item.index
        for seen in islice(chain([item], following), len(self._scouted), self.lookahead + 1):
            self._scouted[seen.index] = ScoutedFrame(**self._shown(seen))
        del self._scouted[index]
        self._admitted[index] = frame = UpcomingFrame(
            **self._shown(item), shot=item.shot, shot_start=item.shot_start, ahead=tuple(self._scouted.values())
        )
        if self.pixels or self.takes_shots:
            frame.luma = read_only(picture.y)
        wanted = self._wanted_type(frame)
        if self.takes_shots and frame.starts_shot:
            wanted = "IDR"
        if wanted == "IDR" or (wanted and not is_keyframe):
            self._wanted[index] = wanted
        return wanted

    def plan_shot(self, start: int, end: int) -> float | None:
        """The frame at `end` has been admitted, unless the video ends there."""
        assert isinstance(self._controller, ShotController)
        following = self._admitted.get(end)
        frames = tuple(self._admitted[index] for index in range(start, end))
        shot = frames[0].shot
        mixed = min([end, *(max(one.start, start) for one in self.transitions[shot : shot + 1])])
        self._shot = UpcomingShot(frames, start, mixed, following is None or following.starts_shot)
        crf = call_user(self._controller.plan_shot, self._shot)
        return None if crf is None else checked_crf(crf, "plan_shot", start)

    def review_shot(self, frames: Sequence[Frame]) -> float | None:
        assert isinstance(self._controller, ShotController) and self._shot is not None
        crf = call_user(self._controller.review_shot, self._shot, tuple(map(view_of, frames)))
        return None if crf is None else checked_crf(crf, "review_shot", self._shot.start)

    def report(self, frame: Frame) -> None:
        self._admitted.pop(frame.index, None)
        self._shot = None  # it holds the pictures
        if self._hook:
            call_user(self._hook.check)
        wanted = self._wanted.pop(frame.index, None)
        if wanted == "IDR" and not frame.keyframe:
            reason = f": {_SECOND_PASS}" if self._effective["second_pass"] else ""
            raise UsageError(f"x264 could not make frame {frame.index} the keyframe that the controller wants{reason}")
        if frame.keyframe:
            self._excuse_b_frame(frame.index - 1)
        elif wanted and wanted != frame.type:
            self._overruled[frame.index] = wanted
        if self._overrides("feedback"):
            call_user(self._controller.feedback, copy_of(frame))

    def finish(self) -> None:
        self._excuse_b_frame(self._last)
        if self._overruled:
            count, first = counted(len(self._overruled), "frame"), min(self._overruled)
            reason = f"its bframes allows {self._effective['b_frames']} in a row"
            if self._effective["second_pass"]:
                reason = _SECOND_PASS
            self._notices.warn(f"x264 overruled the controller's type for {count}, from frame {first} on: {reason}")
        call_user(self._controller.after_last_frame)

    def close(self) -> None:
        """Only once x264's threads have stopped."""
        if self._hook:
            self._hook.close()

    def _wanted_type(self, frame: UpcomingFrame) -> WantedType | None:
        where = f"(frame {frame.index})"
        keyframe = call_user(self._controller.wants_keyframe, frame)
        if not isinstance(keyframe, bool | np.bool_ | None):
            raise UsageError(f"wants_keyframe must return True or False, not {type(keyframe).__name__} {where}")
        wanted = call_user(self._controller.wants_type, frame)
        if wanted is not None and not (isinstance(wanted, str) and wanted in get_args(WantedType)):
            given = repr(wanted) if isinstance(wanted, str) else type(wanted).__name__
            raise UsageError(f"a frame's type must be 'IDR', 'I', 'P', 'B' or None, not {given} {where}")
        if wanted == "B" and not self._effective["b_frames"]:
            raise UsageError(f"the controller wants a B-frame, but x264's option 'bframes' is 0 {where}")
        return "IDR" if keyframe else wanted

    def _excuse_b_frame(self, index: int) -> None:
        """For a frame that turned out to have no later one to refer to, which the controller could not know."""
        if self._overruled.get(index) == "B":
            del self._overruled[index]

    def _plan(self, index: int, coding_index: int, frame_type: FrameType, referenced: bool) -> Plan | None:
        if not self.needs_scout:
            return None
        frame = self._admitted[index]
        frame.coding_index, frame.type, frame.referenced = coding_index, frame_type, referenced
        return to_plan(call_user(self._controller.plan, frame), index, self._grid, self._effective)

    def _shown(self, seen: Observed) -> dict[str, Any]:
        """Read-only, since the detectors are still reading it."""
        assert isinstance(seen, ScoutFrame)
        arrays = {"scout_macroblocks": read_only(seen.macroblocks), "scout_luma": read_only(seen.small.y)}
        return {"index": seen.index, "time": seen.time, "_size": (self._info.height, self._info.width), **arrays}

    def _overrides(self, method: str) -> bool:
        return getattr(getattr(self._controller, method), "__func__", None) is not getattr(RateController, method)


def _wants_pixels(controller: RateController) -> bool:
    """Earlier controllers may keep a count or a picture under this name."""
    return isinstance(controller.pixels, bool | np.bool_) and bool(controller.pixels)
