"""A generated clip whose shot changes and camera moves are known."""

from collections.abc import Iterator

import numpy as np

from mbclass.demo.scenery import Image, draw_ball, sample, town
from mbclass.model.events import CameraMove, Transition
from mbclass.model.picture import Plane

WIDTH, HEIGHT, FRAMES = 640, 360, 270
PAN_PIXELS, ZOOM_FACTOR = 5.0, 1.008  # per frame

CUT = Transition("cut", 100, 100)
DISSOLVE = Transition("dissolve", 200, 220)
PAN = CameraMove("pan-right", 50, 100)
ZOOM = CameraMove("zoom-in", 130, 170)

TRANSITIONS = (CUT, DISSOLVE)
CAMERA = (
    CameraMove("static", 0, PAN.start),
    PAN,
    CameraMove("static", CUT.end, ZOOM.start),
    ZOOM,
    CameraMove("static", ZOOM.end, DISSOLVE.start),
    CameraMove("static", DISSOLVE.end, FRAMES),
)


def frames() -> Iterator[tuple[Plane, Plane, Plane]]:
    """The clip at 30 frames a second, as Y, U and V planes. A ball flies through the first shot and the last."""
    noon = town(1, 1000, 400, sky=(185, 152, 108), walls=(130, 116, 140))
    dusk = town(2, 680, 400, sky=(140, 104, 166), walls=(78, 142, 126))
    dawn = town(3, 680, 400, sky=(195, 118, 132), walls=(112, 120, 112))
    for index in range(FRAMES):
        if index < CUT.start:
            image = _view(noon, 340 + PAN_PIXELS * _steps(PAN, index), zoom=1)
            draw_ball(image, 60 + 6 * index, 200 - 110 * np.sin(index / 32), 38)
        else:
            image = _view(dusk, 340, ZOOM_FACTOR ** _steps(ZOOM, index))
        if index >= DISSOLVE.start:
            incoming = _view(dawn, 340, zoom=1)
            draw_ball(incoming, 580 - 7 * (index - DISSOLVE.start), 170, 38)
            share = min((index + 1 - DISSOLVE.start) / (DISSOLVE.end + 1 - DISSOLVE.start), 1)
            image += share * (incoming - image)
        y, u, v = np.clip(image + 0.5, 16, 235).astype(np.uint8)
        yield y, u[::2, ::2], v[::2, ::2]


def _steps(move: CameraMove, index: int) -> int:
    return min(max(index + 1 - move.start, 0), move.end - move.start)


def _view(scene: Image, centre_x: float, zoom: float) -> Image:
    xs = centre_x + (np.arange(WIDTH) - (WIDTH - 1) / 2) / zoom
    ys = scene.shape[1] / 2 + (np.arange(HEIGHT) - (HEIGHT - 1) / 2) / zoom
    return sample(scene, xs, ys)
