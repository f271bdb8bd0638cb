"""A basis's records, followed by the applications."""

from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

from mbclass.engine.basis import Basis
from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.labels import Labels
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.settings import Analysis, Coding

Result_co = TypeVar("Result_co", covariant=True)


class Stage(Protocol[Result_co]):
    """`push` and `flush` may do their work as they are iterated."""

    def push(self, picture: Picture) -> Iterable[Result_co]: ...

    def flush(self) -> Iterable[Result_co]: ...


def run(stage: Stage[Result_co], pictures: Iterable[Picture]) -> Iterator[Result_co]:
    for picture in pictures:
        yield from stage.push(picture)
    yield from stage.flush()


class Analyser:
    """Frames come out in display order. `hold` is the labeller's."""

    def __init__(
        self,
        info: VideoInfo,
        basis: Basis,
        coding: Coding,
        analysis: Analysis,
        on_event: OnEvent | None = None,
        hold: int | None = None,
    ) -> None:
        self.labeller = Labeller(info, basis, analysis, on_event, hold)
        self._records = basis.open(info, coding, analysis)
        self._settings = basis.settings(coding, analysis)

    def push(self, picture: Picture) -> Iterator[Observed]:
        return self.labeller.push(self._records.push(picture))

    def flush(self) -> Iterator[Observed]:
        yield from self.labeller.push(self._records.flush())
        yield from self.labeller.flush()

    def labels(self) -> Labels:
        return self.labeller.findings.labels(self._settings, [])

    def close(self) -> None:
        self.labeller.close()
        self._records.close()
