"""Labels an encode from its own records, as the paper does."""

from collections import deque

from mbclass.engine.labeller import Labeller
from mbclass.errors import Notices
from mbclass.model.frame import Observed, observed
from mbclass.model.sharing import copy_of


class Following:
    """The frames do not wait in the labeller, since a controller needs each at once."""

    def __init__(self, labeller: Labeller, batch_size: int, copies: bool, misses_cuts: bool, notices: Notices) -> None:
        """It `copies` the frames if someone else may change them while the labeller still reads them."""
        self.labeller, self._batch_size, self._copies = labeller, batch_size, copies
        self._misses_cuts, self._notices = misses_cuts, notices
        self._unlabelled: list[Observed] = []

    def push(self, seen: Observed) -> None:
        frame = seen.coded
        if self._copies:
            seen = observed(copy_of(frame), Observed, picture=seen.picture)
        self.labeller.measure([seen])  # while its records are in the cache
        self._unlabelled.append(seen)
        if len(self._unlabelled) >= self._batch_size:
            self._label()
        frame.motion = seen.motion
        if self._misses_cuts and frame.type == "I" and frame.index:
            self._notices.warn("an I-frame has no classes, so the paper's rules miss a cut that falls on one")

    def flush(self) -> None:
        self._label()
        deque(self.labeller.flush(), maxlen=0)

    def close(self) -> None:
        self._unlabelled.clear()
        self.labeller.close()

    def _label(self) -> None:
        batch, self._unlabelled = self._unlabelled, []
        deque(self.labeller.label(batch), maxlen=0)
