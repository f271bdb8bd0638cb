"""Connects a controller to one encode: shows it the frames, and checks what it answers."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any, cast

import numpy as np

from mbclass.control.controller import RateController, Setup
from mbclass.control.decisions import check_not_lossless, to_plan
from mbclass.control.frames import ScoutedFrame, UpcomingFrame
from mbclass.control.hook import Hook
from mbclass.control.loading import as_controller
from mbclass.errors import Notices, UsageError, call_user
from mbclass.model.frame import Frame, FrameType, Observed
from mbclass.model.picture import VideoInfo
from mbclass.model.sharing import copy_of, read_only
from mbclass.records.scout import ScoutFrame
from mbclass.records.x264 import Plan, Planner
from mbclass.records.x264_config import Effective
from mbclass.settings import check_number, name_of

MAX_LOOKAHEAD = 250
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
        self.needs_scout = self._overrides("plan") or self._overrides("wants_keyframe")
        self.lookahead = 0
        self._scouted: dict[int, ScoutedFrame] = {}
        self._admitted: dict[int, UpcomingFrame] = {}
        self._keyframes: set[int] = set()

    @property
    def planner(self) -> Planner | None:
        """None for a bare hook, so that x264 neither takes the GIL nor measures PSNR."""
        return None if self._hook and not (self.needs_scout or self._overrides("feedback")) else self._plan

    def start(self, effective: Effective, notices: Notices) -> None:
        self._effective = effective
        if self._hook:
            check_not_lossless(effective)
        info, used = self._info, cast(dict[str, Any], effective)
        told = {name: used[name] for name in _SETTINGS_TOLD}
        told |= {mode: used[mode] if mode == used["mode"] else None for mode in ("qp", "crf", "bitrate")}
        told |= {"width": info.width, "height": info.height, "expected_frames": info.expected_frames}
        told |= {name: used[name] for name in ("max_rate", "buffer_size", "buffer_start") if used["vbv"]}
        call_user(self._controller.start, Setup(grid=self._grid, fps=info.rate, _notices=notices, **told))
        if self._hook is None and self._controller.macroblock_hook is not None:
            raise UsageError("macroblock_hook must be set before start is called: in the class or in __init__")
        check_number("the controller's lookahead", self._controller.lookahead, 0, MAX_LOOKAHEAD, whole=True)
        self.lookahead = int(self._controller.lookahead) if self.needs_scout else 0

    def admit(self, item: Observed, following: Iterable[Observed]) -> bool:
        """Returns whether the controller wants a keyframe."""
        if not self.needs_scout:
            return False
        index = item.index
        for seen in islice(chain([item], following), len(self._scouted), self.lookahead + 1):
            self._scouted[seen.index] = ScoutedFrame(**self._shown(seen))
        del self._scouted[index]
        self._admitted[index] = frame = UpcomingFrame(
            **self._shown(item), shot=item.shot, shot_start=item.shot_start, ahead=tuple(self._scouted.values())
        )
        wanted = call_user(self._controller.wants_keyframe, frame)
        if not isinstance(wanted, bool | np.bool_ | None):
            raise UsageError(f"wants_keyframe must return True or False, not {type(wanted).__name__} (frame {index})")
        if wanted:
            self._keyframes.add(index)
        return bool(wanted)

    def report(self, frame: Frame) -> None:
        if self._hook:
            call_user(self._hook.check)
        if frame.index in self._keyframes and not frame.keyframe:
            reason = ": a second pass repeats the first one's frame types" if self._effective["second_pass"] else ""
            raise UsageError(f"x264 could not make frame {frame.index} the keyframe that the controller wants{reason}")
        self._keyframes.discard(frame.index)
        if self._overrides("feedback"):
            call_user(self._controller.feedback, copy_of(frame))

    def finish(self) -> None:
        call_user(self._controller.after_last_frame)

    def close(self) -> None:
        """Only once x264's threads have stopped."""
        if self._hook:
            self._hook.close()

    def _plan(self, index: int, coding_index: int, frame_type: FrameType, referenced: bool) -> Plan | None:
        if not self.needs_scout:
            return None
        frame = self._admitted.pop(index)
        frame.coding_index, frame.type, frame.referenced = coding_index, frame_type, referenced
        return to_plan(call_user(self._controller.plan, frame), index, self._grid, self._effective)

    def _shown(self, seen: Observed) -> dict[str, Any]:
        """Read-only, since the detectors are still reading it."""
        assert isinstance(seen, ScoutFrame)
        arrays = {"scout_macroblocks": read_only(seen.macroblocks), "scout_luma": read_only(seen.small.y)}
        return {"index": seen.index, "time": seen.time, "_size": (self._info.height, self._info.width), **arrays}

    def _overrides(self, method: str) -> bool:
        return getattr(getattr(self._controller, method), "__func__", None) is not getattr(RateController, method)
