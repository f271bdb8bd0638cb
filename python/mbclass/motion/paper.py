"""The paper's global motion (Eq. 6 to 8) and motion discontinuities (Eq. 5)."""

from dataclasses import replace

from mbclass._core.classes import fit_paper_motion
from mbclass.model.application import Application
from mbclass.model.events import Discontinuity
from mbclass.model.frame import FrameRecords, Motion, Observed
from mbclass.model.picture import VideoInfo
from mbclass.motion.subject import SubjectMeter

TH_F_SHARE = 0.5  # the paper gives no Th_F; a quarter of the frame does much the same

# The paper's thresholds are counts of the 330 macroblocks of a SIF picture.
CLASS_1_SHARE = 50 / 330
CLASS_2_SHARE = 100 / 330


def paper_motion(frame: FrameRecords) -> Motion:
    if frame.class_counts is None:
        return Motion()
    affine, irregular = fit_paper_motion(frame.macroblocks, TH_F_SHARE * frame.macroblocks.size)
    return Motion(affine, None, irregular)


class PaperEstimator:
    """`paper_motion`, with what strays from it."""

    def __init__(self, info: VideoInfo) -> None:
        self._subject = SubjectMeter(info)

    def __call__(self, frame: Observed) -> Motion:
        motion = paper_motion(frame)
        if motion.affine is None:
            return motion
        return replace(motion, _subject=self._subject.measure(frame, {1: motion.affine}))


class PaperDiscontinuities(Application):
    """Flags a frame that keeps enough Class 1 after `k + 1` frames of much Class 2, and reports each run of flags."""

    def __init__(self, k: int = 4) -> None:
        self._k = k
        self._unsmooth_frames = 0
        self._run: Discontinuity | None = None

    def push(self, frame: FrameRecords) -> list[Discontinuity]:
        class_1, class_2 = (frame.class_counts or (0, 0))[:2]
        total = frame.macroblocks.size
        self._unsmooth_frames = self._unsmooth_frames + 1 if class_2 / total >= CLASS_2_SHARE else 0
        if class_1 / total < CLASS_1_SHARE or self._unsmooth_frames <= self._k:
            return self.flush()
        self._run = Discontinuity(self._run.start if self._run else frame.index, frame.index + 1)
        return []

    def flush(self) -> list[Discontinuity]:
        run, self._run = self._run, None
        return [run] if run else []
