"""Compares rate controllers with x264's own modes: every method on every clip at several rates."""

from mbclass.experiment.results import Comparison, Results, Run
from mbclass.experiment.runner import run_experiment

__all__ = ["Comparison", "Results", "Run", "run_experiment"]
