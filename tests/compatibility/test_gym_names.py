"""As test_public_names.py, for the module that needs an extra. Add to gym.txt; never change or remove a line."""

from pathlib import Path

import gymnasium

from compatibility.test_public_names import python_names
from mbclass import gym


def test_the_names_are_the_pinned_ones():
    inherited = tuple(f"mbclass.gym.RateControlEnv.{name}" for name in set(dir(gymnasium.Env)) - {"reset", "step"})
    lines = {line for name in gym.__all__ for line in python_names(f"mbclass.gym.{name}", getattr(gym, name))}
    pinned = Path(__file__).with_name("gym.txt").read_text().splitlines()
    assert {line for line in lines if not line.startswith(inherited)} == set(pinned)
