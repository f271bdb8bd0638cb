// Checked views of NumPy arrays. They borrow: the array must outlive them.
#pragma once

#include <pybind11/numpy.h>

#include "bindings/gil.hpp"
#include "grid.hpp"
#include "plane.hpp"

namespace mbclass {

namespace py = pybind11;

constexpr py::ssize_t longest_side = 1 << 15;

inline bool is_table(const py::array& array) {
    const auto fits = [&](int axis) { return array.shape(axis) > 0 && array.shape(axis) <= longest_side; };
    return array.ndim() == 2 && fits(0) && fits(1);
}

inline Plane plane_of(const py::array& array) {
    if (!py::isinstance<py::array_t<uint8_t>>(array) || !is_table(array) ||
        (array.strides(1) != 1 && array.shape(1) > 1))
        throw py::value_error("a plane must be a 2-D uint8 array whose pixels are adjacent within a row");
    return {static_cast<const uint8_t*>(array.data()), int(array.shape(1)), int(array.shape(0)), array.strides(0)};
}

inline std::vector<Plane> planes_of(const std::vector<py::array>& arrays) {
    std::vector<Plane> planes;
    for (const py::array& array : arrays) planes.push_back(plane_of(array));
    return planes;
}

inline Grid grid_of(const py::array& array) {
    const bool aligned = reinterpret_cast<uintptr_t>(array.data()) % alignof(mbclass_macroblock) == 0;
    if (!py::isinstance<py::array_t<mbclass_macroblock, py::array::c_style>>(array) || !is_table(array) || !aligned)
        throw py::value_error("macroblocks must be one frame's records: a contiguous 2-D array of MACROBLOCK_DTYPE");
    return {static_cast<const mbclass_macroblock*>(array.data()), int(array.shape(0)), int(array.shape(1))};
}

}  // namespace mbclass
