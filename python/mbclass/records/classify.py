"""Applies a user's classifier to a frame's records."""

import numpy as np

from mbclass.errors import UsageError, call_user
from mbclass.model.frame import FrameRecords, recount
from mbclass.model.sharing import read_only
from mbclass.settings import Analysis


def apply_classifier(frame: FrameRecords, analysis: Analysis) -> None:
    """Replace the frame's classes and counts by the classifier's, if there is one."""
    if analysis.classifier is None or frame.class_counts is None:
        return
    records = read_only(frame.macroblocks)
    classes = np.asarray(call_user(analysis.classifier, records))
    if classes.shape != records.shape or classes.dtype.kind not in "iu":
        raise UsageError(
            f"the classifier must return integers of shape {records.shape}, not {classes.dtype} {classes.shape}"
        )
    if classes.min() < 1 or classes.max() > 255:
        raise UsageError(f"the classifier's classes must be from 1 to 255, not {classes.min()} to {classes.max()}")
    frame.macroblocks["mb_class"] = classes
    recount(frame)
