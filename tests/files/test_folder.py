"""The journal and the lock that every job with an output folder shares."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import mbclass
from folders import command, contents, two_shots, visible
from mbclass import Error, MbclassWarning, UsageError
from mbclass.files.folder import output_folder

JOURNAL = ".mbclass-written"


def write(path, *names, job="job"):
    with output_folder(path, job) as folder:
        for name in names:
            with folder.writing(name) as scratch:
                scratch.write_text("ours")


def clear(path):
    with output_folder(path, "job") as folder:
        folder.remove([entry.name for entry in folder.entries])


def test_only_a_jobs_own_unchanged_files_are_removed(tmp_path):
    write(tmp_path, "same", "touched", "edited", "linked")
    write(tmp_path, "another job's", job="other")
    (tmp_path / "the user's").write_text("ours")
    os.utime(tmp_path / "touched", (1, 1))
    before = (tmp_path / "edited").stat()
    (tmp_path / "edited").write_text("mine")
    os.utime(tmp_path / "edited", ns=(before.st_atime_ns, before.st_mtime_ns))
    (tmp_path / "linked").unlink()
    (tmp_path / "linked").symlink_to("the user's")
    clear(tmp_path)
    assert visible(tmp_path) == ["another job's", "edited", "linked", "the user's"]


def test_a_copy_of_the_folder_is_still_ours(tmp_path):
    write(tmp_path / "first", "file")
    shutil.copytree(tmp_path / "first", tmp_path / "copy", copy_function=shutil.copyfile)
    clear(tmp_path / "copy")
    assert (contents(tmp_path / "copy"), visible(tmp_path / "first")) == ({}, ["file"])


def test_a_file_that_appears_during_the_work_stays(tmp_path):
    with pytest.raises(UsageError, match="in the way"), output_folder(tmp_path, "job") as job, job.writing("file"):
        (tmp_path / "file").write_text("mine")
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_damaged_journal_costs_no_file(tmp_path):
    write(tmp_path / "out", "kept", "torn")
    kept, torn = (tmp_path / "out" / JOURNAL).read_text().splitlines()
    shutil.copy2(tmp_path / "out/kept", tmp_path / "outside")
    names = ["../outside", str(tmp_path / "outside"), "a\0b", "\ud800", "", 5]
    lines = ["[]", *(json.dumps(json.loads(kept) | {"name": name}) for name in names), torn[:-9]]
    (tmp_path / "out" / JOURNAL).write_text("\n".join(lines))
    write(tmp_path / "out", "later")
    clear(tmp_path / "out")
    assert visible(tmp_path) == ["out/kept", "out/torn", "outside"]


def test_a_later_releases_journal_is_refused(tmp_path):
    (tmp_path / JOURNAL).write_text('{"format": "mbclass-written", "version": 2}\n')
    with pytest.raises(Error, match="from a later mbclass"):
        write(tmp_path, "file")
    assert not visible(tmp_path)


@pytest.mark.parametrize("job", ["split in.y4m", "batch in.y4m", "experiment in.y4m", "demo"])
def test_a_second_job_is_refused_and_touches_nothing(tmp_path, monkeypatch, job):
    monkeypatch.chdir(tmp_path)
    mbclass.split(two_shots(tmp_path / "in.y4m"), "out", preset="ultrafast")
    (tmp_path / "alias").symlink_to("out")
    with output_folder("out", "job") as folder, folder.holding() as held:
        (held / "waiting").touch()
        before = contents(tmp_path / "out")
        with pytest.raises(Error, match="another job is writing"):
            command(f"{job} -o alias")
        assert contents(tmp_path / "out") == before


def test_a_killed_job_leaves_no_lock_and_no_files_though_its_child_lives_on(tmp_path):
    program = """
import os, sys
from mbclass.files.folder import output_folder
with output_folder(".", "job") as folder, folder.holding() as held:
    (held / "unfinished").touch()
    if not os.fork():
        print(flush=True)
    sys.stdin.read()
    os._exit(0)
"""
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        with pytest.raises(Error, match="another job"):
            write(tmp_path, "file")
        holder.kill()
        holder.wait()
        write(tmp_path, "file")
    assert sorted(contents(tmp_path)) == [JOURNAL, "file"]


def test_the_demo_replaces_only_its_own_files(tmp_path, monkeypatch, capsys):
    from mbclass import demo

    pictures = [next(iter(demo.frames()))] * 3
    monkeypatch.setattr(demo, "frames", lambda: iter(pictures))
    for _ in range(2):
        command(f"demo -o {tmp_path} --preset ultrafast")
        assert visible(tmp_path) == ["demo.html", "demo.json", "demo.mp4"]
    (tmp_path / "demo.mp4").write_text("mine")
    with pytest.warns(MbclassWarning, match="the new name is 'demo-2'"):
        command(f"demo -o {tmp_path} --preset ultrafast")
    assert visible(tmp_path) == ["demo-2.html", "demo-2.json", "demo-2.mp4", "demo.mp4"]
    assert (tmp_path / "demo.mp4").read_text() == "mine" and capsys.readouterr().out.endswith("demo-2.html\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze frames --fps 5 --labels frames/2.png", "frames of the input"),
        ("analyze frames/%d.png --fps 5 --macroblocks frames/2.png", "frames of the input"),
        ("experiment frames --fps 5 -o frames", "frames of the input"),
        ("encode frames --fps 5 -o out.mp4 --x264 dump-yuv=frames/1.png", "also the input"),
        ("encode all.ffconcat -o part.mp4", "also the input"),
        ("overlay all.ffconcat -o part.mp4", "also the input"),
    ],
)
def test_no_output_goes_where_it_would_be_read(tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "frames").mkdir()
    for name in ("frames/1.png", "part.mp4"):
        (tmp_path / name).write_text("never read")
    (tmp_path / "all.ffconcat").write_text("ffconcat version 1.0\nfile 'some.ffconcat'\n")
    (tmp_path / "some.ffconcat").write_text("ffconcat version 1.0\r\nfile part.mp4\r\nfile all.ffconcat\r\n")
    before = contents(tmp_path)
    with pytest.raises(UsageError, match=message):
        command(line)
    assert contents(tmp_path) == before
