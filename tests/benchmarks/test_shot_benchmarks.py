import tomllib
from pathlib import Path

import pytest

from benchmarks.accuracy.__main__ import FLOORS
from benchmarks.motion.digital_moves import scripted_clips

STILL_CAMERA = "classic/hall_cif.mp4"
FEW_SPLICES = {
    "benchmarks.shots.sources.CACHED_WIDTH": 160,
    "benchmarks.shots.sources.CACHED_HEIGHT": 96,
    "benchmarks.shots.splicing.CLIPS": 1,
    "benchmarks.shots.splicing.STILL_CAMERAS": [STILL_CAMERA],
}
FIVE_CUTS = "genres/game_cyber2.mp4"


@pytest.fixture
def held_out(draw):
    draw("edited/bikes.mp4", FIVE_CUTS, "captions/reel_6.mp4", "camera/davis_boat.mp4", frames=49)
    draw(STILL_CAMERA, "single/chaplin_bw.mp4", frames=300)


def test_compare(held_out, start):
    methods = ("mbclass", "The paper's rule", "PySceneDetect adaptive", "PySceneDetect content", "FFmpeg scdet")
    printed = start("benchmarks.shots.compare", *(f"--method={method}" for method in methods), smaller=FEW_SPLICES)
    assert "broadcast and film: 1 clips, 5 cuts, 0 gradual" in printed and "single shots: 3 clips" in printed
    for method in methods:
        _cuts, on_the_exact_frame, *_ = printed.rows(method)[0]
        assert int(on_the_exact_frame) >= 3


def test_compare_with_transnet(draw, start, tmp_path):
    draw(FIVE_CUTS)
    printed = start("benchmarks.shots.compare", "--method=TransNetV2", "--edited", tmp_path / "footage" / "genres")
    assert int(printed.row("TransNetV2")[1]) > 0


def test_the_accuracy_guard(held_out, draw, start):
    """Drawn clips may fall below the real ones' floors."""
    (digital,) = scripted_clips(Path(), 1, held_out=True)
    draw(str(digital.scene), frames=digital.first + sum(leg.frames for leg in digital.script))
    smaller = FEW_SPLICES | {
        "benchmarks.accuracy.camera.SCRIPTED_CLIPS": 1,
        "benchmarks.accuracy.shots.SIZE": (160, 96),
    }
    printed = start("benchmarks.accuracy", smaller=smaller, statuses=(0, 1))
    for measure in tomllib.loads(FLOORS.read_text(encoding="utf-8")):
        assert printed.rows(measure), f"{measure} was not measured"
    assert float(printed.row("F1, broadcast and film")[0]) > 0.7
