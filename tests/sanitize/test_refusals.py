"""x264 gives up at each stage of opening. Under `make sanitize`, these show that it frees what it had made by then."""

import os
import time

import pytest

from clips import busy_clip, run_encoder
from mbclass import UsageError

FIRST_PASS = "bitrate=100:pass=1:stats=kept"
REFUSALS = {
    "cqmfile=absent": "can't open file",
    "cqm4=1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1:qpmax=5": "Impossible QP constraints",
    "zones=0,3,q=20,ref=1/4,5,q=20,ref=many": "invalid zone param",
    "zones=0,3,q=20,ref=1/5,4,q=20": "invalid zone",
    "bitrate=100:pass=2:stats=absent": "can't open stats file",
    "bitrate=100:pass=2:stats=kept:bframes=1": "different bframes",
    "bitrate=100:pass=1:stats=absent/stats": "can't open stats file",
    f"{FIRST_PASS}:dump-yuv=absent/yuv": "dump_yuv",
}


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="threads are counted through /proc")
@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("options", REFUSALS)
def test_a_refusal_leaves_no_thread_and_keeps_the_first_pass(tmp_path, monkeypatch, options, threads):
    monkeypatch.chdir(tmp_path)
    run_encoder(busy_clip()[:3], x264=FIRST_PASS)
    stats, before = (tmp_path / "kept").read_bytes(), set(os.listdir("/proc/self/task"))
    with pytest.raises(UsageError, match=REFUSALS[options]):
        run_encoder(busy_clip()[:3], x264=options, threads=threads)
    time.sleep(0.05)  # a joined thread lingers in /proc for a moment
    assert set(os.listdir("/proc/self/task")) <= before
    assert (tmp_path / "kept").read_bytes() == stats
