#include <pybind11/numpy.h>

#include "mbclass.h"

// CMake lists the files of csrc/bindings in areas.inc.
namespace mbclass {
#define AREA(name) void register_##name(pybind11::module_ m);
#include "areas.inc"
#undef AREA
}  // namespace mbclass

static_assert(sizeof(mbclass_macroblock) == 96, "the layout is a file format");

PYBIND11_MODULE(_core, m) {
    PYBIND11_NUMPY_DTYPE(mbclass_macroblock, init_cost, sum_red, bits, pmv, mv, prev_mv, block_mv, block_distance,
                         ref_distance, pmv_distance, block_ref, ref, type, partition, qp, mb_class, cost_lambda, intra,
                         intra_refresh, skip, coded, field, qp_steered);
    m.attr("MACROBLOCK_DTYPE") = pybind11::dtype::of<mbclass_macroblock>();

#define AREA(name) mbclass::register_##name(m.def_submodule(#name));
#include "areas.inc"
#undef AREA
}
