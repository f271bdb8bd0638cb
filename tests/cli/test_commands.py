"""The command line, run as a user runs it."""

import json
import os
import pty
import re
import resource
import signal
import subprocess
import sys
import termios

import numpy as np
import pytest

from clips import busy_clip, decode, write_y4m

MBCLASS = [sys.executable, "-m", "mbclass"]


def run(folder, arguments, **keywords):
    return subprocess.run([*MBCLASS, *arguments.split(" ")], cwd=folder, capture_output=True, text=True, **keywords)


@pytest.fixture
def folder(tmp_path):
    write_y4m(tmp_path / "in.y4m", busy_clip())
    (tmp_path / "notes.txt").write_text("not a video")
    (tmp_path / "out.mp4").write_text("before")
    return tmp_path


def assert_untouched(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["in.y4m", "notes.txt", "out.mp4"]
    assert (folder / "out.mp4").read_text() == "before"


def test_encode_writes_the_three_files(folder):
    (folder / "out.mp4").chmod(0o600)
    result = run(folder, "encode in.y4m -o out.mp4 --preset paper --labels l.json --macroblocks m.npy")
    assert (result.returncode, result.stderr) == (0, "")
    assert "cut at frame 15 (0.50 s)" in result.stdout
    labels, records = json.loads((folder / "l.json").read_text()), np.load(folder / "m.npy", mmap_mode="r")
    assert labels["transitions"] == [{"kind": "cut", "start": 15, "end": 15}]
    assert labels["frames"]["class_counts"][:2] == [None, [(records[1]["mb_class"] == k).sum() for k in (1, 2, 3)]]
    assert len(decode(folder / "out.mp4")) == len(records) == labels["video"]["frames"] == 24
    assert (folder / "out.mp4").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("encode absent.mov -o out.mp4", 1, "absent.mov"),
        ("encode two\nlines.mov -o out.mp4", 1, r"two\nlines"),
        ("encode notes.txt -o out.mp4", 1, "notes.txt"),
        ("encode in.y4m -o absent/out.mp4", 1, "cannot write"),
        ("encode in.y4m -o out.gif", 2, ".mkv"),
        ("encode in.y4m", 2, "--output"),
        ("encode in.y4m -o out.mp4 --x264 colour=red", 2, "no option 'colour'"),
        ("encode in.y4m -o out.mp4 --x264 tune=film,vinyl", 2, "no tune 'vinyl'"),
        ("encode in.y4m -o out.mp4 --qp 0 --x264 profile=main", 2, "profile 'main'"),
        ("encode in.y4m -o out.mp4 --crf 20 --qp 20", 2, "only one"),
        ("encode in.y4m -o out.mp4 --no-analysis --labels l.json", 2, "analysis"),
        ("encode in.y4m -o out.mp4 --crop 1,2,3", 2, "X,Y,W,H"),
        ("analyze in.y4m --preset quick", 2, "quick"),
        ("analyze in.y4m --labels in.y4m", 2, "also the input"),
        ("analyze in.y4m --labels -", 2, "path of a file"),
        ("analyze in.y4m --labels folder/", 2, "path of a file"),
        ("encode in.y4m -o out.mp4 --x264 dump-yuv=in.y4m", 2, "also the input"),
        ("encode in.y4m -o out.mp4 --controller c.py:Mine --labels c.py", 2, "also the input"),
        ("batch in.y4m -o folder --encode --x264 colour=red", 2, "no option 'colour'"),
        ("transcode", 2, "transcode"),
    ],
)
def test_a_failure_is_one_line_and_touches_nothing(folder, arguments, status, message):
    result = run(folder, arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1)
    assert message in result.stderr
    assert_untouched(folder)


@pytest.mark.parametrize("outputs", ["-o out.mp4 --qp 5", "-o out.mp4 --qp 50 --macroblocks m.npy"])
def test_running_out_of_space_touches_nothing(folder, outputs):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    result = run(folder, f"encode in.y4m {outputs} --labels l.json", preexec_fn=limit_files)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1) and "cannot write" in result.stderr
    assert_untouched(folder)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_signal_touches_nothing(folder, number, status):
    (folder / "slow.py").write_text(
        "import mbclass, time\nclass Slow(mbclass.Application):\n def flush(self): print(flush=True); time.sleep(600)\n"
        " def push(self, frame): return []"
    )
    arguments = "encode in.y4m -o out.mp4 --preset paper --labels l.json --macroblocks m.npy --application slow.py:Slow"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*MBCLASS, *arguments.split()], cwd=folder, **pipes) as job:
        assert job.stdout.readline()
        (folder / "slow.py").unlink()
        job.send_signal(number)
        assert job.wait(timeout=60) == status
        assert job.stderr.read().strip() == (b"" if number == signal.SIGKILL else b"mbclass: error: interrupted")
    for leftover in folder.glob(".mbclass-*.part") if number == signal.SIGKILL else ():
        leftover.unlink()  # a file system without unnamed files
    assert_untouched(folder)


@pytest.mark.parametrize("exception", ["EOFError", "BrokenPipeError", "SystemExit"])
def test_no_exception_from_a_controller_passes_for_something_else(folder, exception):
    program = f"import mbclass\nclass Mine(mbclass.RateController):\n def plan(self, frame): raise {exception}"
    (folder / "c.py").write_text(program)
    result = run(folder, "encode in.y4m -o out.mp4 --controller c.py:Mine")
    assert result.returncode == 1 and exception in result.stderr and "c.py, line 3" in result.stderr


def test_a_closed_standard_input_is_an_empty_one(folder):
    result = run(folder, "analyze -", preexec_fn=lambda: os.close(0), timeout=60)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)


def test_ctrl_c_does_not_wait_for_native_code():
    program = """
import hashlib, os, threading
from mbclass.cli.interrupts import stop_promptly_on_signals
with stop_promptly_on_signals():
    threading.Timer(0.2, os.kill, (os.getpid(), 2)).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # many minutes without a look at signals
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=60, capture_output=True).returncode == 130


def test_a_terminal_gets_a_progress_bar(folder):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run([*MBCLASS, "analyze", "in.y4m"], cwd=folder, stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    assert b"0/24" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_version_names_x264_and_the_cpu(folder):
    assert re.fullmatch(
        r"mbclass \S+\nx264 0\.164\.\d+.*\nCPU features in use: \w.*\n", run(folder, "--version").stdout
    )


def test_help_loads_nothing_heavy(folder):
    result = run(folder, "--help", env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert "Examples:" in result.stdout and "click" in result.stderr
    assert not re.search(r"\| +(numpy|av|mbclass\._core)$", result.stderr, re.MULTILINE)


@pytest.mark.parametrize(("entry", "frozen"), [("mbclass.cli:main", False), ("mbclass.__main__:run", True)])
def test_only_the_programs_exit_touches_the_collector(entry, frozen):
    program = f"""
import atexit, gc, pkgutil
before = gc.get_threshold(), gc.isenabled(), gc.get_freeze_count()
atexit.register(lambda: print((gc.get_threshold(), gc.isenabled()) == before[:2], gc.get_freeze_count() > before[2]))
pkgutil.resolve_name({entry!r})()
"""
    assert subprocess.check_output([sys.executable, "-c", program, "--help"], text=True).endswith(f"True {frozen}\n")
