"""A virtual camera over a picture that is larger than the frame."""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.shots.sources import Image
from training.shots.drawing import HEIGHT, SIZE, WIDTH, Clip, blend, chance, pick, sign, smoothstep, spread, wander

Path = NDArray[np.float64]
"""For each frame: x and y in frame pixels, log zoom, and roll in radians."""


def film(rng: Generator, stage: Clip, length: int, pace: float, moving: float, violent: bool) -> Clip:
    """Frame the stage at random, and move with probability `moving`. `pace` scales every speed."""
    height, width = stage(0).shape[:2]
    path = np.zeros((length + 1, 4))
    if chance(rng, moving):
        for _ in range(1 + chance(rng, 0.4)):
            moves = {_pan: 4, _zoom: 2.5, _handheld: 4, _whip: 1, _crash_zoom: 0.6, _roll: 0.6, _jolt: 0.7}
            move = pick(rng, moves | {_lurch: 2 * violent})
            path += move(rng, length + 1, pace)
    path -= path[length // 2]
    zoom = spread(rng, 1.15, 2.6) if path.any() or chance(rng, 0.6) else 1.01
    scale = np.array([width / WIDTH, height / HEIGHT]) / zoom
    centre = np.array([width, height]) * (0.5 + rng.uniform(-0.5, 0.5, 2) * (1 - 1 / zoom))
    scale[0] *= sign(rng)
    shutter = 0.0 if chance(rng, 0.25) else rng.uniform(0.25, 0.9)

    def view(image: Image, pose: Path) -> Image:
        cosine, sine = np.exp(-np.clip(pose[2], -0.5, 1.5)) * np.array([np.cos(pose[3]), np.sin(pose[3])])
        linear = scale[:, None] * np.array([[cosine, -sine], [sine, cosine]])
        return _sample(image, linear, centre + scale * pose[:2])

    if not path.any():
        left, top = (centre - np.abs(scale) * SIZE / 2).astype(int)
        window = np.s_[top : top + int(height / zoom), left : left + int(width / zoom)]
        return lambda index: _flipped(cv2.resize(stage(index)[window], SIZE), scale[0] < 0)

    def render(index: int) -> Image:
        image, smear = stage(index), (path[index + 1] - path[index]) * shutter
        frame = view(image, path[index])
        if np.abs(smear[2:]).max() > 0.03:
            frame = cv2.blur(blend(frame, view(image, path[index] + smear * (0, 0, 0.4, 0.4)), 0.5), (4, 4))
        return motion_blur(frame, smear[0], smear[1])

    return render


def reframed(rng: Generator, clip: Clip, length: int) -> Clip:
    """Pans and zooms as an editor adds them: sharp, often at an even speed, and maybe from a standing start."""
    pans, aim = chance(rng, 0.45), rng.uniform(-1, 1, 2) * chance(rng, 0.6)
    pose = np.array([*aim, rng.uniform(0.3, 1.1) if pans or chance(rng, 0.4) else 0])
    poses = [pose] * int(rng.integers(length * 2 // 3 + 1))
    while len(poses) < length:
        goal = pose.copy()
        if pans:
            axes = pick(rng, {(0,): 5, (1,): 3, (0, 1): 2})
            goal[axes,] = -np.sign(pose[axes,] + 1e-9) * rng.uniform(0.6, 1)
            duration = np.abs(goal - pose).max() * np.expm1(pose[2]) / 2 / spread(rng, 0.01, 0.08)
        else:
            goal[2] = rng.uniform(0, 0.1) if pose[2] > 0.25 else rng.uniform(0.25, 1.25)
            duration = abs(goal[2] - pose[2]) / spread(rng, 0.008, 0.065)
        ease, steps = pick(rng, {float: 3, smoothstep: 2}), max(5, int(duration))
        poses += [pose + (goal - pose) * ease((step + 1) / steps) for step in range(steps)]
        poses += [pose := goal] * int(spread(rng, 1, 90))

    def render(index: int) -> Image:
        *place, log_zoom = poses[index]
        scale = np.exp(-log_zoom)
        matrix = np.column_stack([np.eye(2) * scale, (1 - scale) * np.add(place, 1) * np.subtract(SIZE, 1) / 2])
        return cv2.warpAffine(clip(index), matrix, SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)

    return render


def _flipped(image: Image, flip: bool) -> Image:
    return cv2.flip(image, 1) if flip else image


def _sample(image: Image, linear: NDArray[np.float64], centre: NDArray[np.float64]) -> Image:
    """View the plane that the image and its mirror images tile. OpenCV's own mirroring takes three times as long."""
    size = np.array(image.shape[1::-1])
    centre = centre % (2 * size)
    mirrored = centre >= size
    centre, linear = np.where(mirrored, 2 * size - 1 - centre, centre), linear * (1 - 2 * mirrored[:, None])
    reach = np.abs(linear) @ (WIDTH / 2, HEIGHT / 2) + 2
    low, high = (centre - reach).astype(int), (centre + reach).astype(int) + 1
    (left, top), (right, bottom) = np.maximum(-low, 0).tolist(), np.maximum(high - size, 0).tolist()
    if left or top or right or bottom:
        inside = image[max(low[1], 0) : high[1], max(low[0], 0) : high[0]]
        image, centre = cv2.copyMakeBorder(inside, top, bottom, left, right, cv2.BORDER_REFLECT), centre - low
    matrix = np.column_stack([linear, centre - linear @ (WIDTH / 2, HEIGHT / 2)])
    return cv2.warpAffine(image, matrix, SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def motion_blur(image: Image, across: float, down: float) -> Image:
    kernel = (max(1, int(abs(across))), max(1, int(abs(down))))
    return image if max(kernel) < 3 else cv2.blur(image, kernel)


def _burst(rng: Generator, length: int, duration: float) -> NDArray[np.float64]:
    """Goes from 0 to 1 at a random moment, eased as by hand or evenly as by a motor."""
    share = ((np.arange(length) - rng.uniform(-duration / 2, length - duration / 2)) / duration).clip(0, 1)
    return share * share * (3 - 2 * share) if chance(rng, 0.65) else share


def _travel(rng: Generator, length: int) -> NDArray[np.float64]:
    """At about unit speed, all along or for a while."""
    duration = spread(rng, 15, 70)
    return np.arange(length, dtype=float) if chance(rng, 0.5) else _burst(rng, length, duration) * duration


def _direction(rng: Generator) -> NDArray[np.float64]:
    angle = rng.uniform(0, 7) if chance(rng, 0.4) else rng.choice([0, 0, 2, 2, 1, 3]) * np.pi / 2
    return np.array([np.cos(angle), np.sin(angle) * 0.7, 0, 0])


def _pan(rng: Generator, length: int, pace: float) -> Path:
    speed = spread(rng, 0.2, 14) * pace
    return np.outer(_travel(rng, length) * speed, _direction(rng))


def _zoom(rng: Generator, length: int, pace: float) -> Path:
    return np.outer(_travel(rng, length), (0, 0, sign(rng) * spread(rng, 0.001, 0.03) * pace, 0))


def _handheld(rng: Generator, length: int, pace: float) -> Path:
    period = spread(rng, 2, 30)
    size = spread(rng, 0.15, 3) * period**0.8 * pace
    return np.column_stack([wander(rng, length, period) * size * weight for weight in (1, 0.7, 0.001, 0.002)])


def _whip(rng: Generator, length: int, pace: float) -> Path:
    duration = spread(rng, 4, 22)
    return np.outer(_burst(rng, length, duration) * min(rng.uniform(120, 700), duration * 60), _direction(rng))


def _crash_zoom(rng: Generator, length: int, pace: float) -> Path:
    return np.outer(_burst(rng, length, spread(rng, 5, 30)), (0, 0, sign(rng) * rng.uniform(0.3, 1.1), 0))


def _roll(rng: Generator, length: int, pace: float) -> Path:
    period = spread(rng, 4, 40)
    turn = wander(rng, length, period) * period / 3 if chance(rng, 0.6) else np.arange(length)
    return np.outer(turn, (0, 0, 0, sign(rng) * spread(rng, 0.01, 0.25)))


def _lurch(rng: Generator, length: int, pace: float) -> Path:
    """A fast roll, zoom or pan that starts at full speed."""
    period = spread(rng, 3, 10)
    turn = np.sin((np.arange(length) - rng.integers(length)).clip(0) / period) * period * sign(rng)
    return np.outer(turn, pick(rng, {(0, 0, 0, 0.3): 2, (0, 0, 0.1, 0): 1, (40, 8, 0, 0): 1})) * rng.uniform(0.3, 1)


def _jolt(rng: Generator, length: int, pace: float) -> Path:
    age = np.arange(length) - rng.integers(length)
    size = (age >= 0) * np.exp(-np.abs(age) / spread(rng, 2, 25)) * spread(rng, 3, 16)
    return rng.normal(0, 1, (length, 4)) * (1, 1, 0.001, 0.002) * size[:, None]
