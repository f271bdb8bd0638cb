"""Prints requirements from pyproject.toml, one a line, so that they are listed nowhere else.

requirements.py build|lowest|<extra>
"""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any


def requirements(pyproject: dict[str, Any], kind: str) -> list[str]:
    """Those of the build, those of an extra, or every lower bound as a pin."""
    groups = {"build": pyproject["build-system"]["requires"], **pyproject["project"]["optional-dependencies"]}
    if kind != "lowest":
        return [line for listed in groups[kind] for line in expanded(pyproject, listed)]
    lines = [line for group in (pyproject["project"]["dependencies"], *groups.values()) for line in group]
    bounds = [re.match(r"([\w.-]+)[^;]*?[>~]=\s*([\w.]+)[^;]*(;.*)?", line) for line in lines]
    return [f"{bound[1]}=={bound[2]}{bound[3] or ''}" for bound in bounds if bound]


def expanded(pyproject: dict[str, Any], line: str) -> list[str]:
    """The project's own extras stand for what they require."""
    own = re.fullmatch(rf"{pyproject['project']['name']}\[(.*)\]", line)
    return [found for extra in own[1].split(",") for found in requirements(pyproject, extra)] if own else [line]


if __name__ == "__main__":
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    print(*requirements(tomllib.loads(text), sys.argv[1]), sep="\n")
