#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "control/blocks.hpp"

namespace mbclass {

namespace {

using Floats = py::array_t<float, py::array::c_style>;
constexpr py::ssize_t block_fields = sizeof(Block) / sizeof(float);

const float* checked(const Floats& array, const std::vector<py::ssize_t>& shape) {
    const bool aligned = reinterpret_cast<uintptr_t>(static_cast<const py::array&>(array).data()) % alignof(float) == 0;
    if (!aligned || !std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim()))
        throw py::value_error("blocks, shares and weights must be aligned arrays on one grid");
    return array.data();
}

Floats measure(const py::array& luma, const std::optional<py::array>& previous_luma, const py::array& macroblocks) {
    const Grid grid = grid_of(macroblocks);
    const auto covering = [&](const py::array& array) {
        const Plane plane = plane_of(array);
        if (plane.width != 16 * grid.columns || plane.height != 16 * grid.rows)
            throw py::value_error("a picture must cover the macroblocks exactly");
        return plane;
    };
    const Plane picture = covering(luma);
    const auto previous = previous_luma ? std::optional(covering(*previous_luma)) : std::nullopt;
    Floats blocks({2 * grid.rows, 2 * grid.columns, int(block_fields)});
    auto* first = reinterpret_cast<Block*>(blocks.mutable_data());
    {
        const WithoutGil released;
        measure_blocks(picture, previous, grid, first);
    }
    return blocks;
}

Floats weigh(const std::vector<std::pair<Floats, Floats>>& frames, const Floats& last, float distortion) {
    if (frames.empty() || !is_table(last)) throw py::value_error("there must be at least one frame of blocks");
    const py::ssize_t rows = last.shape(0), columns = last.shape(1), count = py::ssize_t(frames.size());
    std::vector<Link> links;
    for (const auto& [blocks, share] : frames)
        links.push_back({reinterpret_cast<const Block*>(checked(blocks, {rows, columns, block_fields})),
                         checked(share, {rows, columns})});
    Floats weights({count, rows, columns});
    float* first = weights.mutable_data();
    std::copy_n(checked(last, {rows, columns}), last.size(), first + (count - 1) * last.size());
    {
        const WithoutGil released;
        propagate(links, int(rows), int(columns), distortion, first);
    }
    return weights;
}

}  // namespace

void register_control(py::module_ m) {
    m.def("measure_blocks", measure);
    m.def("propagate", weigh);
}

}  // namespace mbclass
