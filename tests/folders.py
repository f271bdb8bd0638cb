"""For tests of what a command leaves in a folder."""

import csv
import shlex

import pytest

from clips import view, write_y4m
from mbclass.cli import cli


def two_shots(path, cut=6, frames=12, scenes=(1, 2)):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_y4m(path, [view(scenes[t >= cut], 20 + 2 * t, 100, 96, 64) for t in range(frames)], "10:1")


def contents(folder):
    """Hidden files too."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def visible(folder):
    return sorted(name for name in contents(folder) if "/." not in f"/{name}")


def listed(table, column="file"):
    with table.open(newline="") as text:
        return [row[column] for row in csv.DictReader(text)]


def command(line):
    """In this process, and with a batch's tasks in it too: starting others would take most of the time."""

    def run_all(function, tasks, jobs, scheduler):
        yield from ((task, function(task)) for task in tasks)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mbclass.batch.run_all", run_all)
        cli.main(shlex.split(line), "mbclass", standalone_mode=False)
