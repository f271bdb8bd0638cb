"""Learn each frame's QP by random search in the Gymnasium environment, then measure the policy on other clips.

python examples/learn_policy.py policy.npy a.y4m b.y4m
mbclass experiment c.y4m --controller examples/learn_policy.py:Learned:weights=policy.npy --mode qp -o results
"""

import argparse
import time
from collections.abc import Sequence
from functools import partial

import gymnasium
import numpy as np

import mbclass
from mbclass.control import UpcomingFrame
from mbclass.gym import Policy, RateControlEnv, Task

CYCLE = 4
NOISE, FIRST_STEP = 0.15, 0.06


class Rhythm(Task):
    """Our own observation: an I-frame, or else the frame's place in a cycle. The action and reward are the usual."""

    observation_space = gymnasium.spaces.Box(0, 1, (1 + CYCLE,), np.float32)

    def observe(self, upcoming: UpcomingFrame, finished: Sequence[mbclass.Frame]) -> np.ndarray:
        return np.eye(1 + CYCLE, dtype=np.float32)[0 if upcoming.type == "I" else 1 + upcoming.index % CYCLE]


class Learned(Policy):
    def __init__(self, weights: str) -> None:
        super().__init__(partial(np.matmul, np.load(weights)), Rhythm())


def total_reward(env: RateControlEnv, weights: np.ndarray, seed: int) -> float:
    observation, _ = env.reset(seed=seed)
    total, ended = 0.0, False
    while not ended:
        observation, reward, ended, _, _ = env.step(weights @ observation)
        total += reward
    return total


def learn(env: RateControlEnv, seconds: float, most_trials: int) -> np.ndarray:
    """Try a random change and its opposite on one clip, and move towards the better, in ever smaller steps."""
    random, weights, began = np.random.default_rng(0), np.zeros((1, 1 + CYCLE)), time.monotonic()
    trial = 0
    while (progress := max((time.monotonic() - began) / seconds, trial / most_trials)) < 1:
        change = random.standard_normal(weights.shape)
        forth, back = (total_reward(env, weights + sign * NOISE * change, seed=trial) for sign in (1, -1))
        weights += FIRST_STEP * (1 - progress) * np.sign(forth - back) * change
        trial += 1
    print(f"after {trial} trials, the QP offsets of an I-frame and of the cycle:", *np.round(10 * weights[0], 1))
    return weights


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("weights")
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--seconds", type=float, default=55)
    parser.add_argument("--trials", type=int, default=300)
    given = parser.parse_args()
    # The first second of each clip, small, so that there is time for many trials.
    excerpt = mbclass.InputOptions(end=1, filters="scale=-2:144")
    with RateControlEnv(given.clips, Rhythm(), qp=28, input_options=excerpt) as environment:
        np.save(given.weights, learn(environment, given.seconds, given.trials))
