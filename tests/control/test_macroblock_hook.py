"""The per-macroblock hook, compiled from C against the shipped header and written in Python."""

import gc
import importlib.util
import subprocess
import sys
import traceback

import cffi
import numpy as np
import pytest

import mbclass
from clips import busy_clip, decode, decoded_qps, run_encoder
from mbclass import Decision, RateController

GRID = (9, 12)
SOURCE = """
#include <mbclass.h>
int record(const mbclass_hook_input *mb, void *data) {
    int *seen = (int *)data + 5 * ((mb->frame * 9 + mb->row) * 12 + mb->column);
    seen[0] = mb->init_cost, seen[1] = mb->pmv[0], seen[2] = mb->pmv[1], seen[3] = mb->mb_class, seen[4] = mb->qp;
    return 2 * mb->mb_class - mb->column % 3;
}
int nothing(const mbclass_hook_input *mb, void *data) { return 0; }
int too_much(const mbclass_hook_input *mb, void *data) { return mb->frame == 3 ? 99 : 0; }
"""


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    ffi = cffi.FFI()
    ffi.cdef("typedef struct mbclass_hook_input mbclass_hook_input;")
    ffi.cdef("".join(f"int {name}(const mbclass_hook_input *, void *);" for name in ("record", "nothing", "too_much")))
    ffi.set_source("_test_hooks", SOURCE, include_dirs=[mbclass.get_include()])
    specification = importlib.util.spec_from_file_location("_test_hooks", ffi.compile(tmp_path_factory.mktemp("c")))
    return importlib.util.module_from_spec(specification)


def hooked(function, data=None):
    controller = RateController()
    controller.macroblock_hook, controller.macroblock_hook_data = function, data
    return controller


@pytest.mark.parametrize("planned", [False, True])
@pytest.mark.parametrize(
    "settings", [{"preset": "paper"}, {"preset": "paper", "bitrate": 300}, {"crf": 24, "threads": 3}], ids=str
)
def test_it_sees_its_own_macroblock_and_sets_its_qp(native, settings, planned):
    seen = np.full((24, *GRID, 5), -1, np.intc)
    controller = hooked(native.lib.record, native.ffi.from_buffer(seen))
    if planned:
        controller.plan = lambda frame: Decision(20, np.ones(GRID))
    frames, stream = run_encoder(busy_clip(), controller=controller, **settings)
    records = np.stack([frame.macroblocks for frame in frames])
    assert np.array_equal(seen[..., 0], records["init_cost"])
    assert np.array_equal(seen[..., 1:3], records["pmv"])
    assert np.array_equal(seen[..., 3], records["mb_class"])
    assert np.all(seen[..., 4] == 21) == planned

    asked = seen[..., 4] + 2 * seen[..., 3] - np.arange(12) % 3
    qps = np.stack([decoded_qps(frame, GRID) for frame in decode(stream, export="venc_params")])
    checked = records["coded"] & records["qp_steered"]
    assert checked.sum() > max(400, 0.99 * records["coded"].sum())
    assert np.array_equal(qps[checked], asked[checked])


@pytest.mark.parametrize(
    "settings", [{"preset": "paper"}, {"qp": 22}, {"threads": 3}, {"preset": "veryslow", "bitrate": 200}], ids=str
)
def test_a_hook_that_returns_zero_leaves_the_stream_unchanged(native, settings):
    pictures, pointer = busy_clip()[11:19], native.ffi.addressof(native.lib, "nothing")
    assert run_encoder(pictures, controller=pointer, **settings)[1] == run_encoder(pictures, **settings)[1]


def test_a_python_hook_does_what_the_c_one_does(native):
    class InPython(RateController):
        def macroblock_hook(self, mb):
            return 2 * mb.mb_class - mb.column % 3

    in_c = hooked(native.lib.record, native.ffi.new("int[]", 24 * 9 * 12 * 5))
    streams = [run_encoder(busy_clip(), threads=2, analysis=False, controller=c)[1] for c in (in_c, InPython(), None)]
    assert streams[0] == streams[1] != streams[2]


def test_an_exception_in_a_cffi_callback_is_not_lost():
    @cffi.FFI().callback("int(void *, void *)")
    def divide(macroblock, data):
        return 1 // 0

    with pytest.raises(ZeroDivisionError) as caught:
        run_encoder(busy_clip(), threads=2, controller=divide)
    assert traceback.extract_tb(caught.tb)[-1].name == "divide"


def test_other_unraisable_exceptions_go_where_they_went(monkeypatch):
    reports, ffi = [], cffi.FFI()
    monkeypatch.setattr(sys, "unraisablehook", reports.append)
    idle, unrelated = (ffi.callback("int(void *, void *)", lambda *_, n=n: 0 // n) for n in (1, 0))
    with mbclass.Encoder(192, 144, preset="paper", threads=1, controller=idle) as encoder:
        unrelated(ffi.NULL, ffi.NULL)
        assert len(encoder.push(busy_clip()[0])) == 1
    assert [report.exc_type for report in reports] == [ZeroDivisionError] and sys.unraisablehook == reports.append


def test_the_encoder_keeps_the_hook_and_its_data_alive():
    ffi = cffi.FFI()
    function = ffi.callback("int(void *, void *)", lambda macroblock, data: ffi.cast("int *", data)[0])
    controller = hooked(function, ffi.new("int *", 4))
    with mbclass.Encoder(192, 144, preset="paper", threads=1, controller=controller) as encoder:
        function = controller.macroblock_hook = controller.macroblock_hook_data = None
        gc.collect()
        clutter = [ffi.new("int *", -7) for _ in range(100)]
        (frame,) = encoder.push(busy_clip()[0])
    assert set(frame.macroblocks["qp"][frame.macroblocks["coded"]]) == {32}
    del clutter


def test_a_program_may_end_while_the_hook_runs():
    program = """
import mbclass, numpy
class Slow(mbclass.RateController):
    def macroblock_hook(self, mb): return sum(range(2000)) % 2
encoder = mbclass.Encoder(640, 480, preset="paper", threads=3, controller=Slow())
for _ in range(3): encoder.push(numpy.zeros((480, 640), "uint8"))
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, b"")


def test_bad_hooks_are_refused(native):
    ffi = cffi.FFI()
    for controller, settings, message in [
        (native.lib.too_much, {}, "offset 99 in frame 3"),
        (native.lib.nothing, {"qp": 0}, "lossless"),
        (hooked(lambda mb: float("nan")), {}, "returned nan"),
        (hooked(lambda mb: None), {}, "returned None"),
        (hooked(12345), {}, "must be a cffi function pointer"),
        (ffi.cast("int(*)(void *, void *)", 0), {}, "null pointer"),
        (ffi.callback("double(void *, void *)", lambda a, b: 0), {}, "must have the type"),
        (ffi.new("int *"), {}, "must have the type"),
        (hooked(native.lib.nothing, np.zeros(3)), {}, "must be a cffi pointer, not ndarray"),
        (lambda frame: None, {}, "controller must be an mbclass.RateController"),
    ]:
        with pytest.raises(mbclass.UsageError, match=message):
            run_encoder(busy_clip()[:5], preset="paper", controller=controller, **settings)
