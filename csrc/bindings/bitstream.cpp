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

using Bytes = py::array_t<uint8_t, py::array::c_style>;
using Records = py::array_t<mbclass_macroblock>;

// `read` turns a row of the items in one of FFmpeg's buffers into a row of the table.
template <typename Item, typename Read>
Bytes table_of(const py::buffer& buffer, int rows, int columns, size_t start, size_t row_step, size_t step, Read read) {
    const py::buffer_info bytes = buffer.request();
    const size_t size = size_t(bytes.size);
    require(bytes.ndim == 1 && bytes.strides[0] == 1 && std::max(start, step) <= size && row_step <= 2 * size &&
                start + (rows - 1) * row_step + (columns - 1) * step + sizeof(Item) <= size,
            "the buffer is too short");
    Bytes table({rows, columns});
    uint8_t* out = table.mutable_data();
    for (int row = 0; row < rows; ++row, out += columns)
        read(static_cast<const uint8_t*>(bytes.ptr) + start + row * row_step, out);
    return table;
}

// NumPy could do the same, but its calls would add a tenth to the time of decoding a small picture.
py::tuple copy_tables(int rows, int columns, const py::buffer& plane, size_t line_size, const py::buffer& blocks,
                      size_t first_delta, size_t block_size, int qp) {
    require(std::min(rows, columns) > 0 && std::max(rows, columns) <= longest_side / 16, "the size is out of range");
    const auto copy_row = [&](const uint8_t* from, uint8_t* out) { std::memcpy(out, from, size_t(16 * columns)); };
    const auto add_deltas = [&](const uint8_t* from, uint8_t* out) {
        for (int column = 0; column < columns; ++column, from += block_size) {
            uint32_t delta;
            std::memcpy(&delta, from, sizeof delta);
            out[column] = uint8_t(qp + delta);
        }
    };
    return py::make_tuple(table_of<uint8_t>(plane, 16 * rows, 16 * columns, 0, line_size, 1, copy_row),
                          table_of<uint32_t>(blocks, rows, columns, first_delta, columns * block_size, block_size, add_deltas));
}

Records outlined(const py::array& qps, const Bytes& vectors, bool bidirectional, std::array<int16_t, 2> distances) {
    require(vectors.size() % sizeof(ExportedVector) == 0 &&
                (vectors.size() == 0 || reinterpret_cast<uintptr_t>(vectors.data()) % alignof(ExportedVector) == 0),
            "vectors must be the bytes of FFmpeg's AVMotionVector array");
    const Exported frame{plane_of(qps), reinterpret_cast<const ExportedVector*>(vectors.data()),
                         vectors.size() / sizeof(ExportedVector), bidirectional};
    auto records = zeros<mbclass_macroblock>(frame.qps.height, frame.qps.width);
    outline(frame, distances, records.mutable_data());
    return records;
}

py::tuple rebuilt(const py::array& luma, const py::array& qps, const Bytes& vectors, const std::vector<SliceTuple>& given,
                  bool bidirectional, bool keep_residual) {
    const Plane grid = plane_of(qps), picture = luma_of(luma, grid.height, grid.width);
    require(!given.empty(), "a frame needs a slice");
    std::vector<Slice> slices;
    for (const auto& slice : given) slices.push_back(slice_of(slice, grid));

    Records records = outlined(qps, vectors, bidirectional, {});
    std::optional<py::array_t<int16_t>> residual;
    if (keep_residual) residual = zeros<int16_t>(picture.height, picture.width);
    mbclass_macroblock* out = records.mutable_data();
    int16_t* pixels = residual ? residual->mutable_data() : nullptr;
    {
        const WithoutGil released;
        rebuild(picture, slices, out, pixels);
    }
    return py::make_tuple(records, residual);
}

Records classified(const py::array& macroblocks, const std::optional<py::array>& first_reference, int th1, int th2) {
    const Grid own = grid_of(macroblocks);
    const Grid before = first_reference ? grid_of(*first_reference) : Grid{nullptr, own.rows, own.columns};
    require(before.rows == own.rows && before.columns == own.columns, "the reference's records must be of the frame's size");
    Records records({own.rows, own.columns}, own.records);
    bitstream::classify(records.mutable_data(), own.size(), before.records, {th1, th2});
    return records;
}

}  // namespace

void register_bitstream(py::module_ m) {
    m.def("copy_tables", &copy_tables);
    m.def("outline", &outlined);
    m.def("rebuild", &rebuilt);
    m.def("classified", &classified);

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
