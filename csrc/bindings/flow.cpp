#include "flow/flow.hpp"

#include <pybind11/stl.h>

#include "bindings/arrays.hpp"

namespace mbclass {

void register_flow(py::module_ m) {
    using Field = py::array_t<float, py::array::c_style>;

    m.def("block_steps", [](const std::map<int, py::array>& records) {
        if (!records.count(0)) throw py::value_error("the frame's own records are missing");
        const Grid own = grid_of(records.at(0));
        flow::Nearby nearby;
        for (const auto& [back, array] : records)
            if (const Grid grid = nearby[back] = grid_of(array); grid.rows != own.rows || grid.columns != own.columns)
                throw py::value_error("the records must be of one size");
        Field steps({2 * own.rows, 2 * own.columns, 2});
        auto* out = reinterpret_cast<flow::Shift*>(steps.mutable_data());
        {
            const WithoutGil released;
            flow::block_steps(nearby, out);
        }
        return steps;
    });

    m.def("extend", [](Field& steps, const Field& earlier) {
        const bool alike = steps.ndim() == 3 && earlier.ndim() == 3 &&
                           std::equal(steps.shape(), steps.shape() + 3, earlier.shape());
        if (!alike || steps.shape(2) != 2 || std::max(steps.shape(0), steps.shape(1)) > longest_side)
            throw py::value_error("the flows must be of one shape: (height, width, 2)");
        auto* out = reinterpret_cast<flow::Shift*>(steps.mutable_data());
        const auto* in = reinterpret_cast<const flow::Shift*>(earlier.data());
        const int height = int(steps.shape(0)), width = int(steps.shape(1));
        const WithoutGil released;
        flow::extend(out, in, width, height);
    }, py::arg().noconvert(), py::arg());
}

}  // namespace mbclass
