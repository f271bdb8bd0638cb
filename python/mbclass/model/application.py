"""The interface of everything that reads frames and finds something in them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from mbclass.model.events import Event

if TYPE_CHECKING:
    from mbclass.model.frame import Observed


class Application:
    """Override `push`. One instance serves one video at a time, on the thread that called mbclass.

    It returns `Marker` events. As the shot method, it also returns each `Transition`, in order.
    """

    delay: int = 0
    """How many frames it sees beyond a frame before that frame moves on, and so how late a transition may come."""

    def push(self, frame: "Observed") -> Iterable[Event] | None:
        """Called with every frame once, in display order."""
        raise NotImplementedError

    def flush(self) -> Iterable[Event] | None:
        """Called after the last frame, for whatever is still open."""
        return []
