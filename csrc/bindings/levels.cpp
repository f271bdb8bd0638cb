#include <algorithm>
#include <cstdlib>

#include "bindings/arrays.hpp"

namespace mbclass {

void register_levels(py::module_ m) {
    // The planes are a few hundred cells, which take less time than releasing the GIL.
    m.def("contrast_and_change", [](const py::array& cells, const py::array& reference) {
        const Plane now = plane_of(cells), before = plane_of(reference);
        if (now.width != before.width || now.height != before.height)
            throw py::value_error("the cells and their reference must have the same size");
        int darkest = 255, brightest = 0, change = 0;
        for (int y = 0; y < now.height; ++y) {
            for (int x = 0; x < now.width; ++x) {
                const int level = now.row(y)[x];
                darkest = std::min(darkest, level);
                brightest = std::max(brightest, level);
                change = std::max(change, std::abs(level - before.row(y)[x]));
            }
        }
        return py::make_tuple(brightest - darkest, change);
    });
}

}  // namespace mbclass
