"""Controllers by name and by file, and the class table."""

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decoded_qps, run_encoder, write_y4m
from mbclass.cli import main
from mbclass.control import ClassTable

MINE = """
from __future__ import annotations
from dataclasses import dataclass
import mbclass
from neighbour_of_mine import STEP

@dataclass
class Fixed(mbclass.RateController):
    base_qp: int = 20
    def plan(self, frame):
        return mbclass.Decision(self.base_qp + STEP)

class Broken(mbclass.RateController):
    def plan(self, frame):
        return {}[frame.index]
"""


@pytest.fixture
def encode(tmp_path, monkeypatch, capsys):
    write_y4m(tmp_path / "in.y4m", busy_clip()[:4])
    (tmp_path / "my: ideas.py").write_text(MINE)
    (tmp_path / "neighbour_of_mine.py").write_text("STEP = 1")
    (tmp_path / "bad.py").write_text("def (")
    monkeypatch.chdir(tmp_path)

    def run(controller, *more):
        with pytest.raises(SystemExit) as stop:
            main(["encode", "in.y4m", "-o", "out.mp4", "--controller", controller, *more])
        return stop.value.code or 0, capsys.readouterr().err

    return run


@pytest.mark.parametrize("more", [(), ("--no-analysis",), ("--preset", "paper")])
def test_a_users_file_with_arguments(encode, more):
    assert encode("my: ideas.py:Fixed:base-qp=30", *more) == (0, "")
    assert np.median(decoded_qps(decode("out.mp4", "venc_params")[0], (9, 12))) == 31


@pytest.mark.parametrize(
    ("controller", "status", "message"),
    [
        ("clever", 2, "must be class-aware, class-table, qp-pattern or FILE.py:CLASS"),
        ("my: ideas.py", 2, "or FILE.py:CLASS"),
        ("absent.py:Idea", 1, "cannot read the controller 'absent.py'"),
        ("bad.py:Idea", 1, "is not valid Python"),
        ("my: ideas.py:STEP", 2, "named STEP; it has Fixed, Broken"),
        ("my: ideas.py:Fixed:speed=2", 2, "unexpected keyword argument 'speed'"),
        ("my: ideas.py:Broken", 1, "KeyError: 0 (my: ideas.py, line 15, in plan)"),
        ("class-table:offsets=1,2,x", 2, "an offset in the table must be a number"),
        ("class-table:offsets=1,", 2, "no offset for Class"),
        ("class-aware", 2, "needs a bitrate"),
    ],
)
def test_failures_are_one_line(encode, tmp_path, controller, status, message):
    found, error = encode(controller)
    assert found == status
    assert message in error
    assert error.count("\n") == 1
    assert not (tmp_path / "out.mp4").exists()


def test_the_class_table_moves_each_class_by_its_offset():
    classes = {}

    class Watched(ClassTable):
        def plan(self, frame):
            classes[frame.index] = frame.classes
            return super().plan(frame)

    analysis = mbclass.Analysis(detect=(), th1=600)
    frames, stream = run_encoder(busy_clip(), preset="paper", analysis=analysis, controller=Watched((-4, 3, 1)))
    coded = np.stack([frame.macroblocks["coded"] for frame in frames])
    qps = np.stack([decoded_qps(frame, (9, 12)) for frame in decode(stream, "venc_params")])
    pairs = zip(np.stack(list(classes.values()))[coded], qps[coded], strict=True)
    assert set(pairs) == {(0, 28), (1, 24), (2, 31), (3, 29)}
