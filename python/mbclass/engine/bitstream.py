"""One H.264 stream's way through Eq. 2 and the applications."""

from collections import deque
from collections.abc import Iterator

from mbclass.bitstream.records import frame_of, th1_of
from mbclass.bitstream.source import CodedPicture
from mbclass.engine.encoding import build_labels
from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.errors import UsageError
from mbclass.labels import Labels
from mbclass.media.orientation import Orientation
from mbclass.model.frame import Frame, Motion
from mbclass.model.picture import Picture, VideoInfo
from mbclass.motion.linked import LinkedEstimator
from mbclass.records.classify import apply_classifier
from mbclass.settings import Analysis, Coding, changes_of
from mbclass.shots.detector import ShotDetector
from mbclass.shots.linked import CutAndFadeDetector, WithIntraFrames
from mbclass.shots.paper import Class1Rule, PaperRule, RunDetector


def check_for_bitstream(preset: str, analysis: Analysis) -> None:
    """Refuse the choices that would be ignored."""
    if preset != Coding.preset:
        raise UsageError("reading the bitstream encodes nothing, so it takes no preset")
    if analysis.shot_method in ("learned", "svm") or analysis.sensitivity != Analysis.sensitivity:
        raise UsageError("the 'learned' and 'svm' shot methods and sensitivity need an encode: use plain analyze")
    if analysis.motion_model != "affine":
        raise UsageError("reading the bitstream always fits the affine motion model")


def _detector_for(analysis: Analysis) -> ShotDetector | None:
    if analysis.detect == ("motion",):
        return None
    if analysis.shot_method is None:
        return CutAndFadeDetector()
    return RunDetector(WithIntraFrames(PaperRule() if analysis.shot_method == "paper" else Class1Rule()))


class BitstreamSession:
    """Frames come out in display order, once it is known whether they follow a cut."""

    def __init__(self, info: VideoInfo, orientation: Orientation, analysis: Analysis, on_event: OnEvent | None) -> None:
        self._info, self._analysis = info, analysis
        self._labeller = Labeller(
            info,
            analysis,
            paper=False,
            on_event=on_event,
            detector=_detector_for(analysis),
            estimate=LinkedEstimator(info, orientation),
        )
        self._waiting: deque[Frame] = deque()
        self._bits: list[int] = []
        self._types: list[str] = []

    def push(self, picture: Picture) -> Iterator[Frame]:
        assert isinstance(picture, CodedPicture)
        frame = frame_of(picture, len(self._bits), self._info.time_base, self._analysis)
        apply_classifier(frame, self._analysis)
        frame.motion = self._labeller.push(frame)
        self._bits.append(frame.bits)
        self._types.append(frame.type)
        self._waiting.append(frame)
        return self._release(keep=self._labeller.delay)

    def flush(self) -> Iterator[Frame]:
        self._labeller.flush()
        return self._release(keep=0)

    def labels(self) -> Labels:
        settings = {"from_bitstream": True, **changes_of(self._analysis), "th1": th1_of(self._analysis)}
        labels = build_labels(self._info, self._labeller.findings, settings)
        labels.bits, labels.frame_types = list(self._bits), list(self._types)
        return labels

    def close(self) -> None:
        self._waiting.clear()

    def _release(self, keep: int) -> Iterator[Frame]:
        while len(self._waiting) > keep:
            frame = self._waiting.popleft()
            if frame.motion and self._labeller.findings.global_motion[frame.index] is None:
                frame.motion = Motion()
            yield frame
