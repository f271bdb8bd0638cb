"""Turns a coded picture into a frame with macroblock records."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbclass._core.bitstream import classified, outline, rebuild
from mbclass._core.flow import block_steps
from mbclass.bitstream.source import AccessUnit, Coded
from mbclass.model.flow import Field, Flow
from mbclass.model.frame import Frame, Macroblocks, Observed, observed, recount
from mbclass.model.picture import Picture, Plane, VideoInfo
from mbclass.records.classify import apply_classifier
from mbclass.settings import Analysis, DefaultThreshold, plugins_of

DEFAULT_TH1 = 150  # quantisation removes most of the residual, so Eq. 1's threshold is far too high

_FARTHEST = 2**15 - 1
_NO_LUMA = np.empty((0, 0), np.uint8)


@dataclass(slots=True, eq=False, repr=False, kw_only=True)
class BitstreamFrame(Frame):
    """`data` is the packet as the file stores it. The arrays cover whole macroblocks, as coded."""

    luma: Plane
    """Empty with `vectors_only`."""
    residual: NDArray[np.int16] | None
    """Of luma, with `Analysis(residual=True)`; zero where `sum_red` is unknown."""


class BitstreamRecords:
    def __init__(self, info: VideoInfo, analysis: Analysis) -> None:
        self._info, self._analysis = info, analysis
        self._shows_pictures = bool(plugins_of(analysis))
        self._frames = 0

    def push_many(self, pictures: list[Picture]) -> list[Observed]:
        return list(map(self._observe, pictures))

    def flush(self) -> list[Observed]:
        return []

    def close(self) -> None:
        """It holds nothing."""

    def _observe(self, picture: Picture) -> Observed:
        coded, displayed = picture._coded
        frame = frame_of(coded, self._frames, picture.pts, self._info, self._analysis)
        self._frames += 1
        return observed(frame, Observed, picture=displayed() if self._shows_pictures else None)


def frame_of(coded: Coded, index: int, pts: int, info: VideoInfo, analysis: Analysis | None) -> BitstreamFrame:
    """Without `analysis`, the records hold only what is known without a look at the pixels."""
    unit = coded.unit
    if analysis is None:
        distances = [_distance(unit, named) for named in unit.headers.sole] if unit.headers else [0, 0]
        records = outline(unit.qps, unit.vectors, unit.type == "B", distances)
        luma, residual = _NO_LUMA, None
    else:
        unit.luma.flags.writeable = False  # other frames are predicted from it
        luma, residual = unit.luma, _rebuild(unit, keep_residual=True)[1] if analysis.residual else None
        first = next((lists[0][0][0] for *_, lists in _slices_of(unit) if lists[0]), None)
        before = next((_records_of(other) for other in _nearby(coded) if other.index == first), None)
        records = classified(_records_of(unit), before, th1_of(analysis), analysis.th2)
    frame = BitstreamFrame(
        index=index,
        time=pts * info.time_base.numerator / info.time_base.denominator,
        macroblocks=records,
        class_counts=None,
        coding_index=unit.index,
        type=unit.type,
        keyframe=coded.keyframe,
        data=unit.data,
        pts=pts,
        dts=pts,
        luma=luma,
        residual=residual,
        _flow=Flow(partial(_steps_of, coded), info),
    )
    frame.qp = recount(frame).qp_sum / records.size
    if analysis is not None:
        apply_classifier(frame, analysis)
    return frame


def coded_frame(frame: Observed) -> BitstreamFrame:
    assert isinstance(frame.coded, BitstreamFrame)
    return frame.coded


def th1_of(analysis: Analysis) -> int:
    return DEFAULT_TH1 if isinstance(analysis.th1, DefaultThreshold) else int(analysis.th1)


def _steps_of(coded: Coded) -> Field:
    own = _records_of(coded.unit)
    others = _nearby(coded) if np.isin(own["block_distance"], (0, 1), invert=True).any() else ()
    position = coded.unit.stored.position
    return block_steps({position - unit.stored.position: _records_of(unit) for unit in others} | {0: own})


def _nearby(coded: Coded) -> list[AccessUnit]:
    return [unit for unit in coded.nearby if unit.stored.luma is not None]


def _records_of(unit: AccessUnit) -> Macroblocks:
    """Without classes. They are rebuilt when first needed, which may be for another frame's sake, or never."""
    return _rebuild(unit, keep_residual=False)[0] if unit.records is None else unit.records


def _rebuild(unit: AccessUnit, keep_residual: bool) -> tuple[Macroblocks, NDArray[np.int16] | None]:
    listed, slices = _slices_of(unit), []
    predicted = next((part for part in listed if part[4][0]), None)
    for first_macroblock, intra, *own in listed:
        # An intra slice among predicted ones borrows their lists, so that its macroblocks have a class too.
        denominator, implicit, lists = predicted[2:] if intra and predicted else own
        references = [[_reference_of(unit, *entry) for entry in entries] for entries in lists]
        slices.append((first_macroblock, denominator, implicit, references))
    unit.records, residual = rebuild(unit.luma, unit.qps, unit.vectors, slices, unit.type == "B", keep_residual)
    return unit.records, residual


def _slices_of(unit: AccessUnit) -> list[Any]:
    return unit.headers.slices.listed() if unit.headers else [(0, True, 0, False, [[], []])]


def _reference_of(unit: AccessUnit, named: int, order_distance: int, *weighting: int) -> tuple[Any, ...]:
    stored = unit.references.get(named)
    return stored and stored.luma, _distance(unit, named), _limited(order_distance), *weighting


def _distance(unit: AccessUnit, named: int) -> int:
    stored = unit.references.get(named)
    return 0 if stored is None or stored.luma is None else _limited(unit.stored.position - stored.position)


def _limited(distance: int) -> int:
    return max(-_FARTHEST, min(distance, _FARTHEST))
