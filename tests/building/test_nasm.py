"""The assembler, on a machine without apt."""

import subprocess
from pathlib import Path

import pytest

from programs.finding import CMAKE

X264 = Path(__file__).parents[2] / "third_party" / "x264"
SCRIPT = f"""
include("{X264}/obtain.cmake")
include("{X264}/nasm.cmake")
find_or_fetch_nasm(folder)
message("found in ${{folder}}")
"""


@pytest.mark.skipif(not CMAKE, reason="cmake is not installed")
def test_the_error_says_what_to_install_and_that_is_then_used(tmp_path):
    def find():
        environment = {"PATH": str(tmp_path), "MBCLASS_CACHE": str(tmp_path)}
        return subprocess.run([CMAKE, "-P", tmp_path / "find.cmake"], env=environment, capture_output=True, text=True)

    (tmp_path / "find.cmake").write_text(SCRIPT)
    done = find()
    assert done.returncode and "nasm 2.13 or later" in done.stderr and "dnf install nasm" in done.stderr
    (tmp_path / "nasm").touch(0o755)
    assert find().stderr == f"found in {tmp_path}\n"
