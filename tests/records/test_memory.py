"""What the heap holds changes no result, and a lack of memory is reported as one."""

import os
import subprocess
import sys

import numpy as np
import pytest

from clips import write_y4m

HASHES = """
import dataclasses, hashlib, mbclass
from clips import view
for width in 64, 128, 176, 202, 352:  # 4, 8, 11, 13 and 22 macroblocks
    pictures = [view(1 + (t > 12), 3 * t, 60 + t, width, 96, ball=(9 * t, 40)) for t in range(20)]
    for preset, threads in ("veryfast", 1), ("medium", 2), ("paper", 1):
        with mbclass.Encoder(width, 96, preset=preset, threads=threads) as encoder:
            frames = [frame for picture in pictures for frame in encoder.push(picture)] + encoder.flush()
            found = repr(dataclasses.asdict(encoder.labels)).encode()
        parts = [found, *(frame.data + frame.macroblocks.tobytes() for frame in frames)]
        print(width, preset, hashlib.sha256(b"".join(parts)).hexdigest())
"""


def test_results_do_not_depend_on_what_the_heap_holds():
    """glibc fills the memory that it hands out according to MALLOC_PERTURB_."""

    def hashes(fill):
        environment = {**os.environ, "MALLOC_PERTURB_": fill, "PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.check_output([sys.executable, "-c", HASHES], env=environment, text=True).splitlines()

    first, *others = map(hashes, ("255", "1", "85", "128"))
    assert len(first) == 15 and others == [first] * 3


@pytest.mark.skipif(sys.platform != "linux", reason="limits memory as Linux does")
def test_running_out_of_memory_fails_the_job_and_says_so(tmp_path):
    program = """
import resource, sys
import mbclass.api.videos, mbclass.api.output
from mbclass.cli import main
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + (int(sys.argv[1]) << 20),) * 2)
main("encode in.y4m -o out.mp4 --no-analysis --threads 1".split())
"""
    write_y4m(tmp_path / "in.y4m", [np.zeros((3240, 3840), np.uint8)] * 6)
    for megabytes in (20, 60, 100, 200, 300):
        run = subprocess.run(
            [sys.executable, "-c", program, str(megabytes)], cwd=tmp_path, capture_output=True, text=True
        )
        assert (run.returncode, run.stderr.count("\n")) == (1, 1) and "out of memory" in run.stderr, run.stderr
        assert not (tmp_path / "out.mp4").exists()
