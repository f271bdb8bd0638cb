"""What every shot detector offers."""

import math

from mbclass.model.application import Application


class ShotDetector(Application):
    """Returns transitions in order. One that ends at frame e comes with the push of frame `e + delay` at the latest."""

    longest_step = math.inf
    """A frame that lasts more seconds is held."""

    @property
    def settled(self) -> int:
        """Every transition that starts before this frame has been returned."""
        raise NotImplementedError
