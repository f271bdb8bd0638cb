import os
import re
from pathlib import Path

import pytest
from PIL import Image

from benchmarks.motion import common, plot, stabilise
from benchmarks.motion.digital_moves import scripted_clips
from programs.finding import find_vidstab

BACKGROUND = common.BACKGROUNDS["held-out"][0]
ONE_BACKGROUND = {"benchmarks.motion.common.BACKGROUNDS": {"held-out": [BACKGROUND]}}
SMALL_FLOW = {"benchmarks.motion.subject.FLOW_SIDE": 96}


def test_known_paths(draw, start):
    draw(BACKGROUND.clip, common.OBJECTS["held-out"].clip)
    printed = start("benchmarks.motion.known_paths", "--frames", 2, smaller=ONE_BACKGROUND)
    ours, _worst, over_a_pixel, opencv = printed.row("no object")
    assert max(float(ours), float(opencv)) < 1 and over_a_pixel == "0%"
    assert printed.row("128 px a frame, blurred")


def test_scripted_cameras(draw, start):
    (digital,) = scripted_clips(Path(), 1, held_out=True)
    draw(BACKGROUND.clip, common.OBJECTS["held-out"].clip)
    draw(str(digital.scene), frames=digital.first + sum(leg.frames for leg in digital.script), pan=0)
    smaller = ONE_BACKGROUND | {"benchmarks.motion.scripted_cameras.SIZE": (160, 96)}
    printed = start("benchmarks.motion.scripted_cameras", "--scripts", 1, "--digital", 1, smaller=smaller)
    for case, changes in (("no object", 7), ("object 25%", 7), ("no object, `--preset paper`", 7), (digital.tool, 4)):
        assert re.match(rf"\d of {changes} ", printed.row(case)[2])
    for case in ("no object", digital.tool):
        assert float(printed.row(case)[1].rstrip("%")) > 50


def test_real_shots(draw, start):
    """Both drawn clips pan right, and only the boat is labelled so."""
    draw("camera/davis_boat.mp4", "camera/davis_bear.mp4", frames=49)
    printed = start("benchmarks.motion.real_shots", "--sets", "held-out")
    for method in ("mbclass", "OpenCV's motion, our naming", "OpenCV alone"):
        assert printed.row(method)[0].startswith("1 of 2 ")


def test_plot(draw, start, tmp_path):
    draw(plot.CLIPS[0], frames=plot.PICTURES)
    with Image.open(tmp_path / start("benchmarks.motion.plot", plot.CLIPS[0]).strip()) as picture:
        assert picture.size == (1600, 800)


@pytest.mark.skipif(not find_vidstab(), reason="FFmpeg with vid.stab is not installed")
def test_stabilise(draw, start, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(find_vidstab()), prepend=os.pathsep)
    draw(stabilise.CLIPS[0], frames=30, shake=3)
    printed = start("benchmarks.motion.stabilise", smaller={"benchmarks.motion.stabilise.CLIPS": stabilise.CLIPS[:1]})
    before, ours, _theirs = (float(cell.split()[0]) for cell in printed.row(Path(stabilise.CLIPS[0]).stem))
    assert ours < before / 2


def test_subject(draw, start):
    draw("edited/nasa_13013.mp4")
    printed = start("benchmarks.motion.subject", smaller=SMALL_FLOW)
    assert printed.startswith("3 held-out shots from 1 sources")
    for basis in ("scout", "paper", "bitstream"):
        unknown, correlation, *_ = printed.row(basis)
        assert unknown == "0" and float(correlation) > 0


def test_frozen(draw, start):
    draw("edited/nasa_13013.mp4")
    printed = start("benchmarks.motion.frozen")
    assert printed.row("CRF") == ["Frozen, of 1 stills"] and printed.row("23") == ["1"]
    assert "nasa" not in printed
