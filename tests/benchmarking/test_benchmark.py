"""`mbclass benchmark`. Nothing here depends on how fast anything runs."""

import json
import os
import subprocess
import sys

import pytest

import mbclass
from clips import busy_clip, write_y4m
from mbclass.benchmarking import timing
from mbclass.benchmarking.layers import BASELINE, NULL, Job
from mbclass.benchmarking.overhead import Overhead
from mbclass.cli.encode import command as encode_command
from mbclass.cli.options import input_of
from mbclass.labels import Video
from mbclass.settings import Coding

PLUGINS = """
import mbclass

class Log(mbclass.Application):
    def push(self, frame):
        with open("seen.txt", "a") as file:
            print(frame.index, file=file)

class Broken(mbclass.Application):
    def push(self, frame):
        raise KeyError("oops")
"""


def benchmark(folder, *arguments):
    command = [sys.executable, "-m", "mbclass", "benchmark", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, env=os.environ | {"PATH": ""})


@pytest.fixture
def folder(tmp_path):
    write_y4m(tmp_path / "-in $x.y4m", busy_clip())
    (tmp_path / "my code.py").write_text(PLUGINS)
    return tmp_path


def test_the_users_job_is_measured_with_no_other_program(folder):
    job = ["--preset=ultrafast", "--bitrate=300", "--controller=class-table", "--application=my code.py:Log"]
    result = benchmark(folder, *job, "--end=0.2", "--rounds=1", "-o", "cost.json", "--", "-in $x.y4m")
    assert (result.returncode, result.stderr) == (0, "")
    document = json.loads((folder / "cost.json").read_text())
    assert document["video"] == {"path": "-in $x.y4m", "width": 192, "height": 144, "frames": 6}
    names = [layer["name"] for layer in document["layers"]]
    assert {"application my code.py:Log", "controller class-table"} < set(names)
    assert all(name in result.stdout for name in names)
    # In the untimed run, in its own layer, and with everything else.
    assert (folder / "seen.txt").read_text().split() == [*"012345"] * 3
    assert sorted(path.name for path in folder.iterdir()) == ["-in $x.y4m", "cost.json", "my code.py", "seen.txt"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["absent.mov"], 1, "absent.mov"),
        (["-"], 2, "not a pipe"),
        (["--x264=colour=red", "./-in $x.y4m"], 2, "no option 'colour'"),
        (["--x264=dump-yuv=a.yuv", "./-in $x.y4m"], 2, "for one encode"),
        (["--application=my code.py:Broken", "./-in $x.y4m"], 1, "oops"),
        (["--application=my code.py:Log", "-o", "my code.py", "./-in $x.y4m"], 2, "also the input"),
    ],
)
def test_a_failure_is_one_line(folder, arguments, status, message):
    result = benchmark(folder, *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)
    assert message in result.stderr
    assert (folder / "my code.py").read_text() == PLUGINS


def test_figures_compare_within_each_round():
    seconds = {BASELINE: (10, 20, 40), NULL: (10.1, 19.6, 40), "small": (10.1, 20.2, 40.4), "large": (11, 24, 60)}
    costs = {name: [timing.Cost(cpu, cpu / 2, 0) for cpu in rounds] for name, rounds in seconds.items()}
    overhead = Overhead(Job(source="in.mov"), Video(64, 48, 100), costs, at_once=False)
    document = overhead.document()
    small, large = document["layers"][2:]
    assert document["noise"] == {"cpu": 0.02, "wall": 0.02}
    assert (small["cpu"]["within_noise"], large["cpu"]["within_noise"]) == (True, False)
    assert [large["cpu"][key] for key in ("added", "lowest", "highest", "added_ms_per_frame")] == [0.2, 0.1, 0.5, 40]
    row = "large +20.0% (+10.0% to +50.0%) +40.00 +20.0% (+10.0% to +50.0%) +20.00"
    assert row.split() in [line.split() for line in overhead.table().splitlines()]
    together = Overhead(overhead.job, overhead.video, costs, at_once=True)
    assert together.document()["layers"][3]["wall"] is None
    assert "wall" not in together.table()


def test_every_layer_is_the_same_encode_of_the_same_input(tmp_path):
    options = mbclass.InputOptions(start=1e-5, end=90, crop=(0, 2, 32, 16), size=(64, 48), fps=29.97)
    job = Job(source="--help", coding=Coding(preset="paper", crf=20.5, x264="ref=2:me=hex"), options=options)
    for command in job.layers(tmp_path).values():
        given = encode_command.make_context("encode", list(command[len(timing.MBCLASS) + 1 :])).params
        assert input_of(given) == options
        assert [given[key] for key in ("source", "preset", "crf", "x264")] == ["--help", "paper", 20.5, "ref=2:me=hex"]
        assert given["no_shot_keyframes"]


def test_commands_that_run_together_share_one_core():
    cores = os.sched_getaffinity(0)
    check = (sys.executable, "-S", "-c", "import os; assert len(os.sched_getaffinity(0)) == 1")
    assert [name for name, _ in timing.together({"a": check, "b": check}, 2)] == [*"abab"]
    assert os.sched_getaffinity(0) == cores
    with pytest.raises(mbclass.Error, match="status 3"):
        list(timing.together({"a": (sys.executable, "-c", "raise SystemExit(3)"), "b": ("sleep", "600")}, 1))
