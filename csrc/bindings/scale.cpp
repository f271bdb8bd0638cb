#include "bindings/arrays.hpp"
#include "scale/scaler.hpp"

namespace mbclass {

void register_scale(py::module_ m) {
    py::class_<Scaler>(m, "Scaler")
        .def(py::init([](int source_width, int source_height, int width, int height) {
            for (const int side : {source_width, source_height, width, height})
                if (side < 1 || side > longest_side) throw py::value_error("a side is out of range");
            return std::make_unique<Scaler>(source_width, source_height, width, height);
        }))
        .def("scale", [](const Scaler& scaler, const py::array& array) {
            const Plane source = plane_of(array);
            if (source.width != scaler.source_width || source.height != scaler.source_height)
                throw py::value_error("the plane does not have the scaler's source size");
            py::array_t<uint8_t> target({scaler.height, scaler.width});
            uint8_t* pixels = target.mutable_data();
            {
                const WithoutGil released;
                scaler.scale(source, pixels);
            }
            return target;
        });
}

}  // namespace mbclass
