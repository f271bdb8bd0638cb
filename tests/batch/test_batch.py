import contextlib
import glob
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas
import pytest

import mbclass
from clips import busy_clip, decode, write_y4m

BATCH = [sys.executable, "-m", "mbclass", "batch"]


def batch(folder, arguments):
    return subprocess.run([*BATCH, *arguments.split()], cwd=folder, capture_output=True, text=True, timeout=300)


def frame_counts(folder):
    return {str(path.relative_to(folder)): mbclass.Labels.load(path).video.frames for path in folder.rglob("*.json")}


@pytest.fixture
def folder(tmp_path):
    for name, count in (("in/a/clip.y4m", 5), ("in/b/clip.y4m", 6)):
        (tmp_path / name).parent.mkdir(parents=True)
        write_y4m(tmp_path / name, busy_clip()[:count])
    return tmp_path


def test_a_bad_file_does_not_stop_the_rest(folder):
    (folder / "in/a/broken.mp4").write_text("not a video")
    (folder / "in/a/notes.txt").write_text("not tried")
    result = batch(folder, "in in/absent.mov -o out --encode --preset ultrafast --jobs 2")
    summary, absent, broken = sorted(result.stdout.splitlines(), key=lambda line: ("failed:" in line, "broken" in line))
    assert (result.returncode, summary) == (1, "2 done, 0 skipped, 2 failed; 1 other files ignored")
    assert "absent.mov" in absent and "broken.mp4" in broken
    assert frame_counts(folder / "out") == {"a/clip.json": 5, "b/clip.json": 6}
    assert len(decode(folder / "out/b/clip.mp4")) == 6


def test_a_rerun_skips_only_what_is_still_true(folder):
    def summary(options=""):
        return batch(folder, f"in -o out --jobs 1 {options}").stdout.strip()

    assert summary() == "2 done, 0 skipped, 0 failed"
    assert summary() == "0 done, 2 skipped, 0 failed"
    source = folder / "in/a/clip.y4m"
    before = source.stat()
    write_y4m(source, busy_clip()[5:10])
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert summary() == "1 done, 1 skipped, 0 failed"
    (folder / "out/b/clip.json").unlink()
    assert summary() == "1 done, 1 skipped, 0 failed"
    assert summary("--th1 500") == "2 done, 0 skipped, 0 failed"
    assert frame_counts(folder / "out") == {"a/clip.json": 5, "b/clip.json": 6}


def test_equal_names_do_not_collide_across_runs(folder):
    for name in ("a", "b"):
        assert batch(folder, f"in/{name}/clip.y4m -o out").returncode == 0
    assert sorted(frame_counts(folder / "out").values()) == [5, 6]


def test_writing_beside_the_inputs_replaces_nothing_and_does_not_feed_on_itself(folder):
    (folder / "in/a/clip.json").write_text("my truth")
    assert batch(folder, "in -o in --encode --preset ultrafast").stdout.startswith("2 done")
    assert batch(folder, "in -o in --encode --preset ultrafast").stdout.startswith("0 done, 2 skipped")
    assert (folder / "in/a/clip.json").read_text() == "my truth"


def test_encoder_options_need_encode(folder):
    result = batch(folder, "in -o out --crf 20")
    assert result.returncode == 2 and "--encode" in result.stderr and not (folder / "out").exists()


def reader_of(path):
    """Waits for a process to open the file, and returns its id."""
    if not Path("/proc/self/fd").is_dir():
        pytest.skip("workers are found through /proc")
    for _ in range(6000):
        for link in glob.glob("/proc/[0-9]*/fd/*"):
            with contextlib.suppress(OSError):
                if os.readlink(link) == str(path):
                    return int(link.split("/")[2])
        time.sleep(0.01)
    pytest.fail(f"nobody opened {path}")


@pytest.fixture
def long_clip(folder):
    return write_y4m(folder / "in/0-long.y4m", busy_clip() * 30).resolve()


def test_a_killed_worker_costs_only_its_file(folder, long_clip):
    with subprocess.Popen([*BATCH, "in", "-o", "out", "--jobs", "1"], cwd=folder, stdout=subprocess.PIPE) as job:
        os.kill(reader_of(long_clip), signal.SIGKILL)
        assert job.stdout.read().decode().splitlines() == [
            "2 done, 0 skipped, 1 failed",
            f"failed: {long_clip}: its worker died (Killed)",
        ]
    assert job.returncode == 1
    assert batch(folder, "in -o out").stdout.strip() == "1 done, 2 skipped, 0 failed"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_workers_stop_with_the_command(folder, long_clip, number):
    command = [*BATCH, long_clip, "-o", "out", "--encode", "--preset", "placebo"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as job:
        reader_of(long_clip)
        job.send_signal(number)
        job.communicate(timeout=60)  # the worker holds the pipe open for as long as it lives
    assert job.returncode in (130, -9) and not list((folder / "out").glob("0-long*"))


def test_dask_with_two_workers_one_of_which_is_killed(folder, long_clip):
    distributed = pytest.importorskip("distributed")
    (folder / "in/broken.mp4").write_text("not a video")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings, local_directory=str(folder / "dask")) as cluster:
        command = [*BATCH, "in", "-o", "out", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as job:
            worker = reader_of(long_clip)
            assert worker in [nanny.pid for nanny in cluster.workers.values()]
            os.kill(worker, signal.SIGKILL)
            output = job.communicate(timeout=300)[0]
    assert job.returncode == 1 and output.startswith("3 done, 0 skipped, 1 failed") and "broken.mp4" in output
    assert frame_counts(folder / "out") == {"0-long.json": 720, "a/clip.json": 5, "b/clip.json": 6}
    assert batch(folder, "in -o out").stdout.startswith("0 done, 3 skipped")


def test_a_lost_scheduler_ends_the_batch_plainly(folder):
    pytest.importorskip("distributed")
    program = """
import asyncio, distributed, os
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        while len(scheduler.tasks) < 2:
            await asyncio.sleep(0.1)
        os._exit(0)
asyncio.run(main())
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            result = batch(folder, f"in -o out --scheduler {scheduler.stdout.readline().strip()}")
        finally:
            scheduler.kill()
    assert (result.returncode, result.stderr.count("\n")) == (1, 1) and "lost the Dask scheduler" in result.stderr
    assert batch(folder, "in -o out").stdout.startswith("2 done, 0 skipped")


def test_one_table_holds_every_finished_video(folder):
    def rows(table):
        return [(Path(row.video).relative_to(folder.resolve()).as_posix(), row.end) for row in table.itertuples()]

    (folder / "in/broken.mp4").write_text("not a video")
    (folder / "in/shots.y4m").write_bytes((folder / "in/a/clip.y4m").read_bytes())
    expected = [("in/a/clip.y4m", 5), ("in/b/clip.y4m", 6), ("in/shots.y4m", 5)]
    batch(folder, "in -o out")
    assert rows(pandas.read_csv(folder / "out/shots.csv")) == expected
    assert batch(folder, "in -o out --table all.parquet").stdout.startswith("0 done, 3 skipped")
    table = pandas.read_parquet(folder / "all.parquet")
    assert rows(table) == expected and table["frozen"].dtype == bool


def test_someone_elses_table_stays(folder):
    (folder / "out").mkdir()
    (folder / "out/shots.csv").write_text("mine")
    assert "so the table is shots-" in batch(folder, "in -o out").stderr
    assert (folder / "out/shots.csv").read_text() == "mine" and len(list(folder.glob("out/*.csv"))) == 2


def test_splitting_is_redone_when_a_clip_is_missing(folder):
    command = "in -o in --split --max-length 0.1 --preset ultrafast"
    assert batch(folder, command).stdout.startswith("2 done, 0 skipped, 0 failed")
    files = list(pandas.read_csv(folder / "in/shots.csv")["file"])
    assert files == [f"{name}/clip/clip-00001-000{piece}.mp4" for name in "ab" for piece in (1, 2)]
    (folder / "in" / files[0]).unlink()
    for name in (".DS_Store", "notes.txt"):
        (folder / "in" / files[-1]).with_name(name).write_text("not ours")
    assert batch(folder, command).stdout.startswith("1 done, 1 skipped, 0 failed")
    assert all((folder / "in" / file).exists() for file in files)
