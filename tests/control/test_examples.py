"""The files in examples/, run as their docstrings say."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

from clips import busy_clip, decode, run_encoder, view, write_y4m

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    def run(name, pictures, *arguments):
        source, output = write_y4m(tmp_path / "in.y4m", pictures), tmp_path / "out.mp4"
        monkeypatch.setattr(sys, "argv", [name, str(source), str(output), *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        assert len(decode(output)) == len(pictures)
        return [line.split() for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.mark.filterwarnings("ignore:an I-frame has no classes")
def test_constant_psnr(run_example):
    lines = run_example("constant_psnr.py", busy_clip(40, 20), "35")
    assert [int(line[0]) for line in lines if line[1] == "I"] == [0, 20]
    assert np.median([float(line[-1]) for line in lines]) == pytest.approx(35, abs=0.3)


def test_native_hook(run_example):
    counts = [int(count) for count in run_example("native_hook.py", busy_clip())[-1][-4:]]
    assert (counts[0], sum(counts)) == (108, 24 * 108)
    assert all(counts)


def test_spend_on_still_blocks():
    controller = f"{EXAMPLES / 'spend_on_still_blocks.py'}:StillBlocks:strength=6"
    frames, _ = run_encoder([view(1, 20, 90)] * 10, preset="paper", controller=controller)
    assert np.median(frames[0].macroblocks["qp"]) == 22
    assert frames[1].qp == 28


def test_search_less_on_still_blocks():
    pictures = [view(1, 40, 90, ball=(20 + 3 * t, 40 + t)) for t in range(20)]
    controller = f"{EXAMPLES / 'search_less_on_still_blocks.py'}:Idle"
    (steered, small), (plain, stream) = (
        run_encoder(pictures, preset="paper", controller=c) for c in (controller, None)
    )
    assert sum(frame.search_work.sum() for frame in steered) < 0.7 * sum(frame.search_work.sum() for frame in plain)
    assert len(small) < 1.03 * len(stream)
