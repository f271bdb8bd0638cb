"""Rate control through callbacks: choose the QP of frames and macroblocks while x264 codes them."""

from typing import TYPE_CHECKING, Any

from mbclass.control.class_aware import ClassAware
from mbclass.control.class_table import ClassTable
from mbclass.control.controller import Decision, RateController, Setup, ShotController
from mbclass.control.frames import ScoutedFrame, UpcomingFrame, UpcomingShot
from mbclass.control.hook import HookInput, get_include
from mbclass.control.target_vmaf import TargetVmaf

if TYPE_CHECKING:
    from mbclass.api.episode import Episode

__all__ = [
    "ClassAware",
    "ClassTable",
    "Decision",
    "Episode",
    "HookInput",
    "RateController",
    "ScoutedFrame",
    "Setup",
    "ShotController",
    "TargetVmaf",
    "UpcomingFrame",
    "UpcomingShot",
    "get_include",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """An episode runs a whole encode, so it belongs to a layer that imports this one."""
        if name != "Episode":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from mbclass.api.episode import Episode

        return Episode


def __dir__() -> list[str]:
    return __all__
