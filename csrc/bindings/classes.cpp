#include "classes/classes.hpp"

#include <pybind11/stl.h>

#include "bindings/tally.hpp"

namespace mbclass {

void register_classes(py::module_ m) {
    m.def("tally", [](const py::array& macroblocks) {
        const Grid grid = grid_of(macroblocks);
        const Tally counts = [&] {
            const WithoutGil released;
            return tally(grid);
        }();
        return tuple_of(counts);
    });

    m.def("classify", [](const py::array& macroblocks, int th1, int th2) {
        const Grid grid = grid_of(macroblocks);
        py::array_t<uint8_t> classes({grid.rows, grid.columns});
        uint8_t* next = classes.mutable_data();
        {
            const WithoutGil released;
            for (const auto& mb : grid) *next++ = classify(mb, {th1, th2});
        }
        return classes;
    });

    m.def("fit_paper_motion", [](const py::array& macroblocks, double th_f) {
        const Grid grid = grid_of(macroblocks);
        py::array_t<bool> irregular({grid.rows, grid.columns});
        bool* mask = irregular.mutable_data();
        std::optional<std::array<double, 6>> affine;
        {
            const WithoutGil released;
            affine = fit_paper_motion(grid, th_f, mask);
        }
        return py::make_tuple(affine ? py::object(py::tuple(py::cast(*affine))) : py::object(py::none()), irregular);
    });
}

}  // namespace mbclass
