"""Turns a coded picture into a frame with macroblock records."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mbclass._core.bitstream import rebuild
from mbclass.bitstream.references import Entry, Slice, Stored
from mbclass.bitstream.source import Coded
from mbclass.model.frame import Frame, FrameType, Observed, observed, recount
from mbclass.model.picture import Picture, Plane, VideoInfo
from mbclass.records.classify import apply_classifier
from mbclass.settings import Analysis, DefaultThreshold, plugins_of

DEFAULT_TH1 = 150  # quantisation removes most of the residual, so Eq. 1's threshold is far too high

_FARTHEST = 2**15 - 1
_TYPES: tuple[FrameType, ...] = ("B", "P", "I")


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class BitstreamFrame(Frame):
    """`data` is the packet as the file stores it. The arrays cover whole macroblocks, as coded."""

    luma: Plane
    residual: NDArray[np.int16] | None
    """Of luma, with `Analysis(residual=True)`; zero where `sum_red` is unknown."""


class BitstreamRecords:
    def __init__(self, info: VideoInfo, analysis: Analysis) -> None:
        self._time_base, self._analysis = info.time_base, analysis
        self._shows_pictures = bool(plugins_of(analysis))
        self._frames = 0

    def push_many(self, pictures: list[Picture]) -> list[Observed]:
        return list(map(self._observe, pictures))

    def flush(self) -> list[Observed]:
        return []

    def close(self) -> None:
        """It holds nothing."""

    def _observe(self, picture: Picture) -> Observed:
        analysis, base = self._analysis, self._time_base
        coded: Coded = picture._coded
        unit = coded.unit
        predicted = [part for part in unit.slices if part.lists and part.lists[0]]
        types = {part.header.type for part in unit.slices} or {"P" if coded.vectors.size else "I"}
        frame_type = next(name for name in _TYPES if name in types)
        # An intra slice among predicted ones borrows their lists, so that its macroblocks have a class too.
        lenders = [part if part.lists or not predicted else predicted[0] for part in unit.slices]
        slices = [_slice_of(part, lender, unit.stored) for part, lender in zip(unit.slices, lenders, strict=True)]
        first_reference = predicted[0].lists[0][0].picture.records if predicted else None
        records, residual = rebuild(
            picture.y,
            coded.qps,
            coded.vectors,
            slices or [(0, 0, False, [[], []])],
            frame_type == "B",
            first_reference,
            th1_of(analysis),
            analysis.th2,
            analysis.residual,
        )
        unit.stored.records = records
        picture.y.flags.writeable = False  # later frames are predicted from it
        frame = BitstreamFrame(
            index=self._frames,
            time=picture.pts * base.numerator / base.denominator,
            macroblocks=records,
            class_counts=None,
            coding_index=unit.index,
            type=frame_type,
            keyframe=coded.keyframe,
            data=unit.data,
            pts=picture.pts,
            dts=picture.pts,
            luma=picture.y,
            residual=residual,
        )
        frame.qp = recount(frame).qp_sum / records.size
        self._frames += 1
        apply_classifier(frame, analysis)
        return observed(frame, Observed, picture=coded.displayed() if self._shows_pictures else None)


def coded_frame(frame: Observed) -> BitstreamFrame:
    assert isinstance(frame.coded, BitstreamFrame)
    return frame.coded


def th1_of(analysis: Analysis) -> int:
    return DEFAULT_TH1 if isinstance(analysis.th1, DefaultThreshold) else int(analysis.th1)


_Reference = tuple[Plane | None, int, int, bool, int, int]


def _slice_of(part: Slice, lender: Slice, current: Stored) -> tuple[int, int, bool, list[list[_Reference]]]:
    lists = [[_reference_of(entry, current) for entry in entries] for entries in (*lender.lists, [], [])[:2]]
    return part.header.first_macroblock, lender.header.log2_denominator, lender.header.implicit_weights, lists


def _reference_of(entry: Entry, current: Stored) -> _Reference:
    luma = entry.picture.luma
    distance = 0 if luma is None else _limited(current.position - entry.picture.position)
    return luma, distance, _limited(entry.order_distance), entry.long_term, entry.weight, entry.offset


def _limited(distance: int) -> int:
    return max(-_FARTHEST, min(distance, _FARTHEST))
