"""Follows each tutorial in an empty folder: saves its files, runs its commands, and holds it to its output."""

import re

import pytest

from manual.pages import TUTORIALS, steps_of
from manual.shell import run


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_works_as_written(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    steps = steps_of(text)
    assert {step.language for step in steps} == {"sh", "python", "text"}
    for step in steps:
        if step.language == "python":
            assert step.text == (page.parent / step.link).read_text(encoding="utf-8"), f"copy {step.link} in again"
            (tmp_path / step.name).write_text(step.text)
        elif step.language == "sh":
            done = run(step.text, tmp_path, f"{page.name}:{step.line}")
            assert done.stderr == "", step.text
        elif step.whole:
            assert done.stdout == step.text
        else:
            assert f"\n{step.text}" in f"\n{done.stdout}"
    for name in re.findall(r"`([\w/.-]+\.(?:png|html|csv|json|tex|mp4))`", text):
        assert any(tmp_path.rglob(name)), name
