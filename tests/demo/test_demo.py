"""The first thing that a newcomer runs must find what it put in, and nothing else."""

import subprocess
import sys

import pytest

import mbclass
from mbclass import demo

SUMMARY = """\
                          put in                  found
Shot changes              cut at 100              cut at 100
                          dissolve 200-220        dissolve 200-220
Camera                    static 0-50             static 0-50
                          pan-right 50-100        pan-right 50-100
                          static 100-130          static 100-130
                          zoom-in 130-170         zoom-in 130-170
                          static 170-200          static 170-200
                          static 220-270          static 220-270
Motion discontinuities    change at 50            change at 50
                          change at 130           change at 130
                          change at 170           change at 170
Global motion, per frame  pan 5.00 px             pan 5.00 px
                          zoom x1.0080            zoom x1.0080

Video:  demo/demo.mp4
Labels: demo/demo.json
Open the report in a browser: demo/demo.html
"""


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = subprocess.run(
        [sys.executable, "-m", "mbclass", "demo", "-o", "demo"], cwd=folder, capture_output=True, text=True
    )
    return done, folder / "demo"


def test_the_demo_says_that_it_found_exactly_what_it_put_in(ran):
    done, folder = ran
    assert (done.returncode, done.stderr, done.stdout) == (0, "", SUMMARY)
    assert sorted(path.name for path in folder.iterdir()) == [".mbclass-written", "demo.html", "demo.json", "demo.mp4"]


def test_its_video_gives_the_same_shots_and_moves_again(ran):
    labels = mbclass.analyze(ran[1] / "demo.mp4")
    assert labels.video.frames == demo.FRAMES
    assert [(one.kind, one.start, one.end) for one in labels.transitions] == [("cut", 100, 100), ("dissolve", 200, 220)]
    assert [(one.move, one.start, one.end) for one in labels.camera] == [
        (one.move, one.start, one.end) for one in demo.CAMERA
    ]
    assert [one.start for one in labels.discontinuities] == [50, 130, 170]
