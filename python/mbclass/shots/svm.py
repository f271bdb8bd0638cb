"""The paper's Table 2 detector: a linear SVM on class and intra counts, and its model file."""

import json
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from mbclass.errors import UsageError
from mbclass.files.jsonfile import Node, read_json
from mbclass.files.staging import StrPath, write_text
from mbclass.model.events import Transition
from mbclass.model.frame import FrameRecords, tally_of
from mbclass.settings import Analysis, changes_of
from mbclass.shots.detector import ShotDetector
from mbclass.shots.paper import Runs

Floats = NDArray[np.float64]
Records = Literal["paper", "scout"]

FORMAT = "mbclass-svm"
VERSION = 1
"""Goes up whenever the features or their spans change, as old weights then mean nothing."""

FEATURES = ("class_1", "root_class_1", "class_2", "intra", "root_intra", "change")
SPANS = ((-20, -6), (-6, -1), (-1, 0), (0, 1), (1, 2), (2, 7), (7, 21))
"""Each feature is averaged over these ranges of frames around the one judged, which shows a dip against its setting."""
REACH = 20

_AVERAGES = np.array([[(start <= at < end) / (end - start) for at in range(-REACH, REACH + 1)] for start, end in SPANS])
_RECORDS: tuple[Records, ...] = ("paper", "scout")
_PRESETS = {"paper": "the preset 'paper'", "scout": "x264's presets"}


class ClassFeatures:
    """Shares of the macroblocks that intra refresh leaves alone. Roots resolve the small shares that Eq. 4 tests."""

    def __init__(self) -> None:
        self._previous: tuple[float, float] | None = None

    def __call__(self, frame: FrameRecords) -> tuple[float, ...] | None:
        """None for a frame without a reference."""
        if frame.class_counts is None:
            return None
        counts = tally_of(frame)
        total = max(frame.macroblocks.size - counts.refreshed, 1)
        one, two, three = ((counts.classes[n] - counts.refreshed_classes[n]) / total for n in range(3))
        intra = max(counts.intra - counts.refreshed, 0) / total
        (two_before, three_before), self._previous = self._previous or (two, three), (two, three)
        return one, one**0.5, two, intra, intra**0.5, abs(two - two_before) + abs(three - three_before)


def in_context(rows: Floats) -> Floats:
    """`(frames, features)` to `(frames, features * spans)`. Beyond the ends, the first and last rows repeat."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(rows, ((REACH, REACH), (0, 0)), "edge"), 2 * REACH + 1, 0)
    return np.reshape(windows @ _AVERAGES.T, (len(rows), -1))


def classes_of(analysis: Analysis) -> dict[str, object]:
    """What decides the classes, and so what a model is good for."""
    return {"th1": int(analysis.th1), "th2": int(analysis.th2), "classifier": changes_of(analysis).get("classifier")}


@dataclass(frozen=True, eq=False)
class SvmModel:
    records: Records
    """Whose macroblocks it was fitted to."""
    classes: dict[str, object]
    weights: Floats
    """By feature and span."""
    bias: float

    def save(self, path: StrPath) -> None:
        head = {"format": FORMAT, "version": VERSION, "records": self.records, **self.classes, "bias": self.bias}
        rows = [f'  "{name}": {json.dumps(row)}' for name, row in zip(FEATURES, self.weights.tolist(), strict=True)]
        write_text(path, [json.dumps(head)[:-1], ',\n "weights": {\n', ",\n".join(rows), "}}\n"])

    @classmethod
    def load(cls, path: StrPath) -> Self:
        root = read_json(path, "shot model")
        if root.get("format").value != FORMAT:
            root.fail(f'is not a shot model: its "format" is not "{FORMAT}"')
        if (version := root["version"].integer()) != VERSION:
            root.fail(f"is a model of version {version}, and this mbclass reads version {VERSION}: fit it again")
        classes: dict[str, object] = {name: root[name].integer() for name in ("th1", "th2")}
        classes["classifier"] = root.get("classifier").unless_null(Node.text)
        weights = [root["weights"][name].each(Node.number) for name in FEATURES]
        for name, row in zip(FEATURES, weights, strict=True):
            if len(row) != len(SPANS):
                root["weights"][name].reject(f"a list of {len(SPANS)} numbers")
        return cls(root["records"].choice(_RECORDS), classes, np.array(weights), root["bias"].number())


def shipped_model(records: Records) -> Path:
    return Path(__file__).with_name(f"svm-{records}.json")


def model_for(analysis: Analysis, records: Records) -> SvmModel:
    """The chosen model, provided that it was fitted to records like the ones it will see."""
    model = SvmModel.load(shipped_model(records) if analysis.shot_model is None else analysis.shot_model)
    if model.records != records:
        raise UsageError(f"the shot model was fitted for {_PRESETS[model.records]}, not for {_PRESETS[records]}")
    for name, value in classes_of(analysis).items():
        if value != model.classes[name]:
            raise UsageError(
                f"the shot model was fitted with {name} {model.classes[name]}, not {value}; `mbclass fit` makes another"
            )
    return model


class SvmDetector(ShotDetector):
    """A frame without a reference is never flagged, and stands in the others' spans as a copy of the frame before."""

    delay = REACH + 1

    def __init__(self, model: SvmModel) -> None:
        self._kernel, self._bias = (model.weights @ _AVERAGES).T.ravel(), model.bias
        self._features = ClassFeatures()
        self._window = np.empty((0, len(FEATURES)))
        self._has_reference: deque[bool] = deque()  # of the frames in the window that await their verdict
        self._runs = Runs()

    @property
    def settled(self) -> int:
        return self._runs.settled

    def push(self, frame: FrameRecords) -> list[Transition]:
        row = self._features(frame)
        if not len(self._window):
            if row is None:
                return self._runs.push(False)
            self._window = np.tile(row, (2 * REACH + 1, 1))
        self._has_reference.append(row is not None)
        self._advance(row)
        return self._judge() if len(self._has_reference) > REACH else []

    def flush(self) -> list[Transition]:
        found = []
        for waiting in range(REACH, 0, -1):
            self._advance(None)
            if len(self._has_reference) == waiting:
                found += self._judge()
        return found + self._runs.flush()

    def _advance(self, row: tuple[float, ...] | None) -> None:
        self._window[:-1] = self._window[1:]
        if row is not None:
            self._window[-1] = row

    def _judge(self) -> list[Transition]:
        return self._runs.push(self._has_reference.popleft() and self._window.ravel() @ self._kernel + self._bias > 0)
