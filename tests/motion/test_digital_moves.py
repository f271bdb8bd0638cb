"""Moves that FFmpeg's filters lay over a generated picture, from the compressed clip to the labels."""

import pytest

from benchmarks.motion.digital_moves import Scripted
from benchmarks.motion.scripts import Leg, changes_in
from clips import view, write_y4m

SCRIPTS = {
    "crop": [Leg("static", 20), Leg("pan-right", 25, 3), Leg("pan-right", 15, 7), Leg("tilt-up", 25, 3)],
    "zoompan": [Leg("static", 20), Leg("zoom-in", 20, 0.5), Leg("static", 20), Leg("pan-left", 25, 3)],
}


@pytest.mark.parametrize("tool", SCRIPTS)
def test_every_change_is_found_and_no_other(tool, tmp_path):
    scene, script = write_y4m(tmp_path / "scene.y4m", [view(1, 0, 0, 640, 360)]), SCRIPTS[tool]
    labels = Scripted(tool, scene, first=0, plays=False, script=script, tool=tool, crf=23).analysed()
    assert [move.move for move in labels.camera] == [leg.move for leg in script]
    assert [change.start for change in labels.discontinuities] == pytest.approx(changes_in(script), abs=1)
