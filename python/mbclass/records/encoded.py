"""The records of a full-size encode."""

from collections.abc import Callable, Iterator
from typing import Any

from mbclass.model.frame import Frame, Observed, observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.records.classify import apply_classifier
from mbclass.records.x264 import X264, WantedType
from mbclass.settings import Analysis, Coding


class EncodedRecords:
    """Frames come out in coding order, with the user's classes."""

    def __init__(
        self,
        info: VideoInfo,
        coding: Coding,
        analysis: Analysis | None,
        *,
        keep_pictures: bool,
        coder: Callable[..., X264] = X264,
        **hook: Any,
    ) -> None:
        """`keep_pictures` costs as many pictures as x264 holds. `hook` is passed to the `coder`."""
        self.x264 = coder(info, coding, analysis, **hook)
        self._analysis = analysis
        self._pictures: dict[int, Picture] | None = {} if keep_pictures else None

    def push(self, picture: Picture, wanted: WantedType | None = None) -> list[Observed]:
        if self._pictures is not None:
            self._pictures[picture.pts] = picture
        return list(map(self._observe, self.x264.push_many([picture], wanted)))

    def push_many(self, pictures: list[Picture]) -> list[Observed]:
        return [seen for picture in pictures for seen in self.push(picture)]

    def flush(self) -> Iterator[Observed]:
        return map(self._observe, self.x264.drain())

    def close(self) -> None:
        self.x264.close()

    def _observe(self, frame: Frame) -> Observed:
        if self._analysis:
            apply_classifier(frame, self._analysis)
        return observed(frame, Observed, picture=self._pictures.pop(frame.pts) if self._pictures else None)
