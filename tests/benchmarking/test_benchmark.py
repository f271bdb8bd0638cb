"""`mbclass benchmark`. Nothing here depends on how fast anything runs."""

import hashlib
import json
import os
import subprocess
import sys

import av
import pytest

import mbclass
from clips import busy_clip, write_y4m
from mbclass._core.encoder import x264_version
from mbclass.benchmarking import timing
from mbclass.benchmarking.layers import BASELINE, NULL, SHOTS, Job
from mbclass.benchmarking.overhead import Overhead
from mbclass.benchmarking.passes import SCDET, Pass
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
    checksum = hashlib.sha256((folder / "-in $x.y4m").read_bytes()).hexdigest()
    assert document["video"] == {"path": "-in $x.y4m", "width": 192, "height": 144, "frames": 6, "sha256": checksum}
    facts = document["environment"]
    assert (facts["x264"], facts["pyav"]) == (x264_version(), av.__version__)
    assert facts["processor"].strip()
    assert document["separate_passes"][0]["program"].startswith(f"PyAV {av.__version__}")
    assert (document["settings"]["rounds"], document["precision"]) == (1, None)
    assert "one round gives no interval" in result.stdout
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
        (["--precision=nan", "./-in $x.y4m"], 2, "precision"),
        (["--max-time=-1", "./-in $x.y4m"], 2, "the time"),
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
    # Student's t for 97% and two degrees of freedom is 5.643.
    assert large["cpu"]["interval_ms_per_frame"] == pytest.approx([83.33 - 332.76, 83.33 + 332.76], abs=0.1)
    assert (small["cpu"]["differs_from_zero"], large["cpu"]["differs_from_zero"]) == (True, False)
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in overhead.table().splitlines()}
    assert rows["large"].startswith("~ +20.0% (-25.4% to +111.5%) +40.00 (-249.")
    assert rows["small"].startswith("+1.0% (+1.0% to +1.0%) +2.00 (")
    together = Overhead(overhead.job, overhead.video, costs, at_once=True)
    assert together.document()["layers"][3]["wall"] is None
    assert "wall" not in together.table()


def test_a_separate_pass_comes_on_top_of_the_plain_encode():
    seconds = {BASELINE: 10, NULL: 10, SHOTS: 10.4, SCDET: 3}
    costs = {name: [timing.Cost(cpu * speed, 1, 0) for speed in (1, 2, 3)] for name, cpu in seconds.items()}
    passes = {SCDET: Pass(["ffmpeg"], "ffmpeg 9")}
    overhead = Overhead(Job(source="in.mov"), Video(64, 48, 100), costs, True, None, passes, {"other": "it is absent"})
    document = overhead.document()
    assert [layer["name"] for layer in document["layers"]] == [BASELINE, NULL, SHOTS]
    (found,) = document["separate_passes"]
    assert [found["cpu"][key] for key in ("added", "added_ms_per_frame", "seconds")] == [0.3, 60, [3, 6, 9]]
    assert found["against_shot_changes"]["cpu"]["interval"] == [0.25, 0.25]
    assert "  +25.0% (+25.0% to +25.0%) CPU time\nother is left out: it is absent" in overhead.table()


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
