"""The learned detector's weights and their file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from mbclass._core.shots import Network
from mbclass.errors import InputError
from mbclass.files.staging import StrPath, staged

FORMAT = "mbclass-shot-weights"
VERSION = 3
"""Goes up whenever the features or the network's shape change, as old weights then mean nothing."""
SHIPPED = Path(__file__).with_name("weights.npz")

Layer = tuple[NDArray[np.float32], NDArray[np.float32]]
"""A matrix of inputs by outputs, and the biases."""


@dataclass(frozen=True, slots=True)
class Weights:
    trunk: list[Layer]
    """Two layers that embed a frame's features, then two for each block."""
    dilations: list[int]
    heads: dict[int, Layer]
    """By the number of blocks beneath. A head on fewer blocks looks less far ahead, which suits low frame rates."""

    def network(self, lookahead: float) -> Network:
        """The deepest network that needs no more than `lookahead` frames, or else the shallowest."""
        depth = max(
            (depth for depth in self.heads if sum(self.dilations[:depth]) <= lookahead), default=min(self.heads)
        )
        return Network([*self.trunk[: 2 + 2 * depth], self.heads[depth]], self.dilations[:depth])

    def save(self, path: StrPath) -> None:
        arrays: dict[str, Any] = {"dilations": self.dilations, "depths": list(self.heads)}
        for index, layer in enumerate([*self.trunk, *self.heads.values()]):
            arrays[f"matrix{index}"], arrays[f"biases{index}"] = layer
        with staged(path) as scratch, scratch.open("wb") as file:
            np.savez(file, format=FORMAT, version=VERSION, **arrays)

    @classmethod
    def load(cls, path: StrPath = SHIPPED) -> Self:
        try:
            with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as arrays:
                if (arrays["format"].tolist(), arrays["version"].tolist()) != (FORMAT, VERSION):
                    raise ValueError(f"they are not {FORMAT} of version {VERSION}")
                dilations, depths = arrays["dilations"].tolist(), arrays["depths"].tolist()
                size = 2 + 2 * len(dilations)
                layers = [(arrays[f"matrix{index}"], arrays[f"biases{index}"]) for index in range(size + len(depths))]
        except (OSError, ValueError, KeyError, BadZipFile) as error:
            raise InputError(f"cannot load the shot detector's weights from {str(path)!r}: {error}") from error
        return cls(layers[:size], dilations, dict(zip(depths, layers[size:], strict=True)))
