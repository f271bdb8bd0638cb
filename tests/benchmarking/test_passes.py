"""The separate passes do their job, on the frames that the encode gets."""

import re
import shutil
import subprocess

import pytest

from folders import two_shots
from mbclass import InputOptions
from mbclass.benchmarking.passes import SCDET, SCENEDETECT, separate_passes


def printed(found):
    done = subprocess.run(found.command, capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


@pytest.fixture
def clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_shots(tmp_path / "-a:b.y4m", cut=30, frames=60)
    return "-a:b.y4m"


def test_the_programs_find_the_cut_within_the_range(clip, tmp_path):
    pytest.importorskip("scenedetect")
    found, left_out = separate_passes(clip, InputOptions(start=1, end=5))
    assert left_out == {}
    assert re.fullmatch(r"ffmpeg n?\d\S+", found[SCDET].program)
    assert re.fullmatch(r"scenedetect v?\d\S+", found[SCENEDETECT].program)
    log = printed(found[SCDET])
    assert (re.findall(r"scd.time: (\S+)", log), re.findall(r"frame= *(\d+)", log)) == (["2"], ["40"])
    assert re.search(r"Processed 40 frames(?s:.*)Detected 2 scenes", printed(found[SCENEDETECT]))
    assert [path.name for path in tmp_path.iterdir()] == [clip]


def test_pyav_stands_in_for_an_ffmpeg_that_fails_or_would_read_otherwise(clip, monkeypatch):
    found, left_out = separate_passes(clip, InputOptions(fps=20, start=0.5))
    assert (list(found), list(left_out), printed(found[SCDET])) == ([SCDET], [SCENEDETECT], "20\n")
    failing = shutil.which("false")
    monkeypatch.setattr("shutil.which", {"ffmpeg": failing}.get)
    monkeypatch.setattr("mbclass.benchmarking.passes.find_spec", lambda name: None)
    found, left_out = separate_passes(clip, InputOptions())
    assert (printed(found[SCDET]), left_out) == ("30\n", {SCENEDETECT: "it is not installed"})
