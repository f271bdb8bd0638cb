"""Gives every channel of converted audio a place of its own in AAC. A resampler would mix those that it cannot name."""

from typing import NamedTuple

import av
import numpy as np

_USUAL = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")
# By the number of channels. None has an LFE, of which AAC keeps only the bass.
_FULL_RANGE = ("mono", "stereo", "3.0", "4.0", "5.0", "6.0", "7.0", "octagonal")
_MOST_IN_ADTS = 5  # its headers cannot state the larger ones
_BEHIND = {"SL": "BL", "SR": "BR"}


class Routing(NamedTuple):
    layout: str
    """Of one AAC track."""
    sources: tuple[int | None, ...]
    """For each of its channels, that of the input; None for silence."""
    inputs: int
    """How many channels the input has."""

    def apply(self, frame: av.AudioFrame) -> av.AudioFrame:
        """To interleaved floats."""
        samples = frame.to_ndarray().reshape(-1, self.inputs)
        placed = np.zeros((len(samples), len(self.sources)), np.float32)
        for place, source in enumerate(self.sources):
            if source is not None:
                placed[:, place] = samples[:, source]
        routed = av.AudioFrame.from_ndarray(placed.reshape(1, -1), "flt", self.layout)
        routed.sample_rate = frame.sample_rate
        return routed


def routings_for(layout: av.AudioLayout, in_adts: bool) -> list[Routing]:
    """The smallest usual layout that has all the speakers. Failing that, the channels in order, in several tracks."""
    names, count = _names(layout), layout.nb_channels
    behind = [_BEHIND.get(name, name) for name in names]
    for usual in _USUAL if count > 2 else ():
        places = _names(av.AudioLayout(usual))
        for own in (names, behind):
            if len(set(own) & set(places)) == count:
                return [Routing(usual, tuple(own.index(place) if place in own else None for place in places), count)]
    most = _MOST_IN_ADTS if in_adts else len(_FULL_RANGE)
    groups = (tuple(range(count)[first : first + most]) for first in range(0, count, most))
    return [Routing(_FULL_RANGE[len(group) - 1], group, count) for group in groups]


def _names(layout: av.AudioLayout) -> list[str]:
    return [channel.name for channel in layout.channels]
