"""A reader of version 1 finds every key of a benchmark's results, with the same meaning."""

import json
from pathlib import Path

import mbclass
from mbclass.benchmarking.layers import Job
from mbclass.benchmarking.overhead import Overhead
from mbclass.benchmarking.timing import Cost
from mbclass.labels import Video


def without_new_keys(new, old):
    if isinstance(old, dict):
        return {key: without_new_keys(new[key], value) for key, value in old.items()}
    return [without_new_keys(*pair) for pair in zip(new, old, strict=True)] if isinstance(old, list) else new


def test_the_same_timings_give_the_same_figures():
    old = json.loads(Path(__file__).with_name("benchmark-v1.json").read_text())
    costs = {
        layer["name"]: [Cost(*pair, 0) for pair in zip(layer["cpu"]["seconds"], layer["wall"]["seconds"], strict=True)]
        for layer in old["layers"]
    }
    new = Overhead(Job(source="in.mov"), Video(64, 48, 100), costs, at_once=False).document()
    assert without_new_keys(new, old) == old | {"mbclass": mbclass.__version__, "cores": new["cores"]}
