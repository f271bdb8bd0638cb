import ctypes
import platform
import subprocess
import sys

import pytest

from mbclass import _core
from mbclass._core.encoder import cpu_features


def test_x264s_symbols_are_hidden():
    module = ctypes.CDLL(_core.__file__)
    assert hasattr(module, "PyInit__core")
    assert not hasattr(module, "x264_encoder_encode") and not hasattr(module, "x264_8_pixel_sad_16x16_sse2")


def test_the_assembly_is_on():
    assert ("SSE2" if platform.machine() == "x86_64" else "NEON") in cpu_features()


@pytest.mark.parametrize("imports", ["mbclass._core, av", "av, mbclass._core"])
def test_pyavs_own_x264_works_beside_ours(imports):
    program = f"""
import {imports}, numpy
theirs = av.CodecContext.create("libx264", "w")
theirs.width, theirs.height, theirs.pix_fmt = 64, 64, "yuv420p"
grey = numpy.full((96, 64), 99, numpy.uint8)
packets = theirs.encode(av.VideoFrame.from_ndarray(grey, format="yuv420p"))
with mbclass.Encoder(64, 64, preset="paper") as ours:
    frames = ours.push(grey) + ours.push(grey) + ours.flush()
print(len(packets + theirs.encode(None)), frames[1].class_counts)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert result.stdout == "1 (16, 0, 0)\n"
