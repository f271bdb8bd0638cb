"""The confidence intervals and the limits, on simulated timings whose truth is known."""

import math

import numpy as np
import pytest

from mbclass.benchmarking.intervals import interval, student_t
from mbclass.benchmarking.layers import BASELINE, NULL, Job
from mbclass.benchmarking.overhead import Overhead
from mbclass.benchmarking.rounds import Limits, gather
from mbclass.benchmarking.timing import Cost
from mbclass.labels import Video

# The logarithm of each run's slowdown.
NOISES = {
    "normal": lambda random: random.normal(0, 0.02),
    "only slower": lambda random: random.exponential(0.02),
    "stalls": lambda random: random.normal(0, 0.015) + 0.4 * (random.random() < 0.05),
}


def simulate(random, noise, limits, added=0.03):
    """With one noisy row, since more would only make it harder to stop by luck."""

    def timed():
        while True:
            drift = random.uniform(5, 15)
            for name, factor in ((BASELINE, 1), (NULL, 1 + added)):
                yield name, Cost(drift * factor * math.exp(NOISES[noise](random)), 0, 0)

    return gather(Overhead(Job(source="in.mov"), Video(64, 48, 100), {BASELINE: [], NULL: []}, True), timed(), limits)


def coverage(noise, limits, trials):
    random = np.random.default_rng(1)
    spans = [simulate(random, noise, limits)._change(NULL, BASELINE, "cpu")["interval"] for _ in range(trials)]
    return sum(low <= 0.03 <= high for low, high in spans) / trials


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("limits", [Limits(rounds=3), Limits(rounds=13), Limits(precision=2.5)], ids=str)
def test_the_intervals_cover_the_truth(noise, limits):
    assert 0.95 <= coverage(noise, limits, 600) < 0.998


def test_stopping_early_needs_its_wider_interval(monkeypatch):
    monkeypatch.setattr("mbclass.benchmarking.intervals._LEVEL_IF_WATCHED", 0.95)
    assert coverage("normal", Limits(precision=1.5), 600) < 0.94


def test_a_stall_does_not_hide_a_difference():
    assert interval([1, 1.1, 0.9, 1, 1.05, 0.95, 1, 50], watched=False) == pytest.approx((1, 1), abs=0.15)


def test_students_t_is_that_of_the_tables():
    found = [student_t(*asked) for asked in ((0.95, 1), (0.99, 1), (0.99, 4), (0.95, 30), (0.99, 1000))]
    assert found == pytest.approx([12.706, 63.657, 4.604, 2.042, 2.581], abs=0.001)


def test_the_first_limit_ends_the_rounds(monkeypatch):
    def ending(**limits):
        monkeypatch.setattr("mbclass.benchmarking.rounds.time.monotonic", iter(range(0, 99_999, 10)).__next__)
        overhead = simulate(np.random.default_rng(0), "normal", Limits(**limits))
        monkeypatch.undo()
        return overhead

    cases = [{"rounds": 2}, {"max_time": 0}, {"max_time": 75, "precision": 0.1}, {"precision": 50, "rounds": 9}]
    found = [(overhead.stopped_by, overhead.rounds) for overhead in (ending(**limits) for limits in cases)]
    assert found == [("rounds", 2), ("max_time", 3), ("max_time", 7), ("precision", 5)]
    assert ending(**cases[2]).table().endswith("0.1% was asked for, but --max-time ended the rounds")
    precise = ending(precision=1)
    figures = precise.document()["layers"][1]["cpu"]
    assert (figures["interval"][1] - figures["interval"][0]) / 2 == pytest.approx(0.01, abs=0.001)
    assert figures["differs_from_zero"]
    assert ending(precision=1, rounds=precise.rounds - 1).precision() > 1
