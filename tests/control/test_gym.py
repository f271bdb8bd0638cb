"""The environment, as Gymnasium's own checker and vector environments use it."""

import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mbclass
from clips import decode_pictures, luma, view, write_y4m
from mbclass.experiment import run_experiment
from mbclass.gym import Policy, RateControlEnv, Task

ID = "mbclass.gym:mbclass/RateControl-v0"
EXAMPLE = Path(__file__).parents[2] / "examples" / "learn_policy.py"


def pan(seed, count):
    return [view(seed, 20 + 0.7 * t, 90, 96, 64) for t in range(count)]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gym")
    return [str(write_y4m(folder / f"{count}.y4m", pan(seed, count))) for seed, count in ((1, 5), (2, 8))]


class Budget(Task):
    """Everything replaced, and with state."""

    pixels = True
    observation_space = gymnasium.spaces.Box(0, 1e9, (2,), np.float64)
    action_space = gymnasium.spaces.Discrete(20)

    def start(self, setup):
        super().start(setup)
        self.spent = 0

    def observe(self, upcoming, finished):
        return np.array([upcoming.luma.mean(), self.spent])

    def decide(self, upcoming, action):
        return mbclass.Decision(20 + action)

    def reward(self, finished):
        self.spent += sum(frame.bits for frame in finished)
        return -float(sum(frame.distortion.sum() for frame in finished))


def play(env, act, **reset):
    (observation, _), ended, rewards, bits = env.reset(**reset), False, [], []
    while not ended:
        observation, reward, ended, truncated, info = env.step(act(observation))
        assert observation in env.observation_space and not truncated
        rewards.append(reward)
        bits.append(info["bits"])
    return rewards, bits


@pytest.mark.parametrize("settings", [{}, {"task": Budget()}, {"preset": "medium", "bitrate": 50}], ids=len)
def test_gymnasiums_checker_has_no_complaint(clips, settings):
    with gymnasium.make(ID, clips=clips, **settings) as env:
        check_env(env.unwrapped)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_each_member_of_a_vector_does_what_it_would_alone(clips, mode):
    envs = gymnasium.make_vec(ID, 2, mode, clips=clips[1], task=Budget())
    try:
        envs.reset(seed=0)
        steps = [envs.step(np.array([0, 15])) for _ in range(17)]
    finally:
        envs.close()
    for member, action in enumerate((0, 15)):
        with RateControlEnv(clips[1], Budget()) as env:
            rewards, bits = play(env, lambda _, action=action: action)
        assert [step[1][member] for step in steps] == [*rewards, 0, *rewards]
        assert steps[2][0][member][1] == sum(bits[:3])
        assert [number for number, step in enumerate(steps) if step[2][member]] == [7, 16]


def test_the_seed_or_the_options_choose_the_clip(clips):
    with RateControlEnv(clips) as env:
        lengths = [len(play(env, lambda _: [0], seed=seed)[0]) for seed in (0, 1, 2, 3) * 2]
        assert lengths[:4] == lengths[4:] and set(lengths) == {5, 8}
        assert [len(play(env, lambda _: [0], seed=0, options={"clip": clip})[0]) for clip in clips] == [5, 8]
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step([0])


@pytest.mark.parametrize("settings", [{"preset": "paper", "threads": 1}, {"preset": "medium", "threads": 3}], ids=str)
@pytest.mark.parametrize(
    ("task", "act"), [(Task(), lambda seen: [np.sin(99 * seen.sum())]), (Budget(), lambda seen: int(seen.sum()) % 19)]
)
def test_a_policy_acts_as_in_the_environment_and_earns_what_a_decoder_finds(clips, tmp_path, task, act, settings):
    with RateControlEnv(clips[1], task, qp=30, **settings) as env:
        rewards, bits = play(env, act)
    mbclass.encode(clips[1], tmp_path / "out.264", qp=30, analysis=False, controller=Policy(act, task), **settings)
    stream = (tmp_path / "out.264").read_bytes()
    assert sum(bits) == 8 * len(stream)
    pairs = zip(pan(2, 8), decode_pictures(stream), strict=True)
    errors = sum(np.sum((luma(source).astype(int) - luma(decoded)) ** 2) for source, decoded in pairs)
    cost = errors if isinstance(task, Budget) else (sum(bits) + errors / (0.85 * 2**6)) / (96 * 64)
    assert sum(rewards) == pytest.approx(-cost, rel=1e-4)


def test_the_example_learns_what_pays_on_another_clip(tmp_path, monkeypatch):
    training, test = (write_y4m(tmp_path / f"{seed}.y4m", pan(seed, 12)) for seed in (1, 2))
    weights = tmp_path / "policy.npy"
    monkeypatch.setattr(sys, "argv", ["", str(weights), str(training), "--trials", "20", "--seconds", "inf"])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    name = f"{EXAMPLE}:Learned:weights={weights}"
    results = run_experiment(test, {"learned": name}, baselines=(), mode="qp", vmaf=False)
    assert results.compare("learned").bd_rate_psnr < -2


def test_without_gymnasium_only_this_module_is_missing():
    program = "import sys; sys.modules['gymnasium'] = None; from mbclass.control import *; import mbclass.gym"
    errors = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert errors.splitlines()[-1] == "ModuleNotFoundError: mbclass.gym needs Gymnasium: pip install gymnasium"
