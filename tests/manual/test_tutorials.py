"""Follows each tutorial: saves its files, runs its commands, and looks for the output that it promises."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

TUTORIALS = sorted((Path(__file__).parents[2] / "docs" / "tutorials").glob("*.md"))
BLOCK = re.compile(r"(?:Save this as \[(.+?)\]\((.+?)\):\n\n)?```(\w+)\n(?s:(.*?))```")


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_works_as_written(page, tmp_path):
    environment = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    assert {language for _, _, language, _ in blocks} == {"sh", "python", "text"}
    for name, link, language, text in blocks:
        if language == "python":
            assert text == (page.parent / link).read_text(encoding="utf-8"), f"copy {link} into {page.name} again"
            (tmp_path / name).write_text(text)
        elif language == "sh":
            done = subprocess.run(
                ["/bin/sh", "-ec", text], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert (done.returncode, done.stderr) == (0, ""), text
        else:
            assert text in done.stdout
    for name in re.findall(r"`([\w/.-]+\.(?:png|html|csv|json|tex|mp4))`", page.read_text(encoding="utf-8")):
        assert any(tmp_path.rglob(name)), name
