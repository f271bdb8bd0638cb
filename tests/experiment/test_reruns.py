"""Where an experiment's encodes run, and which of them a second run repeats."""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mbclass
from clips import busy_clip, write_y4m
from folders import contents, two_shots, visible
from mbclass.experiment import run_experiment
from mbclass.experiment.measuring import measure
from mbclass.files.plugins import files_run_by
from mbclass.workers import Lost
from mbclass.workers.alone import run_alone

IDEA = """
import mbclass

class Idea(mbclass.RateController):
    def start(self, setup):
        from idea_tools.numbers import OFFSET
        self.qp = (setup.qp or 30) + OFFSET

    def plan(self, frame):
        return mbclass.Decision(self.qp)
"""


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    write_y4m(tmp_path / "in.y4m", busy_clip()[:6])
    (tmp_path / "idea.py").write_text(IDEA)
    (tmp_path / "idea_tools").mkdir()
    (tmp_path / "idea_tools" / "__init__.py").touch()
    (tmp_path / "idea_tools" / "numbers.py").write_text("OFFSET = 1")
    monkeypatch.setattr("mbclass.experiment.folder.write", lambda *arguments: None)  # the plots are slow

    def run(controllers=None, **more):
        settings = {"qps": (30, 40), "mode": "qp", "baselines": (), "vmaf": False} | more
        controllers = controllers or {"idea": f"{tmp_path}/idea.py:Idea"}
        return run_experiment(tmp_path / "in.y4m", controllers, tmp_path / "out", **settings)

    return run


def redone(results):
    return [(run.method, run.setting) for run in results.runs if not run.reused]


def test_a_rerun_does_only_what_changed(bench, tmp_path):
    first = bench()
    assert len(redone(first)) == 4
    again = bench()
    assert (redone(again), again) == ([], first)
    assert redone(bench(qps=(30, 35, 40))) == [("x264-qp", 35), ("idea", 35)]

    (tmp_path / "idea_tools" / "numbers.py").write_text("OFFSET = 5")
    edited = bench()
    assert redone(edited) == [("idea", 30), ("idea", 40)]
    assert edited.runs[-1].trace["qp"][0] == 45
    (tmp_path / "idea.py").write_text(IDEA.replace("+ OFFSET", "- OFFSET"))
    assert bench().runs[-1].trace["qp"][0] == 35

    for change in ({"fresh": True}, {"x264": "subme=3"}, {"input_options": mbclass.InputOptions(end=0.1)}):
        assert len(redone(bench(**change))) == 4
    write_y4m(tmp_path / "in.y4m", busy_clip()[1:7])
    assert len(redone(bench())) == 4


@pytest.mark.parametrize(
    ("argument", "sweep"),
    [
        (":path=data/qp.txt", None),
        (":path=data", None),
        (":path=['data/qp.txt']", None),
        ("", {"path": [Path("data")]}),
    ],
)
def test_a_file_that_an_argument_names_is_part_of_the_recipe(bench, tmp_path, monkeypatch, argument, sweep):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "idea.py").write_text(f"{IDEA}\n    def __init__(self, path): pass")

    def redone_with(text):
        (tmp_path / "data/qp.txt").write_text(text)
        return [
            method.partition(":")[0] for method, _ in redone(bench({"idea": f"idea.py:Idea{argument}"}, sweep=sweep))
        ]

    assert len(redone_with("30")) == 4
    assert (redone_with("30"), redone_with("31")) == ([], ["idea", "idea"])


def test_a_rerun_leaves_only_its_own_results_and_the_users_files(tmp_path, monkeypatch):
    for name in ("overview", "curves", "frames"):
        monkeypatch.setattr(f"mbclass.experiment.plots.{name}", lambda *arguments: b"slow to draw")

    def run(name):
        run_experiment(two_shots(tmp_path / name), (), tmp_path / "out", qps=(30, 40), baselines=(), vmaf=False)

    run("a.y4m")
    (tmp_path / "out/1-a.png").write_text("mine")
    run("b.y4m")
    plots = [name for name in visible(tmp_path / "out") if name.endswith(".png")]
    assert plots == ["1-a.png", "1-b-frames.png", "1-b.png", "summary.png"]
    (tmp_path / "out/report.md").write_text("my notes")
    before = contents(tmp_path / "out")
    with pytest.raises(mbclass.UsageError, match=r"report\.md' is in the way"):
        run("b.y4m")
    assert contents(tmp_path / "out") == before


def test_methods_take_turns_so_that_their_times_compare(bench, monkeypatch):
    order = []

    def noting(job):
        order.append((job.method.name, job.coding.qp))
        return measure(job)

    monkeypatch.setattr("mbclass.experiment.runner.measure", noting)
    bench()
    assert order == [("x264-qp", 30), ("idea", 30), ("x264-qp", 40), ("idea", 40)]


def test_a_damaged_entry_is_made_again(bench, tmp_path):
    first = bench()
    for entry in (tmp_path / "out" / ".mbclass-experiment").iterdir():
        entry.write_text(entry.read_text().replace('"frames": 6', '"frames": 7'))
    again = bench()
    assert (len(redone(again)), again) == (4, first)


def test_an_object_runs_here_every_time(bench):
    made = []

    def make():
        made.append(mbclass.RateController())
        return made[-1]

    bench({"mine": make})
    made.clear()
    assert redone(bench({"mine": make}, jobs=2)) == [("mine", 30), ("mine", 40)]
    assert len(made) >= 2


def test_other_processes_give_the_same(bench):
    assert bench(jobs=2) == bench(fresh=True)


def test_dask_gives_the_same(bench):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster:
        assert bench(["qp-pattern"], scheduler=cluster.scheduler_address) == bench(["qp-pattern"], fresh=True)


def test_on_dask_each_encode_has_a_process_and_so_a_clock_of_its_own(bench, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "where.py").write_text("import os\ndef pid(source, decoded):\n print('noise'); return os.getpid()")
    settings = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster:
        runs = bench(scheduler=cluster.scheduler_address, metrics=f"{tmp_path}/where.py:pid").runs
    assert len({run.metrics["pid"] for run in runs}) == 4
    assert all(0 < run.x264_seconds < run.seconds for run in runs)


def test_a_lone_process_that_ends_early_is_lost():
    assert run_alone(os._exit, 0) == Lost("its worker died (status 0)")


def test_times_that_hold_another_threads_work_are_withheld(bench):
    class Waiting(mbclass.RateController):
        def after_last_frame(self):
            helper.submit(hashlib.pbkdf2_hmac, "sha256", b"", b"", 300_000).result()

    with ThreadPoolExecutor(1) as helper, pytest.warns(mbclass.MbclassWarning, match="other threads.*Waiting on"):
        results = bench([Waiting])
    assert [(run.seconds is None, run.x264_seconds is None) for run in results.runs] == [(False,) * 2] * 2 + [
        (True,) * 2
    ] * 2


def test_a_changed_metric_is_noticed(bench, tmp_path):
    def scores(text, *names):
        (tmp_path / "score.py").write_text(f"from score_tools import BASE\ndef a(s, d, more=0): return {text}\nb = a")
        results = bench(metrics=[f"{tmp_path}/score.py:{name}" for name in names])
        return len(redone(results)), {tuple(run.metrics.items()) for run in results.runs}

    (tmp_path / "score_tools.py").write_text("BASE = 1")
    assert scores("BASE + more", "a") == (4, {(("a", 1),)})
    assert scores("BASE + more", "a") == (0, {(("a", 1),)})
    assert scores("BASE - more - 2", "a") == (4, {(("a", -1),)})
    (tmp_path / "score_tools.py").write_text("BASE = 10")
    assert scores("BASE - more - 2", "a") == (4, {(("a", 8),)})
    assert scores("more", "a:more=3", "b") == (4, {(("a:more=3", 3), ("b", 0))})
    assert scores("more", "b", "a:more=3") == (4, {(("b", 0), ("a:more=3", 3))})
    with pytest.raises(mbclass.UsageError, match="has no function or class named BASE"):
        scores("1", "BASE")


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", r"ZeroDivisionError.*idea.py, line \d+"),
        ("__import__('os').abort()", "idea on in.y4m: its worker died"),
    ],
)
def test_a_failure_keeps_what_had_finished(bench, tmp_path, fault, message):
    (tmp_path / "idea.py").write_text(IDEA.replace("mbclass.Decision(self.qp)", fault))
    with pytest.raises(mbclass.Error, match=message):
        bench(jobs=2, mode="bitrate")  # so that the constant QPs finish first
    (tmp_path / "idea.py").write_text(IDEA)
    assert redone(bench()) == [("idea", 30), ("idea", 40)]


def test_a_controllers_own_imports_are_found(tmp_path):
    files = {
        "a.py": "import numpy, b",
        "b.py": "from c import d\nimport a",
        "c/__init__.py": "",
        "c/e.py": "(",
        "f.py": "",
    }
    (tmp_path / "c").mkdir()
    for name, text in (files | {"c/d.py": "from . import e"}).items():
        (tmp_path / name).write_text(text)
    found = {str(path.relative_to(tmp_path)) for path in files_run_by(f"{tmp_path}/a.py:A:x=1")}
    assert found == {"a.py", "b.py", "c/__init__.py", "c/d.py", "c/e.py"}
