"""A basis's records, followed by the applications."""

from collections.abc import Iterator
from itertools import chain

from mbclass.engine.basis import Basis
from mbclass.engine.labeller import Labeller, OnEvent
from mbclass.labels import Labels
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture, VideoInfo
from mbclass.settings import Analysis, Coding, usable_cores
from mbclass.threads import Stages

# Each step takes a batch at a time, because every full-size picture empties the processor's cache.
_LARGEST_BATCH = 8
_LONGEST_BATCH_SECONDS = 0.3


def batch_size(info: VideoInfo) -> int:
    return min(_LARGEST_BATCH, int(info.rate * _LONGEST_BATCH_SECONDS))


class Analyser:
    """Frames come out in display order. `hold` is the labeller's.

    Pictures go in batches through the records, the global motion and the shot detector's network.
    """

    def __init__(
        self,
        info: VideoInfo,
        basis: Basis,
        coding: Coding,
        analysis: Analysis,
        on_event: OnEvent | None = None,
        hold: int | None = None,
        *,
        prompt: bool = False,
        forgets: bool = False,
    ) -> None:
        """If it is `prompt`, no picture waits for a batch or a thread. For `forgets`, see `Findings`."""
        self.labeller = Labeller(info, basis, analysis, on_event, hold, forgets=forgets)
        self.time_of = self.labeller.findings.time_of
        batched = basis.batched and not prompt
        self._records = basis.open(info, coding, analysis)
        self._settings = basis.settings(coding, analysis)
        self._batch: list[Picture] = []
        self._batch_size = batch_size(info) if batched else 1
        # Decoding and this thread fill two cores. A user's classifier stays on the user's thread.
        threaded = batched and (coding.threads or usable_cores()) > 2 and analysis.classifier is None
        self._stages = Stages([self._records.push_many, *self.labeller.measures], threaded)

    def push(self, picture: Picture) -> Iterator[Observed]:
        self._batch.append(picture)
        if len(self._batch) >= self._batch_size:
            self._send()
        return chain.from_iterable(map(self.labeller.label, self._stages.finished()))

    def flush(self) -> Iterator[Observed]:
        if self._batch:
            self._send()
        for batch in self._stages.finished(everything=True):
            yield from self.labeller.label(batch)
        yield from self.labeller.push(self._records.flush())
        yield from self.labeller.flush()

    def labels(self) -> Labels:
        return self.labeller.findings.labels(self._settings, [])

    def close(self) -> None:
        self._stages.close()
        self._batch.clear()
        self.labeller.close()
        self._records.close()

    def _send(self) -> None:
        batch, self._batch = self._batch, []
        self._stages.push(batch)
