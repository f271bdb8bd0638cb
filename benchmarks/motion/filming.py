"""Films a still picture along a known camera path, with or without an object in front. The tests use this too."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.motion.scripts import Floats, motion_of
from mbclass.model.picture import Plane

Warp = Callable[[Plane, Floats, int, int], Plane]


def warp_bilinear(picture: Plane, matrix: Floats, width: int, height: int) -> Plane:
    """Samples `picture`, mirrored without end, where `matrix` sends each pixel of the result."""
    columns, rows = np.arange(width, dtype=np.float32), np.arange(height, dtype=np.float32)[:, None]

    def coordinate(axis: int, size: int) -> tuple[Floats, Floats]:
        along_x, along_y, offset = matrix[axis].tolist()
        mirrored = np.abs((along_x * columns + along_y * rows + (offset + size - 1)) % (2 * size - 2) - (size - 1))
        whole = np.minimum(np.floor(mirrored), size - 2)
        return whole.astype(np.intp), mirrored - whole

    (x, right), (y, down) = coordinate(0, picture.shape[1]), coordinate(1, picture.shape[0])
    flat, at = picture.ravel(), y * picture.shape[1] + x
    upper, lower = (flat[row] * (1 - right) + flat[row + 1] * right for row in (at, at + picture.shape[1]))
    return (upper + (lower - upper) * down + 0.5).astype(np.uint8)


@dataclass(frozen=True)
class Prop:
    """A rigid rectangle of `texture` that covers `share` of the frame and circles through it."""

    texture: Plane
    share: float
    speed: float = 6.0

    def box(self, index: int, width: int, height: int) -> tuple[int, int, int, int]:
        """Its left, top, width and height in frame `index`."""
        across, down = round(width * self.share**0.5), round(height * self.share**0.5)
        room_x, room_y = (width - across) / 2, (height - down) / 2
        angle = index * self.speed / (0.9 * room_x)
        return round(room_x * (1 + 0.9 * np.sin(angle))), round(room_y * (1 + 0.9 * np.cos(angle))), across, down


def film(
    scene: Plane,
    velocities: Iterable[Floats],
    size: tuple[int, int],
    prop: Prop | None = None,
    noise: float = 1.5,
    warp: Warp = warp_bilinear,
) -> Iterator[Plane]:
    """One grey frame for each velocity, starting in the middle of `scene`. `noise` is its standard deviation."""
    width, height = size
    pose = np.array([[1, 0, (scene.shape[1] - width) / 2], [0, 1, (scene.shape[0] - height) / 2], [0, 0, 1]])
    random = np.random.default_rng(1)
    grain = np.rint(random.normal(0, noise, 2 * width * height)).astype(np.int16)
    for index, velocity in enumerate(velocities):
        pose = pose @ motion_of(velocity, width, height)
        frame = warp(scene, pose, width, height)
        if prop:
            left, top, across, down = prop.box(index, width, height)
            frame[top : top + down, left : left + across] = prop.texture[:down, :across]
        offset = random.integers(width * height)
        yield np.clip(frame + grain[offset : offset + width * height].reshape(height, width), 0, 255).astype(np.uint8)
