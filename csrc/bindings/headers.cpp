#include <pybind11/stl.h>

#include <algorithm>
#include <array>

#include "bitstream/references.hpp"

namespace mbclass {

namespace py = pybind11;

namespace {

using namespace bitstream;

struct Interlaced : std::exception {};

struct Reader : HeaderReader {
    ReferenceTracker tracker;
};

// `Headers` in syntax.py explains the parts. They come at once, since a call from Python costs as much as the parsing.
py::object push(Reader& reader, const std::vector<std::string_view>& units, uint32_t id) {
    std::vector<SliceHeader> headers;
    for (const std::string_view unit : units) {
        auto header = reader.read(unit);
        if (header && header->interlaced) throw Interlaced{};
        if (header) headers.push_back(std::move(*header));
    }
    if (headers.empty()) return py::none();
    Described frame = reader.tracker.push(std::move(headers), id);

    int list_count = 0;
    int32_t earliest = frame.picture.order;
    std::optional<int64_t> sole[2];
    for (const SliceLists& slice : frame.slices) {
        list_count = std::max(list_count, slice.list_count);
        for (int list = 0; list < 2; ++list) {
            for (const Entry& entry : slice.lists[list]) {
                earliest = std::min(earliest, entry.picture.order);
                sole[list] = sole[list].value_or(entry.picture.id) == entry.picture.id ? entry.picture.id : -1;
            }
        }
    }
    const py::object held = frame.is_reference ? py::cast(reader.tracker.held()) : py::none();
    return py::make_tuple("IPB"[list_count], frame.picture.order, frame.idr, frame.restarts, earliest, held,
                          py::make_tuple(sole[0].value_or(-1), sole[1].value_or(-1)), std::move(frame));
}

py::list slices_of(const Described& frame) {
    py::list slices;
    for (const SliceLists& slice : frame.slices) {
        std::array<py::list, 2> lists;
        for (int list = 0; list < 2; ++list)
            for (const auto& [picture, order_distance, long_term, weight] : slice.lists[list])
                lists[list].append(py::make_tuple(picture.id, order_distance, long_term, weight.weight, weight.offset));
        slices.append(py::make_tuple(slice.first_macroblock, slice.list_count == 0, slice.log2_denominator,
                                     slice.implicit_weights, lists));
    }
    return slices;
}

}  // namespace

void register_headers(py::module_ m) {
    py::register_exception<Interlaced>(m, "InterlacedError");

    py::class_<SliceHeader>(m, "SliceHeader")
        .def_readonly("first_macroblock", &SliceHeader::first_macroblock)
        .def_readonly("interlaced", &SliceHeader::interlaced);

    py::class_<Described>(m, "Slices").def("listed", &slices_of);

    py::class_<Reader>(m, "Reader")
        .def(py::init())
        .def("read", [](Reader& reader, std::string_view unit) { return reader.read(unit); })
        .def("push", &push)
        .def("parameter_sets", [](const Reader& reader) {
            py::list units;
            for (const std::string& unit : reader.parameter_sets()) units.append(py::bytes(unit));
            return units;
        });
}

}  // namespace mbclass
