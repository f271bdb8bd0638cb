"""Output folders from before the shared journal. They were known by their files' times, so they are made here."""

import hashlib
import json
import os
from pathlib import Path

import pytest

import mbclass
from folders import command, contents, listed, two_shots, visible

JOURNAL = ".mbclass-written"


@pytest.fixture(autouse=True)
def video(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return two_shots(tmp_path.resolve() / "in/a.y4m")


def as_split_left_it(folder, video):
    (folder / JOURNAL).unlink()
    with (folder / ".mbclass-split").open("w") as journal:
        for name in visible(folder):
            stamp = [(status := (folder / name).stat()).st_size, status.st_mtime_ns]
            print(
                json.dumps({"format": "mbclass-split", "source": str(video), "name": name, "stamp": stamp}),
                file=journal,
            )


def as_batch_left_it(folder, owns):
    (folder / JOURNAL).unlink()
    (path,) = folder.glob(".mbclass-batch/*.entry")
    entry = {key: json.loads(path.read_text())[key] for key in ("version", "source", "stem", "finished")}
    path.write_text(json.dumps(entry | {"owns": owns}))
    for file in (*(folder / name for name in owns), path.with_suffix(".shots")):
        file.touch()  # in the order of their writing
    table = {"version": 1, "source": "shots", "stem": "shots", "owns": ["shots.csv"]}
    path.with_stem(hashlib.sha256(b"shots").hexdigest()[:32]).write_text(json.dumps(table))


def edit(path):
    """Later than anything of the job's, however coarse the file system's clock."""
    latest = max(file.stat().st_ctime_ns for file in Path().rglob("*"))
    while path.write_text("mine") and path.stat().st_ctime_ns <= latest:
        pass


def test_split_replaces_the_same_videos_clips_and_no_others(video):
    mbclass.split(video, "out", images=1, preset="ultrafast")
    as_split_left_it(Path("out"), video)
    before = contents(Path("out"))
    with pytest.raises(mbclass.UsageError, match="clips of another video"):
        mbclass.split(two_shots(Path("b.y4m"), cut=7), "out", preset="ultrafast")
    assert contents(Path("out")) == before
    mbclass.split(video, "out", preset="ultrafast")
    assert sorted(contents(Path("out"))) == [JOURNAL, "a-00001.mp4", "a-00002.mp4", "shots.csv"]


def test_split_refuses_a_video_that_has_changed_since(video):
    mbclass.split(video, "out", preset="ultrafast")
    as_split_left_it(Path("out"), video)
    edit(video)
    with pytest.raises(mbclass.UsageError, match="clips of another video"):
        mbclass.split(two_shots(video, cut=7), "out", preset="ultrafast")


def test_batch_takes_its_own_files_for_no_inputs_and_replaces_them():
    command("batch in -o in --encode --preset ultrafast")
    as_batch_left_it(Path("in"), ["a.json", "a.mp4"])
    command("batch in -o in --encode --preset ultrafast --crf 30")
    assert visible(Path("in")) == ["a.json", "a.mp4", "a.y4m", "shots.csv"]


def test_batch_keeps_what_was_edited_since():
    command("batch in -o out --encode --preset ultrafast")
    as_batch_left_it(Path("out"), ["a.json", "a.mp4"])
    for name in ("a.mp4", "shots.csv"):
        edit(Path("out", name))
    with pytest.warns(mbclass.MbclassWarning):
        command("batch in -o out --encode --preset ultrafast")
    assert Path("out/a.mp4").read_text() == Path("out/shots.csv").read_text() == "mine"


def test_batch_replaces_its_clips(video):
    command("batch in -o out --split --preset ultrafast")
    as_split_left_it(Path("out/a"), video)
    as_batch_left_it(Path("out"), ["a.json", "a"])
    command("batch in -o out --split --preset ultrafast --max-length 5")
    clips = ["a/a-00001-0001.mp4", "a/a-00002-0001.mp4"]
    assert listed(Path("out/shots.csv")) == clips
    assert visible(Path("out")) == ["a.json", *clips, "a/shots.csv", "shots.csv"]


def test_an_experiment_replaces_its_results_unless_they_were_edited(video, monkeypatch):
    from mbclass.experiment import run_experiment

    for name in ("overview", "curves", "frames"):
        monkeypatch.setattr(f"mbclass.experiment.plots.{name}", lambda *arguments: b"\x89PNG is slow to draw")

    def run(clip):
        run_experiment(clip, (), "out", qps=(30, 40), baselines=(), vmaf=False)
        Path("out", JOURNAL).unlink()

    run(video)
    run(video.rename("b.y4m"))
    assert [name for name in visible(Path("out")) if name[0] == "1"] == ["1-b-frames.png", "1-b.png"]
    with Path("out/report.md").open("a") as report:
        report.write("My conclusions")
    os.utime("out/report.md", (later := Path("out/report.md").stat().st_mtime + 60, later))
    with pytest.raises(mbclass.UsageError, match="is in the way"):
        run("b.y4m")
    assert Path("out/report.md").read_text().endswith("My conclusions")
