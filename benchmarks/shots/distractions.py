"""Things that happen within a shot and look like a shot change. Each takes a clip and returns a new one."""

import cv2
import numpy as np

from benchmarks.shots import effects, graphics
from benchmarks.shots.drawing import (
    HEIGHT,
    SIZE,
    WIDTH,
    Clip,
    amplify,
    as_mask,
    blend,
    chance,
    clouds,
    composite,
    paste,
    pick,
    plain,
    sign,
    smoothstep,
    spread,
    wander,
)
from benchmarks.shots.scenery import texture
from benchmarks.shots.sources import Image
from benchmarks.shots.takes import Studio, swing

_COARSE = (80, 44)


def distract(studio: Studio, clip: Clip, length: int) -> Clip:
    weights = {
        flash: 3,
        strobe: 1,
        explosion: 2,
        passing_object: 3,
        foreground: 2.5,
        exposure: 2.5,
        glow: 1.5,
        moving_light: 1,
        smoke: 1,
        sparks: 0.6,
        refocus: 1,
        stutter: 0.8,
        dropped_frames: 1.2,
        accent: 3 if studio.online else 0.7,
        graphics.sticker: 3 if studio.online else 0.7,
        swing: 2,
        graphics.title: 3,
        graphics.inset: 1.5,
    }
    if studio.drill:
        weights |= {blast: 4, light_switch: 4}
    if not is_busy(clip(length // 2)):
        # With nothing that continues behind them, these would be shot changes to any viewer.
        for ambiguous in (graphics.title, graphics.inset, graphics.sticker, glow, strobe):
            del weights[ambiguous]
        weights.pop(light_switch, None)
    return pick(studio.rng, weights)(studio, clip, length)


def is_busy(image: Image) -> bool:
    """Whether a fair part of the picture has detail."""
    small = cv2.resize(cv2.extractChannel(image, 1), (40, 22), interpolation=cv2.INTER_AREA)
    return bool(np.mean(cv2.absdiff(small, cv2.blur(small, (3, 3))) >= 1) > 0.3)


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


def passing_object(studio: Studio, clip: Clip, length: int) -> Clip:
    """Something crosses close to the lens, and may hide everything for a few frames."""
    rng = studio.rng
    vertical = chance(rng, 0.2)
    across, along = (WIDTH, HEIGHT) if vertical else (HEIGHT, WIDTH)
    size = int(along * spread(rng, 0.25, 1.7))
    duration = max(4, studio.frames(0.15, 1.4))
    start, direction = int(rng.integers(0, max(1, length - duration))), sign(rng)
    softness = int(spread(rng, 2, 40))
    ragged = 1 - np.abs(np.linspace(-1, 1, size)) + (clouds(rng, (size, across), 2) - 1.5) * rng.uniform(0, 0.12)
    mask = cv2.cvtColor(((ragged * size / softness / 2).clip(0, 1) * 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)
    body = cv2.blur(amplify(studio.picture((size, across)), spread(rng, 0.08, 1.1)), (softness, 1 + softness // 2))
    if vertical:
        body, mask = cv2.transpose(body), cv2.transpose(mask)
    bob = wander(rng, length, 5) * rng.uniform(0, 0.03)

    def render(index: int) -> Image:
        share = (index - start) / duration
        if not 0 < share < 1:
            return clip(index)
        place = ((share if direction > 0 else 1 - share) + bob[index]) * (along + size) - size
        return paste(clip(index), body, mask, *((0, place) if vertical else (place, 0)))

    return render


def foreground(studio: Studio, clip: Clip, length: int) -> Clip:
    """A vehicle, a door or someone's back comes in and stays, or pulls away, over part of the picture."""
    rng = studio.rng
    width, height = int(WIDTH * rng.uniform(0.35, 1.2)), int(HEIGHT * rng.uniform(0.6, 1.2))
    y, x = np.mgrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j].astype(np.float32)
    outline = np.maximum(np.abs(x), np.abs(y)) if chance(rng, 0.4) else np.hypot(x, y)
    shape = (0.95 - outline + clouds(rng, (width, height), 3) * rng.uniform(0, 0.1)) * spread(rng, 8, 60)
    mask = cv2.cvtColor((shape.clip(0, 1) * 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)
    body = amplify(studio.picture((width, height)), spread(rng, 0.3, 1.1))
    shown = min(width, rng.uniform(0.3, 0.7) * WIDTH * HEIGHT / min(height, HEIGHT), 0.85 * WIDTH)
    hidden, resting = (-width, shown - width) if chance(rng, 0.5) else (WIDTH, WIDTH - shown)
    duration, leaves = max(4, studio.frames(0.15, 2.5)), chance(rng, 0.5)
    start, sway = rng.integers(-duration // 2, length), wander(rng, length, 12) * rng.uniform(0, 6)

    def render(index: int) -> Image:
        share = smoothstep((index - start) / duration)
        left = hidden + (resting - hidden) * (1 - share if leaves else share)
        return paste(clip(index), body, mask, left, HEIGHT - 0.88 * height + sway[index])

    return render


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


def smoke(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    density = clouds(rng, (240, 44), 5)
    cloud = blend(plain((int(rng.integers(30, 240)),) * 3), texture(rng, SIZE, 4), 0.3)
    speed, thickness = spread(rng, 0.2, 4) * sign(rng), wander(rng, length, spread(rng, 15, 60)) * 0.2 + 0.25

    def render(index: int) -> Image:
        drifted = np.roll(density, int(speed * index), 1)[:, :80]
        return composite(clip(index), cloud, as_mask(drifted * 0.3 + float(thickness[index])), 0.85)

    return render


def sparks(studio: Studio, clip: Clip, length: int) -> Clip:
    """Rain, spray or confetti: new in every frame."""
    rng = studio.rng
    layer = amplify(texture(rng, (2 * WIDTH, 2 * HEIGHT), 4), 0.6, 100)
    grain = rng.standard_normal((int(spread(rng, 12, 100)), int(spread(rng, 40, 200))), np.float32)
    drops = cv2.resize(grain, layer.shape[1::-1], interpolation=cv2.INTER_CUBIC) - rng.uniform(0.4, 1.6)
    mask = cv2.cvtColor((drops.clip(0, 1) * 255).astype(np.uint8), cv2.COLOR_GRAY2RGB)
    places, start = rng.uniform(0, SIZE, (length, 2)), rng.integers(length) * chance(rng, 0.5)
    return lambda index: paste(clip(index), layer, mask, *-places[index], min(1, (index - start) / 3))


def refocus(studio: Studio, clip: Clip, length: int) -> Clip:
    rng = studio.rng
    middle, duration, widest = rng.integers(length), studio.frames(0.15, 1.5), spread(rng, 4, 22)
    shape = pick(rng, {abs: 2, lambda age: age: 1, lambda age: -age: 1})

    def render(index: int) -> Image:
        width = 1 + (widest - 1) * (1 - smoothstep(shape(index - middle) / duration))
        frame, lower = clip(index), int((width - 1) // 2) * 2 + 1
        if width == 1:
            return frame
        return blend(cv2.blur(frame, (lower, lower)), cv2.blur(frame, (lower + 2, lower + 2)), (width - lower) / 2)

    return render


def stutter(studio: Studio, clip: Clip, length: int) -> Clip:
    """The picture freezes for a few frames and then catches up."""
    order = np.arange(length)
    for start in studio.rng.integers(0, length, 1 + length // 30):
        order[start : start + int(studio.rng.integers(2, 6))] = order[start]
    return lambda index: clip(int(order[index]))


def dropped_frames(studio: Studio, clip: Clip, length: int) -> Clip:
    """A frame is lost now and then, as when a rate is lowered. The take stands still at its end to make up."""
    order = np.minimum(np.cumsum(1 + (studio.rng.random(length) < spread(studio.rng, 0.02, 0.12))) - 1, length - 1)
    return lambda index: clip(int(order[index]))


def accent(studio: Studio, clip: Clip, length: int) -> Clip:
    """An effect on the beat, after which the same shot goes on."""
    rng = studio.rng
    make, most = pick(
        rng, {(effects.glitch, 1): 3, (effects.zoom, 0.35): 2, (effects.flash, 0.8): 2, (effects.whip, 0.2): 1}
    )
    effect, strengths, half = make(rng), np.zeros(length), spread(rng, 1, 6)
    for middle in rng.integers(0, length, 1 + length // 50):
        strengths = np.maximum(strengths, most * (1 - np.abs(np.arange(length) - middle) / half))
    return lambda index: effect(clip(index), strengths[index]) if strengths[index] > 0 else clip(index)
