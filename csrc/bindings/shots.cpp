#include <pybind11/stl.h>

#include <mutex>
#include <optional>

#include "bindings/arrays.hpp"
#include "shots/features.hpp"
#include "shots/network.hpp"

namespace mbclass {
namespace {

using Floats = py::array_t<float, py::array::c_style | py::array::forcecast>;

// Calls run without the GIL, so two threads could otherwise enter one object.
template <typename Kernel>
struct Guarded {
    Kernel kernel;
    std::mutex mutex;

    template <typename... Arguments>
    explicit Guarded(Arguments&&... arguments) : kernel(std::forward<Arguments>(arguments)...) {}

    template <typename Work>
    auto run(Work work) {
        const WithoutGil released;
        std::lock_guard lock(mutex);
        return work(kernel);
    }
};

py::tuple push_picture(Guarded<shots::Features>& self, const py::array& y, const py::array& u, const py::array& v,
                       const py::array& macroblocks) {
    const Plane luma = plane_of(y), blue = plane_of(u), red = plane_of(v);
    const Grid records = grid_of(macroblocks);
    const auto halved = [&](const Plane& plane) {
        return plane.width * 2 == luma.width && plane.height * 2 == luma.height;
    };
    if (std::max(luma.width, luma.height) != shots::long_side ||
        std::min(luma.width, luma.height) != shots::short_side || !halved(blue) || !halved(red) ||
        records.columns * 16 != luma.width || records.rows * 16 != luma.height)
        throw py::value_error("the picture and the macroblocks must be the scout's: 320x176 or 176x320, in 4:2:0");
    const auto [values, blank] = self.run([&](shots::Features& features) {
        const std::vector<float>& measured = features.push(luma, blue, red, records);
        return std::pair(measured, features.blank());
    });
    return py::make_tuple(Floats(py::ssize_t(values.size()), values.data()), blank);
}

auto make_network(const std::vector<std::pair<Floats, Floats>>& arrays, const std::vector<int>& dilations) {
    std::vector<shots::Layer> layers;
    for (const auto& [weights, biases] : arrays) {
        if (!is_table(weights) || biases.ndim() != 1 || biases.size() != weights.shape(1))
            throw py::value_error("a layer is a matrix of inputs by outputs, and one bias for each output");
        layers.push_back({int(weights.shape(0)),
                          int(weights.shape(1)),
                          {weights.data(), weights.data() + weights.size()},
                          {biases.data(), biases.data() + biases.size()}});
    }
    return std::make_unique<Guarded<shots::Network>>(std::move(layers), dilations);
}

std::optional<std::vector<float>> push_features(Guarded<shots::Network>& self, const std::optional<Floats>& features) {
    if (features && features->size() != self.kernel.inputs())
        throw py::value_error("the network was trained on another number of features");
    const float* values = features ? features->data() : nullptr;
    return self.run([&](shots::Network& network) {
        const auto* output = network.push(values);
        return output ? std::optional(*output) : std::nullopt;
    });
}

}  // namespace

void register_shots(py::module_ m) {
    py::class_<Guarded<shots::Features>>(m, "Features").def(py::init<>()).def("push", &push_picture);
    py::class_<Guarded<shots::Network>>(m, "Network")
        .def(py::init(&make_network))
        .def_property_readonly("lookahead", [](const Guarded<shots::Network>& self) { return self.kernel.lookahead(); })
        .def("push", &push_features);
}

}  // namespace mbclass
