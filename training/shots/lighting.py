"""Changes of light within a shot. Each takes a clip and returns a new one."""

import cv2
import numpy as np

from benchmarks.shots.sources import Image
from training.shots import effects
from training.shots.drawing import (
    HEIGHT,
    SIZE,
    Clip,
    amplify,
    as_mask,
    blend,
    chance,
    clouds,
    colour,
    composite,
    pick,
    plain,
    sign,
    smoothstep,
    spread,
    wander,
)
from training.shots.scenery import texture
from training.shots.takes import Studio

_COARSE = (80, 44)


def _lit(studio: Studio, clip: Clip, levels: np.ndarray) -> Clip:
    """Add light of the given strength, unevenly and from a new direction each time it comes on."""
    rng = studio.rng
    unevenness, veil = spread(rng, 0.03, 0.6), rng.uniform(0, 170)
    masks = [as_mask(0.75 + unevenness * clouds(rng, _COARSE, int(rng.integers(1, 5)))) for _ in range(3)]
    tints = np.exp(rng.normal(0, pick(rng, {0.05: 3, 0.6: 1}), (3, 3)))
    bursts = np.cumsum(np.diff(levels, prepend=0) > 0) % 3
    banded = (rng.random(len(levels)) < 0.4) & chance(rng, 0.3)
    edges = rng.integers(20, HEIGHT - 20, len(levels))

    def render(index: int) -> Image:
        frame, level = clip(index), levels[index] * tints[bursts[index]]
        if levels[index] < 0.02:
            return frame
        light = cv2.multiply(amplify(frame, level, level * veil), masks[bursts[index]], scale=1 / 200)
        if banded[index]:  # a rolling shutter catches only part of a flash
            light[np.s_[: edges[index]] if index % 2 else np.s_[edges[index] :]] = 0
        return cv2.add(frame, light)

    return render


def flash(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    levels = np.zeros(length)
    for start in rng.integers(0, length, pick(rng, {1: 5, 2: 2, 1 + length // 5: 2})):
        age = np.arange(length - start) - pick(rng, {0: 6, 1: 2, 2: 1})
        levels[start:] += spread(rng, 0.3, 3.5) * np.exp(-age.clip(0) / pick(rng, {0.1: 5, 0.8: 2, 2.5: 1}))
    return _lit(studio, clip, levels)


def strobe(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    period, ambient = rng.uniform(2, 11), spread(rng, 0.2, 1)
    on = np.arange(length) % period < max(1, period * rng.uniform(0.1, 0.5))
    on &= np.arange(length) >= rng.integers(length) * chance(rng, 0.5)
    return _lit(studio, lambda index: amplify(clip(index), ambient), on * spread(rng, 0.6, 2.5) / ambient**0.5)


def explosion(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    start, rise, life = int(rng.integers(length)), studio.frames(0.06, 0.6), studio.frames(0.3, 2.5)
    y, x = np.mgrid[: _COARSE[1], : _COARSE[0]].astype(np.float32)
    distance = np.hypot(x - float(rng.uniform(10, 70)), y - float(rng.uniform(8, 40))) / float(rng.uniform(18, 60))
    billows, churn = [clouds(rng, _COARSE, 5, 0.7) for _ in range(2)], spread(rng, 0.05, 0.5)
    hot = [(70, 50, 40), (190, 60, 10), (255, 160, 30), (255, 240, 170), (255, 255, 250)]
    palette = (
        cv2.resize(np.array([hot], np.uint8), (256, 1)).reshape(256, 1, 3)[..., :: pick(rng, {1: 4, -1: 1})].copy()
    )
    glare = rng.uniform(0, 1.5)

    def render(index: int) -> Image:
        age = index - start + 1
        if not 0 < age < rise + life:
            return clip(index)
        growth, heat = min(age / rise, 1 + 0.1 * age / life) ** 0.6, min(1, 1 - (age - rise) / life)
        noise = np.roll(billows[0] * float(np.cos(age * churn)) + billows[1] * float(np.sin(age * churn)), -age // 2, 0)
        core = growth - distance + 0.16 * noise
        fire = cv2.applyColorMap(cv2.convertScaleAbs(np.maximum(core + 0.15 * noise, 0), alpha=330 * heat), palette)
        lit = amplify(clip(index), 1 + glare * heat**4, 40 * glare * heat**4)
        return composite(lit, cv2.resize(fire, SIZE), as_mask(core * 5), min(1, 2 * heat))

    return render


def blast(studio: Studio, clip: Clip, length: int) -> Clip:
    """A ball of light that is there within a frame, burns out the picture around it, and dies away."""
    rng = studio.rng
    start, life, radius = int(rng.integers(length)), studio.frames(0.1, 0.7), rng.uniform(8, 30)
    y, x = np.mgrid[: _COARSE[1], : _COARSE[0]].astype(np.float32)
    distance = np.hypot(x - float(rng.uniform(15, 65)), y - float(rng.uniform(10, 36)))
    billows = 1 + clouds(rng, _COARSE, 5, 0.7) * spread(rng, 0.05, 0.5)
    tint, glare = np.array([1, rng.uniform(0.5, 1), rng.uniform(0.1, 0.9)]) * rng.uniform(1, 4), rng.uniform(0, 1.3)

    def render(index: int) -> Image:
        age = index - start
        if not 0 <= age < 6 * life:
            return clip(index)
        ball = np.exp(-((distance / (radius * (1 + age) ** 0.35)) ** 2)) * np.roll(billows, -age, 0)
        fire = amplify(as_mask(ball), tint * np.exp(-age / life))
        return cv2.addWeighted(clip(index), 1 + glare * np.exp(-2 * age / life), fire, 1, 0)

    return render


def light_switch(studio: Studio, clip: Clip, length: int) -> Clip:
    """Several steps in exposure or brightness, each within one frame."""
    rng = studio.rng
    steps = np.searchsorted(np.sort(rng.integers(length, size=3)), np.arange(length))
    additive = chance(rng, 0.4)
    gains, offsets = np.exp(rng.uniform(-0.8, 0.65, 4) * (not additive)), rng.uniform(-60, 80, 4) * additive
    return lambda index: amplify(clip(index), gains[steps[index]], offsets[steps[index]])


def glow(studio: Studio, clip: Clip, length: int) -> Clip:
    """Lamps, flames or the sun swell or die down in parts of the picture."""
    rng = studio.rng
    patches = as_mask((clouds(rng, _COARSE, int(rng.integers(2, 5))) - rng.uniform(0, 1.2)) * spread(rng, 0.4, 2))
    tint = np.exp(rng.normal(0, 0.3, 3)) * spread(rng, 0.4, 3)
    duration, dies = studio.frames(0.2, 2.5), chance(rng, 0.3)
    start, flicker = rng.integers(-duration // 2, length), 1 + rng.normal(0, spread(rng, 0.005, 0.15), length)
    veil = spread(rng, 20, 200)

    def render(index: int) -> Image:
        share, frame = smoothstep((index - start) / duration), clip(index)
        level = tint * flicker[index] * (1 - share if dies else share)
        return cv2.add(frame, cv2.multiply(amplify(frame, level, level * veil), patches, scale=1 / 255))

    return render


def exposure(studio: Studio, clip: Clip, length: int) -> Clip:
    """The iris, the white balance or the room's lights change, at once or over some frames."""
    rng = studio.rng
    start, duration = int(rng.integers(length)), 1 if chance(rng, 0.5) else studio.frames(0.1, 1.5)
    back = start + duration + studio.frames(0.1, 2) if chance(rng, 0.4) else length
    gain = np.exp(sign(rng) * rng.uniform(0.15, 1) + rng.normal(0, pick(rng, {0.02: 2, 0.2: 1}), 3))
    gain = np.minimum(gain, max(1.1, 210 / (clip(start).mean() + 1)))  # any more is a fade to white
    offset, reverse = rng.normal(0, 25) * chance(rng, 0.4), chance(rng, 0.5)
    mask = as_mask(0.7 + 0.35 * clouds(rng, _COARSE, 3)) if chance(rng, 0.35) else None

    def render(index: int) -> Image:
        share = smoothstep((index - start + 1) / duration) - smoothstep((index - back + 1) / duration)
        share, frame = 1 - share if reverse else share, clip(index)
        changed = amplify(frame, gain**share, offset * share)
        return changed if mask is None else composite(frame, changed, mask)

    return render


def moving_light(studio: Studio, clip: Clip, length: int) -> Clip:
    """Shadows, stage lights or flare sweep over the scene."""
    rng = studio.rng
    patterns = [texture(rng, (40, 22), int(rng.integers(1, 4))) for _ in range(3)]
    weights = np.exp(np.column_stack([wander(rng, length, spread(rng, 3, 30)) for _ in patterns]) * 1.5)
    flare = chance(rng, 0.35)

    def render(index: int) -> Image:
        light = cv2.resize(np.average(patterns, 0, weights[index]).astype(np.uint8), SIZE)
        if flare:
            return cv2.addWeighted(clip(index), 0.9, light, 0.5, -30)
        return cv2.multiply(clip(index), light, scale=1 / 130)

    return render


def lightning(studio: Studio, clip: Clip, length: int) -> Clip:
    """A scene that is hard to make out, but for bursts of light that flicker and die away."""
    rng = studio.rng
    ambient, levels = spread(rng, 0.1, 0.4), np.zeros(length)
    for start in rng.integers(0, length, 1 + length // 40):
        burst = levels[start : start + int(spread(rng, 1, 14))]
        burst[:] = spread(rng, 0.3, 1.6) * rng.uniform(pick(rng, {1: 1, 0.5: 1, -0.3: 1}), 1, len(burst)).clip(0)
    shades = [as_mask(0.7 + spread(rng, 0.02, 0.5) * clouds(rng, _COARSE, int(rng.integers(1, 6)))) for _ in range(3)]
    tints, bursts = np.exp(rng.normal(0, spread(rng, 0.03, 0.6), (3, 3))), np.cumsum(np.diff(levels, prepend=0) > 0) % 3

    def render(index: int) -> Image:
        frame, burst = clip(index), bursts[index]
        light = cv2.multiply(amplify(frame, levels[index] * tints[burst]), shades[burst], scale=1 / 180)
        return cv2.addWeighted(frame, ambient, light, 1, 0)

    return render


def coloured_lights(studio: Studio, clip: Clip, length: int) -> Clip:
    """Lamps in a dark room or over a stage go from one colour and place to the next."""
    rng = studio.rng
    period = studio.frames(0.3, 2.5)
    ramp, phase, unevenness = (
        pick(rng, {1: 1, period * rng.uniform(0.1, 1): 2}),
        rng.integers(period),
        rng.uniform(0, 0.4),
    )
    lamps = [
        amplify(as_mask(0.6 + unevenness * clouds(rng, _COARSE, 3)), rng.dirichlet([0.6] * 3) * spread(rng, 0.6, 2), 20)
        for _ in range(length // period + 3)
    ]

    def render(index: int) -> Image:
        number, age = divmod(index + phase, period)
        return cv2.multiply(clip(index), blend(*lamps[number : number + 2], min(1, (age + 1) / ramp)), scale=1 / 170)

    return render


def leak(studio: Studio, clip: Clip, length: int) -> Clip:
    """Light all but burns the picture out for some frames, and then the same shot goes on."""
    rng = studio.rng
    effect, strengths = effects.flash(rng), np.zeros(length)
    for start in rng.integers(4, max(5, length - 18), 1 + length // 90):
        burst = strengths[start : start + int(rng.integers(3, 15))]
        burst[:] = np.sin(np.linspace(0.3, 2.9, len(burst))) * rng.uniform(pick(rng, {1: 1, 0.4: 1}), 1, len(burst))
    strengths[-4:] = 0
    return lambda index: effect(clip(index), strengths[index]) if strengths[index] > 0 else clip(index)


def scrim(studio: Studio, clip: Clip, length: int) -> Clip:
    """The picture is dimmed or tinted for a while, as a ground for a title."""
    rng = studio.rng
    shade = plain(pick(rng, {(0, 0, 0): 3, (255, 255, 255): 0.7, colour(rng): 1.5}))
    mask = as_mask(1 - rng.uniform(0, 0.3) * np.abs(clouds(rng, _COARSE, 2)))
    depth, ramp = rng.uniform(0.35, 0.78), studio.frames(0.1, 1.4)
    start = int(rng.integers(-ramp // 2, length))
    end = start + ramp + studio.frames(0.5, 3)

    def render(index: int) -> Image:
        share = smoothstep((index - start) / ramp) - smoothstep((index - end) / ramp)
        return composite(clip(index), shade, mask, depth * share)

    return render
