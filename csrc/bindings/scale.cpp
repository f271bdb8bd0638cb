#include <pybind11/stl.h>

#include "bindings/arrays.hpp"
#include "scale/scaler.hpp"

namespace mbclass {

namespace {

py::array scale_all(const Scaler& scaler, const std::vector<py::array>& arrays, bool plainly) {
    const std::vector<Plane> sources = planes_of(arrays);
    for (const Plane& source : sources)
        if (source.width != scaler.source_width || source.height != scaler.source_height)
            throw py::value_error("the plane does not have the scaler's source size");
    py::array_t<uint8_t> targets({int(sources.size()), scaler.height, scaler.width});
    uint8_t* pixels = targets.mutable_data();
    {
        const WithoutGil released;
        for (size_t i = 0; i < sources.size(); ++i)
            scaler.scale(sources[i], pixels + i * scaler.width * scaler.height, plainly);
    }
    return targets;
}

}  // namespace

void register_scale(py::module_ m) {
    py::class_<Scaler>(m, "Scaler")
        .def(py::init([](int source_width, int source_height, int width, int height) {
            for (const int side : {source_width, source_height, width, height})
                if (side < 1 || side > longest_side) throw py::value_error("a side is out of range");
            return std::make_unique<Scaler>(source_width, source_height, width, height);
        }))
        .def("scale", &scale_all, py::arg("planes"), py::arg("plainly") = false);
}

}  // namespace mbclass
