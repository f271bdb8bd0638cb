"""Rate control through callbacks: choose the QP of frames and macroblocks while x264 codes them."""

from mbclass.control.class_aware import ClassAware
from mbclass.control.class_table import ClassTable
from mbclass.control.controller import Decision, RateController, Setup
from mbclass.control.frames import ScoutedFrame, UpcomingFrame
from mbclass.control.hook import HookInput, get_include

__all__ = [
    "ClassAware",
    "ClassTable",
    "Decision",
    "HookInput",
    "RateController",
    "ScoutedFrame",
    "Setup",
    "UpcomingFrame",
    "get_include",
]
