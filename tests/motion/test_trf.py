"""The trf export, in FFmpeg's own stabiliser."""

import subprocess

import numpy as np
import pytest

import mbclass
from benchmarks.motion.filming import film
from benchmarks.motion.scripts import Leg, velocities
from mbclass.errors import InputError
from mbclass.export import trf
from mbclass.labels import Labels, Video
from programs.finding import find_vidstab

WIDTH, HEIGHT = 320, 180


def labels_of(*motions):
    count = len(motions)
    return Labels(
        video=Video(WIDTH, HEIGHT, count),
        times=[index / 30 for index in range(count)],
        class_counts=[None] * count,
        global_motion=list(motions),
    )


def test_every_frame_has_a_line_even_if_its_motion_is_unknown():
    text = trf.render(labels_of(None, (1, 0, -2.25, 0, 1, 0.5), None))
    rows = [[float(field) for field in line.split()] for line in text.splitlines() if not line.startswith("#")]
    assert rows == [[0, 0, 0, 0, 0, 1], [1, -2.25, 0.5, 0, 0, 0], [2, 0, 0, 0, 0, 1]]


def test_labels_without_motion_are_refused():
    with pytest.raises(InputError, match="no global motion"):
        trf.render(labels_of(None, None))


def flicker(frames):
    """The mean change from frame to frame, away from the borders that stabilising uncovers."""
    return np.abs(np.diff(frames[:, 30:-30, 30:-30].astype(float), axis=0)).mean()


@pytest.mark.skipif(not find_vidstab(), reason="FFmpeg with vid.stab is not installed")
@pytest.mark.parametrize("axis", range(4), ids=["pan", "tilt", "zoom", "roll"])
def test_ffmpeg_removes_shake_along_each_axis(landscape, tmp_path, axis):
    path = velocities([Leg("static", 24)])
    path[:, axis] = np.diff(np.random.default_rng(axis).normal(0, (2, 2, 1.5, 1)[axis], 25))
    shaky = np.array(list(film(landscape(0, roughness=1.6), path, (WIDTH, HEIGHT), noise=0)))
    (tmp_path / "shake.trf").write_text(trf.render(mbclass.analyze(iter(shaky))))

    raw = ["-f", "rawvideo", "-pix_fmt", "gray"]
    command = [find_vidstab(), "-v", "error", *raw, "-s", f"{WIDTH}x{HEIGHT}", "-i", "-"]
    command += ["-vf", "vidstabtransform=input=shake.trf:optzoom=0", *raw, "-"]
    output = subprocess.run(command, input=shaky.tobytes(), cwd=tmp_path, capture_output=True, check=True).stdout
    assert flicker(np.frombuffer(output, np.uint8).reshape(shaky.shape)) < flicker(shaky) / 4
