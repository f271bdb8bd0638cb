"""Runs commands as a reader would: in a shell, with this environment's programs."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

from programs.finding import find_vidstab
from programs.guard import require


def run(commands: str, folder: Path, where: str) -> subprocess.CompletedProcess[str]:
    """Every command must succeed, on either side of a pipe."""
    for program in re.findall(r"(?:^|\| )(\w+)", commands, re.MULTILINE):
        require(program)
    path = [sysconfig.get_path("scripts"), os.environ["PATH"]]
    if "vidstab" in commands:
        path.insert(1, os.path.dirname(find_vidstab() or pytest.skip("FFmpeg with vid.stab is not installed")))
    done = subprocess.run(
        ["/bin/bash", "-e", "-o", "pipefail", "-c", commands],
        cwd=folder,
        env=os.environ | {"PATH": os.pathsep.join(path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        pytest.fail(f"{where} exits {done.returncode}:\n{commands}\n{done.stderr}", pytrace=False)
    return done
