"""Kept streams replace no file of the user's, and none outlives its experiment."""

import hashlib
import json

import pytest

import mbclass
from folders import contents, two_shots
from mbclass.experiment import run_experiment


@pytest.fixture
def run(tmp_path, monkeypatch):
    for name in ("overview", "curves", "frames"):
        monkeypatch.setattr(f"mbclass.experiment.plots.{name}", lambda *arguments: b"slow to draw")
    clip = two_shots(tmp_path / "in.y4m")
    usual = {"clips": clip, "qps": (30, 40), "mode": "qp", "baselines": (), "vmaf": False, "keep_streams": True}
    return lambda **changes: run_experiment(output=tmp_path / "out", **usual | changes).runs


def streams(tmp_path):
    return sorted(name for name in contents(tmp_path / "out") if name.endswith(".264"))


def name_at(qp):
    return f"streams/1-in-1-x264-qp-qp{qp}.264"


def test_the_streams_are_those_on_record(run, tmp_path):
    runs = run(controllers={"a/b": "qp-pattern", "a?b": "qp-pattern"}, jobs=2)
    record = json.loads((tmp_path / "out/experiment.json").read_text())["runs"]
    assert sorted(one["stream"] for one in record) == streams(tmp_path)
    assert len(streams(tmp_path)) == 6
    for one, entry in zip(runs, record, strict=True):
        assert one.stream == tmp_path / "out" / entry["stream"]
        assert hashlib.sha256(one.stream.read_bytes()).hexdigest() == entry["stream_sha256"]


def test_a_rerun_makes_the_missing_streams_and_removes_the_stale(run, tmp_path):
    def reused(**changes):
        return [one.reused for one in run(**changes)]

    assert [one.stream for one in run(keep_streams=False)] == [None, None]
    assert (reused(), reused()) == ([False, False], [True, True])
    (tmp_path / "out" / name_at(30)).unlink()
    assert (reused(), streams(tmp_path)) == ([False, True], [name_at(30), name_at(40)])
    assert (reused(qps=(35, 40)), streams(tmp_path)) == ([False, True], [name_at(35), name_at(40)])
    assert (reused(keep_streams=False), streams(tmp_path)) == ([True, True], [])
    assert not (tmp_path / "out/streams").exists()


def test_the_users_files_stay(run, tmp_path):
    run()
    (tmp_path / "out" / name_at(30)).write_text("edited")
    before = contents(tmp_path / "out")
    with pytest.raises(mbclass.UsageError, match=r"qp30\.264' is in the way"):
        run()
    assert contents(tmp_path / "out") == before
    run(clips=tmp_path / "out" / name_at(40), keep_streams=False)
    assert streams(tmp_path) == [name_at(30), name_at(40)]


def test_a_file_in_the_place_of_the_folder_stops_it_at_once(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/streams").write_text("mine")
    with pytest.raises(mbclass.UsageError, match="in the way of the streams"):
        run()
    assert contents(tmp_path / "out") == {"streams": b"mine"}


def test_a_failed_run_keeps_the_old_streams_and_its_own(run, tmp_path):
    class Failing(mbclass.RateController):
        def plan(self, frame):
            raise mbclass.Error("oops")

    run()
    with pytest.raises(mbclass.Error, match="oops"):
        run(qps=(20, 25), controllers=[Failing])
    assert streams(tmp_path)[1:] == [name_at(30), name_at(40)]
    assert [one.reused for one in run(qps=(20, 25))] == [True, False]
    assert streams(tmp_path) == [name_at(20), name_at(25)]
