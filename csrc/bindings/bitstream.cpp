#include <pybind11/stl.h>

#include <cstring>

#include "bindings/arrays.hpp"
#include "bitstream/continuity.hpp"
#include "bitstream/links.hpp"
#include "bitstream/records.hpp"
#include "bitstream/resolve.hpp"

namespace mbclass {

namespace {

using namespace bitstream;

// As in the stub: luma, distance, order distance, long term, weight, offset.
using ReferenceTuple = std::tuple<std::optional<py::array>, int16_t, int16_t, bool, int16_t, int16_t>;
using SliceTuple = std::tuple<int, int, bool, std::array<std::vector<ReferenceTuple>, 2>>;

void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

bool same_size(Plane first, Plane second) { return first.width == second.width && first.height == second.height; }

Plane luma_of(const py::array& array, int rows, int columns) {
    const Plane luma = plane_of(array);
    require(luma.width == 16 * columns && luma.height == 16 * rows, "luma must have 16x16 pixels for each macroblock");
    return luma;
}

Slice slice_of(const SliceTuple& given, Plane qps) {
    const auto& [first_macroblock, log2_denominator, implicit_weights, lists] = given;
    require(first_macroblock >= 0 && log2_denominator >= 0 && log2_denominator <= 7, "a slice is out of range");
    Slice slice{first_macroblock, log2_denominator, implicit_weights, {}};
    for (int list = 0; list < 2; ++list) {
        require(lists[list].size() <= longest_list, "a reference list is too long");
        for (const auto& [luma, distance, order_distance, long_term, weight, offset] : lists[list]) {
            const Plane plane = luma ? luma_of(*luma, qps.height, qps.width) : Plane{};
            slice.lists[list].push_back({plane, distance, order_distance, long_term, weight, offset});
        }
    }
    return slice;
}

template <typename Item>
py::array_t<Item> zeros(int rows, int columns) {
    py::array_t<Item> array({rows, columns});
    std::memset(array.mutable_data(), 0, size_t(array.nbytes()));
    return array;
}

py::tuple rebuild_records(const py::array& luma, const py::array& qps, const py::array_t<uint8_t, py::array::c_style>& vectors,
                          const std::vector<SliceTuple>& slices, bool bidirectional,
                          const std::optional<py::array>& first_reference, int th1, int th2, bool keep_residual) {
    DecodedFrame frame{};
    frame.qps = plane_of(qps);
    const int rows = frame.qps.height, columns = frame.qps.width;
    frame.luma = luma_of(luma, rows, columns);
    require(vectors.size() % sizeof(ExportedVector) == 0 &&
                (vectors.size() == 0 || reinterpret_cast<uintptr_t>(vectors.data()) % alignof(ExportedVector) == 0),
            "vectors must be the bytes of FFmpeg's AVMotionVector array");
    frame.vectors = reinterpret_cast<const ExportedVector*>(vectors.data());
    frame.vector_count = vectors.size() / sizeof(ExportedVector);
    require(!slices.empty(), "a frame needs a slice");
    for (const auto& slice : slices) frame.slices.push_back(slice_of(slice, frame.qps));
    frame.bidirectional = bidirectional;
    if (first_reference) {
        const Grid grid = grid_of(*first_reference);
        require(grid.rows == rows && grid.columns == columns, "the reference's records must be of the frame's size");
        frame.first_reference = grid.records;
    }

    auto records = zeros<mbclass_macroblock>(rows, columns);
    std::optional<py::array_t<int16_t>> residual;
    if (keep_residual) residual = zeros<int16_t>(16 * rows, 16 * columns);
    mbclass_macroblock* out = records.mutable_data();
    int16_t* pixels = residual ? residual->mutable_data() : nullptr;
    {
        const WithoutGil released;
        rebuild(frame, {th1, th2}, out, pixels);
    }
    return py::make_tuple(records, residual);
}

}  // namespace

void register_bitstream(py::module_ m) {
    m.def("rebuild", &rebuild_records);

    m.def("continuity", [](const py::array& picture, const py::array& previous, const std::vector<py::array>& guides) {
        const Plane now = plane_of(picture), before = plane_of(previous);
        require(same_size(now, before), "the pictures must be of one size");
        std::vector<Grid> grids;
        for (const auto& guide : guides) grids.push_back(grid_of(guide));
        const WithoutGil released;
        const Continuity found = measure_continuity(now, before, grids);
        return std::pair(found.mismatch, found.contrast);
    });

    m.def("fit_links", [](const py::array& macroblocks, const py::array& luma) {
        const Grid grid = grid_of(macroblocks);
        const Plane plane = luma_of(luma, grid.rows, grid.columns);
        const WithoutGil released;
        std::vector<std::tuple<int, std::array<double, 6>, double>> links;
        for (const Link& link : fit_links(grid, plane)) links.emplace_back(link.distance, link.affine, link.support);
        return links;
    });
}

}  // namespace mbclass
