"""Obtaining the programs that the tests compare with. No network is used."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from programs.finding import output_of
from programs.installing import install
from programs.recipes import wrapper


class Greeter:
    """A program whose wrapper tells it what to say."""

    def __init__(self, folder, word="it's here"):
        self.folder, self.word, self.made = folder, word, 0

    def recipe(self, folder):
        self.made += 1
        (folder / "root").mkdir()  # fails on what an earlier run left
        time.sleep(0.1)  # for a rival to arrive
        (folder / "root/greet").write_text('#!/bin/sh\necho "$WORD" "$1"')
        (folder / "root/greet").chmod(0o755)
        return {"greet": wrapper(folder / "root/greet", WORD=self.word)}

    def works(self):
        return output_of(str(self.folder / "bin/greet"), "a  b") == "it's here a  b\n"

    def install(self):
        install("a greeter", self.folder, self.recipe, self.works)


@pytest.fixture
def greeter(tmp_path):
    return Greeter(tmp_path / "a user's cache" / "greeter")


def test_concurrent_runs_obtain_a_program_once(greeter):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(Greeter.install, [greeter] * 3))
    assert greeter.works() and greeter.made == 1


def test_what_a_killed_run_left_is_replaced(greeter):
    for leftover in ("root", "staged"):
        (greeter.folder / leftover).mkdir(parents=True)
    greeter.install()
    assert greeter.works()


def test_a_program_that_stopped_working_is_obtained_again(greeter):
    greeter.install()
    (greeter.folder / "root/greet").unlink()
    greeter.install()
    assert greeter.works() and greeter.made == 2


def test_a_program_that_does_not_work_is_not_kept(greeter, capsys):
    greeter.word = "wrong"
    greeter.install()
    assert not greeter.folder.exists() and "Could not obtain a greeter" in capsys.readouterr().out


def test_with_nothing_to_be_had_the_set_up_says_why_and_succeeds(tmp_path):
    environment = {
        "PATH": str(tmp_path),
        "PYTHONPATH": str(Path(__file__).parents[1]),
        "MBCLASS_CACHE": str(tmp_path),
        "MBCLASS_X264_ROUTES": "cache",
    }
    said = subprocess.run([sys.executable, "-m", "programs"], env=environment, check=True, capture_output=True).stdout
    assert said.count(b"Could not obtain") == 3
    assert b"Could not download Debian's ffmpeg" in said and b"Found no x264 source" in said
    assert not list(tmp_path.glob("programs/*/"))
