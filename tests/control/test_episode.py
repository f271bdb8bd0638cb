"""Stepping through an encode gives what a controller gives, and leaves nothing behind however it ends."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, luma, write_y4m
from mbclass import Decision
from mbclass.control import Episode


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_y4m(tmp_path_factory.mktemp("episode") / "in.y4m", busy_clip())


class Reacting(mbclass.RateController):
    """Its decisions depend on the picture, the frames ahead and the feedback so far."""

    pixels, lookahead = True, 2

    def start(self, setup):
        self.errors = 0

    def wants_type(self, frame):
        return {4: "P", 9: "IDR"}.get(frame.index)

    def plan(self, frame):
        return Decision(22 + (self.errors + int(frame.luma[50, 50]) + len(frame.ahead)) % 13, frame.classes)

    def feedback(self, frame):
        self.errors += int(frame.distortion.sum())


@pytest.mark.filterwarnings("ignore:an I-frame has no classes")
@pytest.mark.parametrize(
    "settings", [{"preset": "paper", "threads": 1}, {"threads": 1}, {"threads": 3, "x264": "b-adapt=0"}], ids=str
)
def test_the_same_decisions_give_a_controllers_stream_and_labels(clip, tmp_path, settings):
    labels = mbclass.encode(clip, tmp_path / "out.264", controller=(mind := Reacting()), **settings)
    frames = []
    with Episode(clip, pixels=True, lookahead=2, choose_types=True, **settings) as episode:
        mind.start(episode.setup)
        while upcoming := episode.upcoming:
            for frame in episode.step(mind.plan(upcoming) if upcoming.type else mind.wants_type(upcoming)):
                mind.feedback(frame)
                frames.append(frame)
    assert b"".join(frame.data for frame in frames) == (tmp_path / "out.264").read_bytes()
    assert ("B" in {frame.type for frame in frames}) == ("preset" not in settings)
    assert episode.labels.transitions == labels.transitions != []


def test_with_one_thread_a_step_finishes_its_own_frame(clip):
    options, frames = mbclass.InputOptions(end=0.3), []
    with Episode(clip, threads=1, x264="b-adapt=0", input_options=options) as episode:
        assert (episode.setup.clip, episode.setup.expected_frames) == (str(clip), 9)
        while upcoming := episode.upcoming:
            (frame,) = episode.step(Decision(30 + upcoming.index))
            assert (frame.index, frame.type, frame.qp) == (upcoming.index, upcoming.type, 30 + upcoming.index)
            assert upcoming.luma is frame.reconstruction is None
            frames.append(frame)
        with pytest.raises(mbclass.UsageError, match="has ended"):
            episode.step()
    assert len(decode(b"".join(frame.data for frame in frames))) == 9


def threads_and_files():
    files = set()
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            files.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return {*os.listdir("/proc/self/task"), *(file for file in files if file.endswith(".y4m"))}


@contextmanager
def leaving_nothing():
    if not os.path.isdir("/proc/self/task"):
        pytest.skip("threads are counted in /proc")
    before = threads_and_files()
    gc.disable()
    try:
        yield
        for _ in range(500):  # the system lists a thread for a moment after it was joined
            if not (left := threads_and_files() - before):
                break
            time.sleep(0.01)
        assert not left
    finally:
        gc.enable()


@pytest.mark.parametrize("steps", [0, 5])
@pytest.mark.parametrize("way", ["close", "drop", "raise", "wrong decision", "finish"])
def test_any_way_out_frees_everything(clip, way, steps):
    with leaving_nothing():
        episode = Episode(clip, preset="veryfast", threads=3)
        for _ in range(steps):
            episode.step()
        if way == "close":
            episode.close()
        elif way == "drop":
            del episode
        elif way == "raise":
            with pytest.raises(ZeroDivisionError), episode:
                raise ZeroDivisionError
        elif way == "wrong decision":
            with pytest.raises(mbclass.UsageError, match="the QP is 99"):
                episode.step(Decision(99))
        else:
            while episode.upcoming:
                episode.step()
    assert way == "drop" or episode.upcoming is None


@pytest.mark.parametrize("wrong", [{"x264": "unknown=1"}, {"lookahead": -1}, {"input_options": "end=1"}], ids=str)
def test_wrong_settings_leave_nothing(clip, wrong):
    with leaving_nothing(), pytest.raises(mbclass.UsageError):
        Episode(clip, threads=3, **wrong)


@pytest.mark.parametrize("kind", [OSError, KeyboardInterrupt, mbclass.Error])
def test_a_failure_within_a_step_reaches_the_caller(kind):
    def pictures():
        yield from map(luma, busy_clip()[:3])
        if kind is OSError:
            raise OSError("unplugged")
        if kind is KeyboardInterrupt:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        else:
            episode.step()
        yield from map(luma, busy_clip())

    with leaving_nothing():
        episode = Episode(pictures(), preset="paper", threads=1, analysis=False)
        assert episode.setup.clip is episode.setup.expected_frames is None
        with pytest.raises(kind):
            while episode.upcoming:
                episode.step()
    assert episode.upcoming is None


def test_a_fork_or_an_exit_in_mid_episode_does_not_hang(clip):
    program = f"""
import os, sys, mbclass, mbclass.control
episode = mbclass.control.Episode({str(clip)!r}, preset="paper", threads=3)
if not os.fork():
    try:
        episode.step()
    except mbclass.Error as error:
        sys.exit(print(error))
os.wait()
print([len(episode.step()) for _ in range(4)])
"""
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("an episode cannot be used in a forked process\n[0, 0, 1, 1]\n", "")


def test_a_decision_may_be_reused(clip):
    with Episode(clip, preset="paper", threads=3, analysis=False) as episode:
        offsets, frames = np.zeros(episode.setup.grid), []
        while episode.upcoming:
            offsets[:] = episode.upcoming.index % 5
            frames += episode.step(Decision(10, offsets))
    assert [np.median(frame.macroblocks["qp"]) for frame in frames] == [10 + index % 5 for index in range(24)]
