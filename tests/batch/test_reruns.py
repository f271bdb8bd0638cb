"""What a second batch does with the files of the first, and with the user's."""

import itertools
import os
from pathlib import Path

import click
import pytest

import mbclass
from clips import decode
from folders import command, contents, listed, two_shots, visible
from mbclass import Error, MbclassWarning

SPLIT = "batch in -o out --split --preset ultrafast"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two_shots(Path("in/a.y4m"))


@pytest.mark.parametrize("first_run", ["fails", "succeeds"])
def test_a_video_of_the_users_under_an_outputs_name_stays_and_is_an_input(first_run):
    line = "batch in -o in --encode --preset ultrafast"
    if first_run == "fails":
        Path("in/a.y4m").write_text("still being copied")
        with pytest.raises(Error, match="1 of 1 files failed"):
            command(line)
        two_shots(Path("in/a.y4m"))
    else:
        command(line)
    mbclass.encode(two_shots(Path("other.y4m"), frames=5), "in/a.mp4", preset="ultrafast")
    mine = Path("in/a.mp4").read_bytes()
    with pytest.warns(MbclassWarning, match="the new name is"):
        command(line)
    assert Path("in/a.mp4").read_bytes() == mine
    assert sorted(len(decode(path)) for path in Path("in").glob("*.mp4")) == [5, 5, 12]
    assert {Path(video).name for video in listed(Path("in/shots.csv"), "video")} == {"a.mp4", "a.y4m"}


def test_edited_labels_and_an_edited_table_stay():
    command("batch in -o out")
    for name in ("a.json", "shots.csv"):
        Path("out", name).write_text("mine")
    with pytest.warns(MbclassWarning) as caught:
        command("batch in -o out")
    assert len(caught) == 2 and len(visible(Path("out"))) == 4
    assert Path("out/a.json").read_text() == Path("out/shots.csv").read_text() == "mine"


def test_an_output_that_is_named_as_an_input_stays():
    command("batch in -o out --encode --preset ultrafast")
    before = Path("out/a.mp4").read_bytes()
    with pytest.warns(MbclassWarning, match="the new name is"):
        command("batch in out/a.mp4 -o out --encode --preset ultrafast --crf 40")
    assert Path("out/a.mp4").read_bytes() == before


def test_a_changed_input_is_split_again_and_its_old_clips_go():
    command(SPLIT)
    assert visible(Path("out")) == ["a.json", "a/a-00001.mp4", "a/a-00002.mp4", "a/shots.csv", "shots.csv"]
    two_shots(Path("in/a.y4m"), cut=12)
    command(SPLIT)
    assert visible(Path("out")) == ["a.json", "a/a-00001.mp4", "a/shots.csv", "shots.csv"]
    assert len(decode("out/a/a-00001.mp4")) == 12


def test_a_changed_entry_of_a_playlist_is_a_changed_input():
    Path("in/list.ffconcat").write_text("ffconcat version 1.0\nfile a.y4m\n")
    for frames in (12, 9):
        two_shots(Path("in/a.y4m"), frames=frames)
        command("batch in/list.ffconcat -o out")
        assert mbclass.Labels.load("out/list.json").video.frames == frames


@pytest.mark.parametrize("options", ["", "--encode", "--split"])
def test_an_input_that_now_fails_leaves_nothing_of_its_earlier_self(options):
    command(f"batch in -o out --preset ultrafast {options}")
    Path("in/a.y4m").write_text("no video")
    with pytest.raises(Error, match="failed"):
        command(f"batch in -o out --preset ultrafast {options}")
    assert visible(Path("out")) == ["shots.csv"] and not listed(Path("out/shots.csv"), "video")


def test_another_container_replaces_the_videos_but_labelling_alone_keeps_them():
    command("batch in -o out --encode --preset ultrafast")
    command("batch in -o out --encode --preset ultrafast --container mkv")
    command("batch in -o out --th1 500")
    assert visible(Path("out")) == ["a.json", "a.mkv", "shots.csv"]


def test_an_earlier_runs_named_table_goes_with_its_clips():
    command(f"{SPLIT} --table first.csv")
    command(f"{SPLIT} --max-length 5")
    assert not Path("first.csv").exists()
    assert listed(Path("out/shots.csv")) == ["a/a-00001-0001.mp4", "a/a-00002-0001.mp4"]


def test_at_every_moment_of_a_rerun_the_tables_are_true_and_the_next_run_can_finish(monkeypatch):
    """Each removal and renaming in turn is the last thing that the run does."""
    left = -1

    def stopping(function):
        def call(path, *more, **keywords):
            nonlocal left
            function(path, *more, **keywords)
            if not Path(more[0] if more else path).name.startswith(".") and (left := left - 1) == 0:
                raise KeyboardInterrupt

        return call

    monkeypatch.setattr(os, "unlink", stopping(os.unlink))
    monkeypatch.setattr(os, "replace", stopping(os.replace))
    command(SPLIT)
    expected = visible(Path("out"))
    for steps in itertools.count(1):
        left = steps
        try:
            command(f"{SPLIT} --max-length 5")
            break
        except click.Abort:
            for table in Path("out").rglob("shots.csv"):
                assert all((table.parent / file).exists() for file in listed(table))
            assert len({"-0001." in name for name in contents(Path("out")) if name.endswith(".mp4")}) < 2
        command(SPLIT)
        assert visible(Path("out")) == expected
    assert steps > 10
