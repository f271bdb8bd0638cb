"""Runs the commands and Python blocks of every page but the tutorials, from top to bottom, among the props."""

import re
import shutil

import pytest

from manual.pages import PAGES, ROOT, TUTORIALS, steps_of
from manual.props import PRELUDE, adapt_props, make_props
from manual.shell import run


def examples_of(page):
    return [step for step in steps_of(page.read_text(encoding="utf-8")) if step.language != "text"]


@pytest.fixture(scope="module")
def props(tmp_path_factory):
    folder = tmp_path_factory.mktemp("props")
    make_props(folder)
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in TUTORIALS and examples_of(page)], ids=lambda page: page.stem
)
def test_a_pages_examples_run_as_written(page, props, tmp_path):
    shutil.copytree(props, tmp_path, dirs_exist_ok=True)
    adapt_props(tmp_path, page.stem)
    for step in examples_of(page):
        commands = step.text
        if step.language == "python":
            name = step.name or f"line_{step.line}.py"
            (tmp_path / name).write_text(step.text if step.name else PRELUDE + step.text)
            commands = f"python {name}"
        run(commands, tmp_path, f"{page.name}:{step.line}")


def test_the_targets_and_benchmarks_that_are_too_long_to_run_exist():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    targets = set(re.findall(r"(?:^|`|=\w+ )make ([a-z][\w-]+)", manual, re.MULTILINE))
    modules = set(re.findall(r"python -m ((?:benchmarks|training)[\w.]*\w)", manual))
    assert targets and targets <= set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert modules
    for path in (ROOT / module.replace(".", "/") for module in modules):
        assert path.with_suffix(".py").exists() or (path / "__main__.py").exists()
