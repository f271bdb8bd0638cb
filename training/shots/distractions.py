"""Things that happen within a shot and look like a shot change. Each takes a clip and returns a new one."""

import cv2
import numpy as np

from benchmarks.shots.sources import Image
from training.shots import effects, graphics, lighting
from training.shots.camera import reframed
from training.shots.drawing import (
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
from training.shots.scenery import texture
from training.shots.takes import Studio, swing


def distract(studio: Studio, clip: Clip, length: int) -> Clip:
    weights = {
        lighting.flash: 3,
        lighting.explosion: 2,
        lighting.exposure: 2.5,
        lighting.moving_light: 1,
        passing_object: 3,
        foreground: 2.5,
        smoke: 1,
        sparks: 0.6,
        refocus: 1,
        stutter: 0.8,
        dropped_frames: 1.2,
        accent: 3 if studio.online else 0.7,
        swing: 2.5,
        reframing: 16 if studio.calm else 4,
        lighting.blast: 4 * studio.drill,
    }
    # With nothing that continues behind them, these would be shot changes to any viewer.
    if is_busy(clip(length // 2)):
        weights |= {
            lighting.strobe: 1,
            lighting.glow: 1.5,
            lighting.lightning: 3 if studio.calm or studio.drill else 1,
            lighting.coloured_lights: 2 if studio.calm or studio.drill else 0.7,
            lighting.leak: 2 if studio.calm or studio.online else 0.4,
            lighting.scrim: 2 if studio.calm else 0.7,
            lighting.light_switch: 4 * studio.drill + studio.calm,
            graphics.sticker: 4 if studio.calm or studio.online else 0.7,
            graphics.title: 4,
            graphics.inset: 9 if studio.calm else 1.5,
        }
    return pick(studio.rng, weights)(studio, clip, length)


def dress(studio: Studio, clip: Clip, length: int) -> Clip:
    """What an editor or the lighting does to a shot, in the order in which it happens."""
    odds = {reframing: 0.5}
    if is_busy(clip(length // 2)):
        odds = {lighting.lightning: 0.07, **odds, graphics.inset: 0.5, graphics.sticker: 0.15, graphics.title: 0.15}
    for change, probability in odds.items():
        clip = change(studio, clip, length) if chance(studio.rng, probability) else clip
    return clip


def reframing(studio: Studio, clip: Clip, length: int) -> Clip:
    return reframed(studio.rng, clip, length)


def is_busy(image: Image) -> bool:
    """Whether a fair part of the picture has detail."""
    small = cv2.resize(cv2.extractChannel(image, 1), (40, 22), interpolation=cv2.INTER_AREA)
    return bool(np.mean(cv2.absdiff(small, cv2.blur(small, (3, 3))) >= 1) > 0.3)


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
