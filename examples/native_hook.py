"""Compile a per-macroblock hook through cffi, and count the classes that it sees. Needs a C compiler and setuptools.

python examples/native_hook.py in.mov out.mp4
"""

import importlib.util
import sys
import tempfile

import cffi

import mbclass

SOURCE = """
#include <mbclass.h>

/* Several of x264's threads may be in here at once, so the counts are added atomically. */
int coarsen_irregular(const mbclass_hook_input *mb, void *counts) {
    __atomic_fetch_add((long *)counts + mb->mb_class, 1, __ATOMIC_RELAXED);
    if (mb->mb_class != 2) return 0;
    return mb->init_cost > 4000 ? 4 : 2;
}
"""


class CoarsenIrregular(mbclass.RateController):
    def __init__(self) -> None:
        ffi = cffi.FFI()
        ffi.cdef("typedef struct mbclass_hook_input mbclass_hook_input;")
        ffi.cdef("int coarsen_irregular(const mbclass_hook_input *, void *);")
        ffi.set_source("_example_hook", SOURCE, include_dirs=[mbclass.get_include()])
        with tempfile.TemporaryDirectory() as folder:
            specification = importlib.util.spec_from_file_location("_example_hook", ffi.compile(folder))
            assert specification is not None
            compiled = importlib.util.module_from_spec(specification)
        self.macroblock_hook = compiled.lib.coarsen_irregular
        self.macroblock_hook_data = compiled.ffi.new("long[4]")


if __name__ == "__main__":
    source, output = sys.argv[1:]
    controller = CoarsenIrregular()
    mbclass.encode(source, output, preset="paper", controller=controller)
    print("macroblocks in classes 0 to 3:", *controller.macroblock_hook_data)
